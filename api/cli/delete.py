"""`theatre delete`."""

import sys
from typing import Annotated

import typer

from api.cli.flags import tell
from api.cli.options import RESULTS, DbOption, OutOption
from planner.errors import Fault, InputError


def delete(
    name: Annotated[str, typer.Argument(help="The campaign.", show_default=False)],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    out: OutOption = RESULTS,
    db: DbOption = None,
) -> None:
    """Remove a campaign for good, running or not: its settings, its list and every week."""
    from planner.store import campaigns
    from planner.store.database import open_database
    from planner.store.status import progress

    engine = open_database(db, out)
    try:
        campaigns.find_campaign(engine, name)
        held = f"{name} ({progress(engine, name)})"
        if not (yes or (sys.stdin.isatty() and typer.confirm(f"Delete {held}?", err=True))):
            raise InputError(Fault(f"{held} was not deleted", "Give --yes to delete it for good"))
        warning = campaigns.delete(engine, name)
    finally:
        engine.dispose()
    tell([warning or f"Deleted {held}.", "Reports and backups that were written stay."])
