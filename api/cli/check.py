"""`theatre check`."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from api.cli import list_options as options
from api.cli.options import FormatOption


def check(
    context: typer.Context,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan's JSON, CSV or workbook.")],
    source: options.ListArgument,
    theatre_file: options.TheatreFile = None,
    policy: Annotated[str | None, typer.Option(metavar="CODE", help="Default: the plan's.")] = None,
    objective: Annotated[
        Literal["f1", "f2"] | None, typer.Option(help="Default: the plan's.")
    ] = None,
    reference: options.Reference = None,
    time_limit: options.TimeLimit = 60,
    format: FormatOption = "table",
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    defaults: options.Defaults = None,
    disciplines: options.DisciplineAliases = None,
    priorities: options.PriorityAliases = None,
    date_order: options.DateOrder = None,
    duration_unit: options.DurationUnit = None,
    encoding: options.Encoding = None,
    as_of: options.AsOf = None,
    skip_invalid: options.SkipInvalid = False,
) -> None:
    """Judge a plan, also one edited by hand. Exits 1 if it breaks a rule."""
    from api.cli.plan_tables import print_verdict
    from planner.files.lists.waiting_list import load_list
    from planner.files.plans.reader import load_plan
    from planner.files.theatre import load_theatre
    from planner.model.list_format import spelling
    from planner.workflows.plan import judge

    theatre = load_theatre(theatre_file)
    saved = load_plan(plan, theatre, date_order)
    stated = spelling(context.params)
    waiting = load_list(
        source, theatre, as_of=as_of or saved.week, skip_invalid=skip_invalid, **stated
    )
    options.tell(waiting.notes())
    verdict = judge(
        theatre,
        waiting,
        saved,
        policy=policy,
        objective=objective,
        reference=load_plan(reference, theatre, date_order) if reference else None,
        time_limit=time_limit,
    )
    options.tell(verdict.notes)
    if format == "table":
        print_verdict(verdict)
    elif format == "json":
        options.emit(json.dumps(verdict.record(), indent=1, ensure_ascii=False) + "\n")
    else:
        options.emit(verdict.csv())
    raise typer.Exit(1 if verdict.broken else 0)
