"""`theatre run`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from api.cli.options import (
    RESULTS,
    BrokerOption,
    DbOption,
    FormatOption,
    OutOption,
    WorkersOption,
)


def run(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[CAMPAIGN.toml]", help="By default the paper's 44 trajectories."),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE", help="Such as UEE, che-4-2 or an installed one. Repeatable."),
    ] = None,
    objective: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="f1, f2, urgent-first or an installed one. Repeatable."),
    ] = None,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="One of the campaign's. Repeatable.")
    ] = None,
    weeks: Annotated[int | None, typer.Option(metavar="N", help="Weeks to simulate.")] = None,
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="Years of different arrivals.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The arrivals' seed.")] = None,
    name: Annotated[str | None, typer.Option(help="The name to store the campaign under.")] = None,
    workers: WorkersOption = None,
    detach: Annotated[
        bool, typer.Option("--detach", help="Return at once, and leave the campaign running.")
    ] = False,
    out: OutOption = RESULTS,
    db: DbOption = None,
    broker: BrokerOption = None,
    format: FormatOption = "table",
) -> None:
    """Simulate a campaign, print its tables and write its report.

    The same command again resumes it, and retries what failed or was cancelled.
    """
    from api.cli.detached import run_detached
    from api.cli.following import finish, make_folder, usable_workers
    from planner.files.campaign import load_campaign
    from planner.store.campaigns import read_campaign, submit
    from planner.store.database import open_database
    from planner.store.engine import is_sqlite
    from planner.store.status import progress
    from worker.stack import sqlite_limit

    campaign = load_campaign(
        file,
        name=name,
        policies=policy,
        objectives=objective,
        scenarios=scenario,
        weeks=weeks,
        replications=replications,
        seed=seed,
    )
    for note in campaign.notes:
        print(note, file=sys.stderr)
    workers = usable_workers(broker, workers)
    make_folder(out)
    engine = open_database(db, out, create=True)
    try:
        if broker and is_sqlite(engine) and (workers == 0 or detach):
            print(f"{sqlite_limit(engine)}. For those, give --db postgresql://...", file=sys.stderr)
        new = submit(engine, campaign)
        so_far = progress(engine, campaign.name)
        verb = "Starting" if new else "Already finished" if so_far.ended else "Resuming"
        print(f"{verb} {campaign.name}: {so_far}", file=sys.stderr)
        if detach and not so_far.ended:
            run_detached(engine, campaign.name, broker, workers, out)
        else:
            finish(engine, read_campaign(engine, campaign.name), broker, workers, out, format)
    finally:
        engine.dispose()
