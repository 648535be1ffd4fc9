"""`theatre plan`."""

import datetime as dt
import logging
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from api.cli.flags import date_option, tell, with_flags
from api.cli.options import FormatOption, ListArgument, ReferenceOption, TheatreOption, emit
from planner.model.list_format import ListOptions
from planner.validation import Document
from planner.week.options import Options


@with_flags("reading", ListOptions)
@with_flags("options", Options)
def plan(
    context: typer.Context,
    source: ListArgument,
    week: Annotated[dt.date, date_option("--week", "The Monday of the week to plan.")],
    options: dict[str, Any],
    reading: dict[str, Any],
    theatre_file: TheatreOption = None,
    reference: ReferenceOption = None,
    replan: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="This week's earlier plan, to keep to.")
    ] = None,
    rebook: Annotated[
        list[str] | None,
        typer.Option(metavar="CASE", help="Let in a case that --reference has booked, or all."),
    ] = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Save as .json, .csv, .xlsx or .html. Repeatable."),
    ] = None,
    format: FormatOption = "table",
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Carry another column into the output. Repeatable."),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show the solver's progress.")] = False,
) -> None:
    """Plan one week from a waiting list."""
    from planner.files.base.source import refuse_to_replace, save
    from planner.files.plans.data import plan_csv, plan_json
    from planner.files.plans.output import writer_for
    from planner.files.plans.reader import load_plan
    from planner.files.theatre import load_theatre
    from planner.workflows.plan import plan_list, read_list

    if verbose:
        logging.basicConfig(level=logging.INFO, format="%(message)s")
    writers = {path: writer_for(path) for path in out or ()}
    refuse_to_replace(source, writers)
    theatre, how = load_theatre(theatre_file), Document(None, reading).settings(ListOptions)
    waiting = read_list(source, theatre, how, week, keep or ())
    tell(waiting.notes())
    before, earlier = (
        load_plan(p, theatre, how.date_order) if p else None for p in (reference, replan)
    )
    view = plan_list(theatre, waiting, week, options, before, earlier, rebook or ())
    for path, writer in writers.items():
        save(path, writer(view))
    if format == "table":
        from api.cli.plan_tables import print_plan

        print_plan(view)
    else:
        emit(plan_json(view) if format == "json" else plan_csv(view))
    # After the plan, so that a long table does not push a warning out of sight.
    sys.stdout.flush()
    tell(view.plan.notes)
    tell(f"Saved {path}" for path in writers)
