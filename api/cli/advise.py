"""`theatre advise`."""

import json
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from api.cli.flags import tell, with_flags
from api.cli.options import RESULTS, BrokerOption, DbOption, FormatOption, OutOption, WorkersOption
from api.cli.rows import print_rows
from planner.simulation.proposal import Question

if TYPE_CHECKING:
    from planner.workflows.advice.advice import Advice

_SHOWN_ROWS = 60


@with_flags("asked", Question)
def advise(
    context: typer.Context,
    asked: dict[str, Any],
    file: Annotated[
        Path | None, typer.Argument(metavar="[CAMPAIGN.toml]", help="By default Empoli.")
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="THEATRE.toml", help="Write the theatre with what is advised."),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default the campaign's first.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The arrivals' seed.")] = None,
    workers: WorkersOption = None,
    out: OutOption = RESULTS,
    db: DbOption = None,
    broker: BrokerOption = None,
    format: FormatOption = "table",
) -> None:
    """Propose a better fixed schedule, and the sessions that clear a backlog.

    The advice is tested by a campaign. The same command again resumes it.
    """
    from api.cli.following import make_folder, see_through, usable_workers
    from planner.files.base.source import save as write
    from planner.files.campaign import load_campaign, theatre_path
    from planner.store.database import open_database
    from planner.workflows.advice.page import advice_html, advice_record
    from planner.workflows.advice.saving import check_target, save_theatre
    from planner.workflows.advice.stored import Testing, read_advice, start_advice

    campaign = load_campaign(file, scenarios=scenario and [scenario], seed=seed)
    if save:
        check_target(save, campaign)
    workers = usable_workers(broker, workers)
    make_folder(out)
    engine = open_database(db, out, create=True)
    try:
        tell(["Choosing the advice."])
        name = start_advice(engine, campaign, **asked)
        while isinstance(advice := read_advice(engine, name), Testing):
            tell([f"Testing it on other random years, as {advice.name}: {advice.progress}"])
            if code := see_through(engine, advice.name, broker, workers):
                raise typer.Exit(code)
    finally:
        engine.dispose()
    write(out / "advice.html", advice_html(advice))
    tell([f"Wrote {out / 'advice.html'}"])
    if save:
        # The target may have changed while the advice was tested.
        check_target(save, campaign)
        before = advice.campaign.theatre
        advised = advice.theatre if advice.recommended else before
        save_theatre(before, advised, theatre_path(file) if file else None, save)
        tell([f"Wrote {save}{'' if advice.recommended else ', unchanged: no change is advised'}"])
    record = advice_record(advice)
    if format == "table":
        _print_advice(advice)
    elif format == "json":
        print(json.dumps(record, indent=2))
    else:
        hours = record["hours"]
        print_rows(list(hours[0]), (list(row.values()) for row in hours), format)


def _print_advice(advice: "Advice") -> None:
    from api.cli.report import table_lines
    from planner.workflows.advice.page import advice_tables

    for paragraph in (advice.headline, *advice.findings):
        print(textwrap.fill(paragraph, 100), end="\n\n")
    for table in advice_tables(advice):
        lines = table_lines(table, intervals=table.shown())
        more = [f"and {len(lines) - _SHOWN_ROWS:,} more, in the page"] * (len(lines) > _SHOWN_ROWS)
        print(table.title, *lines[:_SHOWN_ROWS], *more, sep="\n", end="\n\n")
    print(textwrap.fill(" ".join(advice.assumptions), 100), flush=True)
