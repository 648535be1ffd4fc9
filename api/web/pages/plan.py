"""Upload a list, see how it was read, and get the week's plan."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from api.web.downloads import download
from api.web.expiring_cache import KEPT_MINUTES
from api.web.fields import Fields, posted, settings
from api.web.forms import MAX_TIME_LIMIT, PlanForm, PlanFormat
from api.web.offload.attempt import Attempt, attempt
from api.web.offload.plans import kept_plan_file, theatre_file
from api.web.pages.rendering import page
from api.web.refusals import RefusalError
from api.web.service import Service, Shared
from api.web.templating import NO_COLUMN
from planner.errors import Fault, InputError, PlannerError
from planner.files.base.source import Upload
from planner.files.theatre import presets
from planner.model import clock
from planner.workflows.starter import example_starter

router = APIRouter()

EXAMPLE_LIST = "synthetic-list.csv"


@router.get("/plans")
async def upload_form(request: Request) -> Response:
    return _page(request)


@router.post("/plans")
async def plan(request: Request, service: Shared) -> Response:
    """A browser cannot fill in a file again, so the files of the `earlier` try are used."""
    fields = await posted(request)
    given = dict(fields)
    key = str(given.get("earlier", ""))
    earlier = service.attempts.get(key)
    try:
        files = earlier.form.files() if earlier else {}
        files = {name: file for name, file in files.items() if ("drop", name) not in fields}
        if "example" in given:
            example = (await run_in_threadpool(example_files))[EXAMPLE_LIST]
            fields = [(n, value) for n, value in fields if n not in ("list", "theatre")]
            fields += [] if "week" in given else [("week", str(next_monday()))]
            files = {"list": Upload(EXAMPLE_LIST, example.encode())}
        elif "list" not in given and "list" not in files:
            raise _gone() if key else InputError(Fault("No waiting list is chosen", "Choose one"))
        fields += [pair for pair in files.items() if pair[0] not in dict(fields)]
        form = settings(PlanForm, paired(fields))
        if "draft" in given:
            earlier = replace(earlier, form=form) if earlier else None
            return await _draft(request, service, form, str(given.get("priorities", "")))
        made, size = await service.solves.run(request, attempt, form)
    except PlannerError as error:
        return _page(request, key, earlier, error)
    service.attempts.drop(key)
    return RedirectResponse(f"/plans/{service.attempts.put(made, size)}", 303)


@router.get("/plans/{key}")
async def planned(request: Request, key: str, service: Shared) -> Response:
    made = _kept(service, key)
    return _page(request, key, made, made.error)


@router.get("/plans/{key}/plan.{format}")
async def plan_download(request: Request, key: str, format: str, service: Shared) -> Response:
    made = _kept(service, key)
    if not made.view or format not in get_args(PlanFormat):
        raise RefusalError(404, "not-found", "There is no such file", "Go back to the plan")
    content = await service.chores.run(request, kept_plan_file, made.view, format)
    return download(content, f"plan-{made.form.week}", format, save=True)


@router.get("/plans/{key}/theatre.toml")
async def draft(request: Request, key: str, service: Shared, priorities: str = "") -> Response:
    made = _kept(service, key)
    try:
        return await _draft(request, service, made.form, priorities)
    except InputError as error:
        return _page(request, key, made, error)


async def _draft(request: Request, service: Service, form: PlanForm, preset: str) -> Response:
    text = await service.chores.run(request, theatre_file, form, preset)
    return download(text, "theatre", "toml")


@router.post("/plans/{key}/forget")
async def forget(key: str, service: Shared) -> Response:
    service.attempts.drop(key)
    return RedirectResponse("/plans", 303)


@router.get("/example/{stem}.{format}")
def example_file(stem: str, format: str) -> Response:
    if (text := example_files().get(f"{stem}.{format}")) is None:
        raise RefusalError(404, "not-found", "There is no such example")
    return download(text, stem, format)


def example_files() -> dict[str, str]:
    return dict(example_starter(Path("example")).files)


def next_monday(time_zone: str | None = None) -> dt.date:
    today = clock.today(time_zone)
    return today + dt.timedelta(days=7 - today.weekday())


def paired(fields: Fields) -> Fields:
    """The API's fields from the page's, in which `column.duration` has an input of its own."""
    paired: Fields = []
    for name, value in fields:
        name, dotted, field = name.partition(".")
        if name not in ("earlier", "example", "drop", "draft", "priorities"):
            pair = f"{field}={'' if value == NO_COLUMN else value}"
            paired.append((name, pair if dotted else value))
    return paired


def _gone() -> RefusalError:
    cause = f"This plan is no longer here: one is kept for {KEPT_MINUTES} minutes, or until changed"
    return RefusalError(404, "not-found", cause, "Upload the list again")


def _kept(service: Service, key: str) -> Attempt:
    if (made := service.attempts.get(key)) is None:
        raise _gone()
    return made


def _page(
    request: Request, key: str = "", made: Attempt | None = None, error: PlannerError | None = None
) -> Response:
    values: dict[str, Any] = {name: f.default for name, f in PlanForm.model_fields.items()}
    values |= dict(made.form) if made else {"list": None, "week": next_monday()}
    if not (made and "order" in made.form.model_fields_set):
        values["order"] = ""  # Left open, so that a replan can inherit it.
    return page(
        request,
        "plan.html",
        error,
        key=key,
        made=made,
        form=values,
        spelt=made.form.spelling() if made else {},
        presets=presets(),
        max_time_limit=MAX_TIME_LIMIT,
    )
