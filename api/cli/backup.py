"""`theatre backup` and `theatre restore`."""

from pathlib import Path
from typing import Annotated

import typer

from api.cli.flags import tell
from api.cli.options import RESULTS, DbOption, OutOption

FileArgument = Annotated[Path, typer.Argument(help="The backup.", show_default=False)]

_BY_HAND = "Nothing was {}: for PostgreSQL, run this command. It asks for the password."


def backup(file: FileArgument, out: OutOption = RESULTS, db: DbOption = None) -> None:
    """Write a verified copy of the database. It is safe while the database is in use."""
    from planner.store import backups
    from planner.store.database import database_url

    url = database_url(db, out)
    if url.drivername == "sqlite":
        held = backups.back_up(Path(str(url.database)), file)
        tell([f"Wrote and verified {file}, which holds {held}."])
    else:
        tell([_BY_HAND.format("backed up")])
        print(backups.dump_command(url, file))


def restore(
    file: FileArgument,
    yes: Annotated[bool, typer.Option("--yes", help="Replace a database that is there.")] = False,
    out: OutOption = RESULTS,
    db: DbOption = None,
) -> None:
    """Put a backup in the database's place. Nothing may be using the database."""
    from planner.store import backups
    from planner.store.database import database_url

    url = database_url(db, out)
    if url.drivername == "sqlite":
        held = backups.restore(file, Path(str(url.database)), yes)
        tell([f"Restored {url.database}, which now holds {held}."])
    else:
        readers = "Stop the server first, and afterwards run roles.sql again for the readers."
        tell([_BY_HAND.format("restored"), readers])
        print(backups.restore_command(url, file))
