"""Describe what programs can rely on, as {subject: facts}, by using the product as they would.

A later release may add subjects and facts, and may take none away. Wording is never a fact.
"""

import csv
import inspect
import io
import json
import shlex
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import Literal, get_args, get_origin
from unittest.mock import patch

import openpyxl
import typer

import planner
from api.cli import main
from api.cli.app import app

RELEASE = Path(__file__).with_name("0.1")
INPUTS, PLANS = RELEASE / "inputs", RELEASE / "plans"
WEEK = "2027-01-11"
LISTED = "list.csv --theatre theatre.toml"
VIEWS = ["weekly_plans", "master_schedules", "weekly_indicators", "waiting_lists", "weekly_loads"]
_JSON_TYPES = {str: "string", bool: "boolean", int: "number", float: "number"}
_JSON_TYPES |= {list: "array", dict: "object"}


def theatre(line, code=0, inputs=INPUTS):
    """What the command prints, run in this process among a release's input files."""
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    words = ["theatre", *shlex.split(line)]
    with chdir(inputs), patch.object(sys, "argv", words), redirect_stdout(printed):
        try:
            main()
        except SystemExit as end:
            ended = end.code
    assert ended == code, f"theatre {line} exited with {ended}"
    return printed.buffer.getvalue().decode("utf-8-sig")


def keys(value, path=""):
    """Each key's path, with its type unless the value is null."""
    found = {path if value is None else f"{path}:{_JSON_TYPES[type(value)]}"}
    if isinstance(value, dict):
        found = found.union(*(keys(inner, f"{path}.{key}") for key, inner in value.items()))
    elif isinstance(value, list):
        found = found.union(*(keys(inner, f"{path}[]") for inner in value))
    return found


def headings(text):
    return next(csv.reader(io.StringIO(text.removeprefix("\ufeff"))))


def numbered(names):
    return [f"{place:02} {name}" for place, name in enumerate(names, 1)]


def commands():
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        found[name] = _needs(p.opts[0] for p in command.params if p.required and p not in arguments)
        for parameter in command.params:
            spellings = [*parameter.opts, *parameter.secondary_opts]
            if parameter in arguments:
                spellings = [f"argument {arguments.index(parameter) + 1}"]
            for spelling in spellings:
                found[f"{name} {spelling}"] = list(_parameter(parameter))
    return found


def _needs(names):
    """One fact for all that must be given, since a further one would break a caller."""
    return [f"needs {' '.join(sorted(names)) or 'nothing'}"]


def _parameter(parameter):
    yield "flag" if getattr(parameter, "is_flag", False) else "takes a value"
    if get_origin(annotation := parameter.type_descriptor.annotation) is Literal:
        yield from (f"choice {choice}" for choice in get_args(annotation))
    if not parameter.required:
        yield "optional"
    if parameter.multiple:
        yield "repeatable"
    if parameter.envvar:
        yield f"variable {parameter.envvar}"
    if (default := parameter.default) is not None:
        yield f"default {float(default) if type(default) is int else default}"


def plan_outputs(folder):
    plan = f"plan {LISTED} --week {WEEK} --keep Ward"
    edited = (INPUTS / "list.csv").read_text().replace("13/01/2027,Main", "12/01/2027,Main")
    (folder / "list.csv").write_text(edited)
    changed = f"{shlex.quote(str(folder / 'list.csv'))} --theatre theatre.toml"
    lines = {
        "plan": (f"{plan} --out {shlex.quote(str(folder / 'plan.xlsx'))}", 0),
        "plan --replan": (f"plan {changed} --week {WEEK} --replan ../plans/plan.json", 0),
        "check": (f"check ../plans/plan.json {LISTED}", 0),
        "check of a broken plan": (f"check ../plans/plan.json {changed}", 1),
    }
    found = in_both_formats(lines)
    found["plan.xlsx"] = openpyxl.load_workbook(folder / "plan.xlsx").sheetnames
    return found


def campaign_outputs(results):
    out = f"--out {shlex.quote(str(results))}"
    lines = {"run": "run campaign.toml", "report": "report harbour", "status": "status harbour"}
    found = in_both_formats({name: (f"{line} {out}", 0) for name, line in lines.items()})
    for view in VIEWS:
        query = f"sql 'select * from {view}' {out}"
        found[f"view {view}"] = numbered(headings(theatre(f"{query} --format csv")))
        found[f"sql {view} json"] = keys(json.loads(theatre(f"{query} --format json")))
    found["report files"] = [path.name for path in results.glob("report.*")]
    for path in results.glob("tables/*.csv"):
        found[f"tables/{path.name}"] = headings(path.read_text(encoding="utf-8"))
    return found


def in_both_formats(lines, inputs=INPUTS):
    found = {}
    for name, (line, code) in lines.items():
        found[f"{name} json"] = keys(json.loads(theatre(f"{line} --format json", code, inputs)))
        found[f"{name} csv"] = headings(theatre(f"{line} --format csv", code, inputs))
    return found


