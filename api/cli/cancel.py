"""`theatre cancel`, and `theatre retry`, which undoes it."""

import sys

from api.cli.options import RESULTS, DbOption, NameArgument, OutOption
from planner.errors import Fault, InputError


def cancel(name: NameArgument = None, out: OutOption = RESULTS, db: DbOption = None) -> None:
    """Stop a campaign, on whichever machines it runs. Its stored weeks stay.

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
    count = campaigns.cancel(engine, name)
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
