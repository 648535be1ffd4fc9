"""Check a database's schema, and bring an empty or older one up to date."""

import logging
import time
from functools import cache
from pathlib import Path

from sqlalchemy import Connection, Engine, inspect

from planner.errors import Fault, InputError
from planner.store.engine import DatabaseDownError, execute, is_sqlite, shown, transaction

VERSION_TABLE = "theatre_schema"

_MIGRATIONS = Path(__file__).parent / "migrations"

log = logging.getLogger(__name__)


@cache
def revisions() -> list[str]:
    """Oldest first. They are read from the file names, since Alembic is slow to import."""
    return sorted(path.name[:4] for path in (_MIGRATIONS / "versions").glob("[0-9]*.py"))


def stored_revision(db: Connection) -> str | None:
    if not inspect(db).has_table(VERSION_TABLE):
        return None
    return next((row[0] for row in execute(db, f"SELECT version_num FROM {VERSION_TABLE}")), None)


def bring_up_to_date(engine: Engine, revision: str | None) -> None:
    known = revisions()
    if revision == known[-1]:
        return
    if revision is not None and revision not in known:
        raise InputError(
            Fault(
                f"The database {shown(engine)} has schema {revision}, from a newer "
                f"theatre-planner; this one knows up to {known[-1]}",
                "Upgrade theatre-planner here. Nothing was changed",
            )
        )
    try:
        _upgrade(engine, revision)
    except DatabaseDownError as error:
        needed = f" It has schema {revision}, and must be upgraded before it is used."
        raise type(error)(f"{error}{needed if revision else ''}") from None


def _upgrade(engine: Engine, revision: str | None) -> None:
    from alembic import command
    from alembic.config import Config

    with transaction(engine) as db:
        # Another process may have been first. And this fails at once if we may not write.
        older = (
            f"UPDATE {VERSION_TABLE} SET version_num = :old WHERE version_num = :old RETURNING 1"
        )
        if revision and execute(db, older, old=revision):
            log.warning(
                "Upgrading %s from schema %s to %s.", shown(engine), revision, revisions()[-1]
            )
        views = set(inspect(db).get_view_names())
        config = Config(attributes={"db": db})
        config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")
        if not is_sqlite(engine):
            _let_readers_see(db, set(inspect(db).get_view_names()) - views)


def _let_readers_see(db: Connection, views: set[str]) -> None:
    """The readers of a database that the role `theatre` owns are in the role `theatre_reader`."""
    sql = "SELECT rolname FROM pg_roles WHERE rolname = current_user || '_reader'"
    quoted = db.dialect.identifier_preparer.quote_identifier
    for (role,) in execute(db, sql):
        for view in views:
            db.exec_driver_sql(f"GRANT SELECT ON {quoted(view)} TO {quoted(role)}")


def write_ahead(engine: Engine) -> None:
    """Let readers and a writer work at once. SQLite does not wait for the lock that this needs."""
    deadline = time.monotonic() + 2
    while True:
        try:
            execute(engine, "PRAGMA journal_mode = WAL")
            return
        except DatabaseDownError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)
