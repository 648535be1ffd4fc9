"""`theatre plan`."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Literal

import typer

from api.cli import list_options as options
from api.cli.options import FormatOption


def plan(
    context: typer.Context,
    source: options.ListArgument,
    week: Annotated[dt.date, options.date_option("--week", "The Monday of the week to plan.")],
    theatre_file: options.TheatreFile = None,
    policy: Annotated[
        str | None,
        typer.Option(
            metavar="CODE", help="Such as ree-1-1. Default: F_E with a schedule, else UEE."
        ),
    ] = None,
    objective: Annotated[
        Literal["f1", "f2"], typer.Option(help="f1 weighs days waited, f2 nearness to due dates.")
    ] = "f2",
    reference: options.Reference = None,
    replan: Annotated[
        Path | None,
        typer.Option(
            metavar="PLAN", help="This week's earlier plan, whose patients stay in place."
        ),
    ] = None,
    today: Annotated[
        dt.date | None, options.date_option("--today", "With --replan: earlier days are past.")
    ] = None,
    order: Annotated[
        Literal["most-pressing", "earliest-due", "longest-first", "shortest-first"],
        typer.Option(help="The order of cases within a session."),
    ] = "most-pressing",
    spread: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="Durations' deviation over their mean, where not stated."
        ),
    ] = None,
    max_overrun_risk: Annotated[
        float | None, typer.Option(metavar="SHARE", help="For each session, such as 0.1.")
    ] = None,
    time_limit: options.TimeLimit = 60,
    formulation: Annotated[
        Literal["fast", "printed"], typer.Option(help="printed is the paper's model, and is slow.")
    ] = "fast",
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Save as .json, .csv, .xlsx or .html. Repeatable."),
    ] = None,
    format: FormatOption = "table",
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Carry another column into the output. Repeatable."),
    ] = None,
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
    """Plan one week from a waiting list."""
    from planner.files.base.source import refuse_to_replace, save
    from planner.files.lists.waiting_list import load_list
    from planner.files.plans.data import plan_csv, plan_json
    from planner.files.plans.output import writer_for
    from planner.files.plans.reader import load_plan
    from planner.files.theatre import load_theatre
    from planner.model.list_format import spelling
    from planner.workflows.plan import plan_list

    writers = {path: writer_for(path) for path in out or ()}
    refuse_to_replace(source, writers)
    theatre = load_theatre(theatre_file)
    waiting = load_list(
        source,
        theatre,
        as_of=as_of or week,
        skip_invalid=skip_invalid,
        keep=keep or (),
        **spelling(context.params),
    )
    options.tell(waiting.notes())
    view = plan_list(
        theatre,
        waiting,
        week,
        reference=load_plan(reference, theatre, date_order) if reference else None,
        replan=load_plan(replan, theatre, date_order) if replan else None,
        spread=spread,
        policy=policy,
        objective=objective,
        today=today,
        order=order,
        max_overrun_risk=max_overrun_risk,
        time_limit=time_limit,
        formulation=formulation,
    )
    options.tell(view.plan.notes)
    for path, writer in writers.items():
        save(path, writer(view))
    if format == "table":
        from api.cli.plan_tables import print_plan

        print_plan(view)
    else:
        options.emit(plan_json(view) if format == "json" else plan_csv(view))
    options.tell(f"Saved {path}" for path in writers)
