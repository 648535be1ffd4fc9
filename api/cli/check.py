"""`theatre check`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from api.cli.flags import tell, with_flags
from api.cli.options import FormatOption, ListArgument, ReferenceOption, TheatreOption, emit
from planner.model.list_format import ListOptions
from planner.validation import Document
from planner.week.options import Options


@with_flags("reading", ListOptions)
@with_flags("options", Options, "policy", "objective", "time_limit")
def check(
    context: typer.Context,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan's JSON, CSV or workbook.")],
    source: ListArgument,
    options: dict[str, Any],
    reading: dict[str, Any],
    theatre_file: TheatreOption = None,
    reference: ReferenceOption = None,
    format: FormatOption = "table",
) -> None:
    """Judge a plan, also one edited by hand. Exits 1 if it breaks a rule.

    The policy, the objective and the reference are the plan's own unless they are given.
    """
    from api.cli.plan_tables import print_verdict
    from planner.files.plans.reader import load_plan
    from planner.files.theatre import load_theatre
    from planner.workflows.check import judge
    from planner.workflows.plan import read_list

    theatre, how = load_theatre(theatre_file), Document(None, reading).settings(ListOptions)
    saved = load_plan(plan, theatre, how.date_order)
    waiting = read_list(source, theatre, how, saved.week)
    tell(waiting.notes())
    before = load_plan(reference, theatre, how.date_order) if reference else None
    verdict = judge(theatre, waiting, saved, options, before)
    tell(verdict.notes)
    if format == "table":
        print_verdict(verdict)
    elif format == "json":
        emit(json.dumps(verdict.record(), indent=1, ensure_ascii=False) + "\n")
    else:
        emit(verdict.csv())
    raise typer.Exit(1 if verdict.broken else 0)