def routes(server):
    found = {}
    for path, methods in server.api.get("/openapi.json").json()["paths"].items():
        for method, route in methods.items():
            fields = {p["name"]: p["schema"] for p in route.get("parameters", ())}
            needed = [p["name"] for p in route.get("parameters", ()) if p.get("required")]
            facts = [f"parameter {fact}" for fact in _fields(fields)]
            for body in route.get("requestBody", {}).get("content", {}).values():
                facts += [f"field {fact}" for fact in _fields(body["schema"]["properties"])]
                needed += body["schema"].get("required", ())
            found[f"{method.upper()} {path}"] = [*facts, *_needs(needed)]
    return found


def _fields(schemas):
    for name, schema in schemas.items():
        yield f"{name}:{schema.get('type')}"
        yield from (f"{name}={choice}" for choice in schema.get("items", schema).get("enum", ()))


def uploads(*names, inputs=INPUTS):
    return {Path(name).stem: (name, (inputs / name).read_bytes()) for name in names}


def asking(server, found):
    """A function that sends a request, and notes the facts of its answer in `found`."""

    def ask(request, case="", named=None, **sent):
        method, path = request.split()
        answer = server.web.request(method, path.format(key=named), **sent)
        kind = answer.headers.get("content-type", "none").partition(";")[0]
        facts = {f"status {answer.status_code}", f"type {kind}"}
        if kind == "application/json" and answer.content:
            facts |= keys(answer.json())
            facts |= {f"error {answer.json()['error']}"} if answer.is_error else set()
        found[f"{request} {case}".strip()] = facts
        return answer

    return ask


def answers(server):
    """Of the API and the pages, on a server that has finished the release's campaign."""
    found = {}
    ask = asking(server, found)
    week = {"data": {"week": WEEK, "keep": "Ward"}, "files": uploads("list.csv", "theatre.toml")}
    campaign = uploads("list.csv", "theatre.toml", "campaign.toml")
    for format in ("json", "csv", "xlsx", "html"):
        ask(f"POST /api/v1/plans?format={format}", **week)
    listed = (INPUTS / "list.csv").read_text()
    for case, row in {
        "with a skipped row and a warning": "900,GS,long,soon,14/12/2026",
        "with no schedule": "900,GS,600,soon,14/12/2026,,,,yes",
    }.items():
        files = week["files"] | {"list": ("list.csv", f"{listed}{row}\n")}
        ask("POST /api/v1/plans", case, data={"week": WEEK, "skip_invalid": "true"}, files=files)
    ask("POST /api/v1/plans", "on a Tuesday", data={"week": "2027-01-12"}, files=week["files"])
    ask("POST /api/v1/campaigns", "again", files=campaign)
    ask("POST /api/v1/campaigns", "with other settings", data={"seed": 4}, files=campaign)
    for path in ("health", "campaigns", "campaigns/harbour", "campaigns/unknown"):
        ask(f"GET /api/v1/{path}")
    for path in ("trajectories", *VIEWS, "report", "report?format=xlsx", "report?format=html"):
        ask(f"GET /api/v1/campaigns/harbour/{path}")
    for action in ("cancel", "retry"):
        ask(f"POST /api/v1/campaigns/harbour/{action}")
        ask(f"POST /campaigns/harbour/{action}")

    for path in ("", "api", "login", "campaigns", "example/theatre.toml"):
        ask(f"GET /{path}")
    ask("GET /example/synthetic-list.csv")
    for path in ("", "/live", "/report", "/weeks?week=2", "/case?case_id=001"):
        ask(f"GET /campaigns/harbour{path}")
    ask("POST /campaigns", files=campaign)
    one_case = "id,discipline,duration,priority,entered_on\n1,GS,90,A,2026-12-14\n"
    week = {"data": {"week": WEEK}, "files": {"list": ("list.csv", one_case)}}
    key = ask("POST /plans", **week).headers["location"].partition("#")[0].rpartition("/")[2]
    for path in ("", "/plan.csv", "/plan.xlsx", "/plan.html", "/plan.json", "/theatre.toml"):
        ask(f"GET /plans/{{key}}{path}", named=key)
    ask("POST /plans/{key}/forget", named=key)
    ask("POST /login", "with a wrong token", data={"token": "wrong"})
    ask("POST /logout")
    return found


def python_calls():
    found = {"planner": planner.__all__}
    calls = ("Case", "Pin", "load_campaign", "load_list", "load_theatre", "plan_week", "simulate")
    for name in (*calls, "advise"):
        parameters = inspect.signature(getattr(planner, name)).parameters.values()
        named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        found[name] = [
            *numbered(p.name for p in named if p.kind == p.POSITIONAL_OR_KEYWORD),
            *_needs(p.name for p in named if p.default is p.empty),
        ]
    hospital = planner.load_theatre(INPUTS / "theatre.toml")
    cases = planner.load_list(INPUTS / "list.csv", hospital).cases
    found["Theatre"] = list(hospital.model_dump())
    found["Plan.to_frame()"] = list(planner.plan_week(hospital, cases, WEEK).to_frame().columns)
    campaign = planner.load_campaign(
        INPUTS / "campaign.toml", policies=["F_E"], scenarios=["base"], weeks=1, replications=1
    )
    results = planner.simulate(campaign)
    return found | {f"simulate().{view}": numbered(getattr(results, view)) for view in VIEWS}
