"""`theatre cancel`, and `theatre retry`, which undoes it."""

import sys
from typing import Annotated

import typer

from api.cli.options import RESULTS, DbOption, NameArgument, OutOption
from planner.errors import Fault, InputError


def cancel(
    name: NameArgument = None,
    policy: Annotated[str | None, typer.Option(metavar="CODE", help="Only this policy.")] = None,
    objective: Annotated[str | None, typer.Option(help="Only this objective.")] = None,
    scenario: Annotated[str | None, typer.Option(help="Only this scenario.")] = None,
    replication: Annotated[int | None, typer.Option(help="Only this replication.")] = None,
    out: OutOption = RESULTS,
    db: DbOption = None,
) -> None:
    """Stop a campaign, or some of its trajectories, wherever they run. Stored weeks stay.

    The name may be left out while only one campaign is under way.
    """
    from planner.store import campaigns
    from planner.store.database import open_database
    from planner.store.status import progress

    engine = open_database(db, out)
    if name is None:
        stored = [campaign.name for campaign in campaigns.list_campaigns(engine)]
        active = [name for name in stored if not progress(engine, name).ended]
        if len(active) > 1:
            cause = "More than one campaign is under way"
            raise InputError(Fault(cause, f"Name one of {', '.join(active)}"))
        name = active[0] if active else campaigns.find_campaign(engine).name
    only = {
        "policy": policy,
        "objective": objective,
        "scenario": scenario,
        "replication": replication,
    }
    count = campaigns.cancel(engine, name, only)
    print(f"Cancelled {count:,}. {name}: {progress(engine, name)}", file=sys.stderr)
    engine.dispose()


def retry(name: NameArgument = None, out: OutOption = RESULTS, db: DbOption = None) -> None:
    """Queue a campaign's failed and cancelled trajectories again, for running workers to take."""
    from planner.store import campaigns
    from planner.store.database import open_database
    from planner.store.status import progress

    engine = open_database(db, out)
    name = campaigns.find_campaign(engine, name).name
    count = campaigns.retry(engine, name)
    print(f"Queued {count:,} again. {name}: {progress(engine, name)}", file=sys.stderr)
    if count:
        print("If no worker is running, repeat its `theatre run` command.", file=sys.stderr)
    engine.dispose()
