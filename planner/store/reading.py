"""Run a user's own query, which cannot change a table.

On PostgreSQL a query may still call any function that its role may. Only the role limits that.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from decimal import Decimal
from typing import Any

from sqlalchemy import Engine

from planner.errors import Fault, InputError
from planner.store.engine import is_sqlite
from planner.store.tables import VIEWS

_READS = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}
_REMEDY = f"Give one SELECT, which may read the views {', '.join(VIEWS)}, booked_cases"


@contextmanager
def select_rows(engine: Engine, query: str) -> Iterator[tuple[list[str], Iterator[list[Any]]]]:
    """The column names, and the rows as they arrive, so that any number fits in memory."""
    pooled = engine.raw_connection()
    db: Any = pooled.driver_connection
    # Its settings are about to change, so it must not go back to the pool.
    pooled.detach()
    try:
        with closing(pooled), closing(_cursor(engine, db)) as cursor:
            cursor.execute(query)
            if not cursor.description:
                raise InputError(Fault("The query selects nothing", _REMEDY))
            names = [column[0] for column in cursor.description]
            yield names, (list(map(_plain, row)) for row in cursor)
    except (engine.dialect.loaded_dbapi.Error, UnicodeEncodeError) as error:
        cause = str(error).partition("\n")[0]
        if cause == "interrupted":
            raise KeyboardInterrupt from None
        if cause in ("not authorized", "authorization denied"):
            cause = "it does more than read"
        raise InputError(Fault(f"The query was refused: {cause}", _REMEDY)) from None


def _cursor(engine: Engine, db: Any) -> Any:
    if is_sqlite(engine):
        db.execute("PRAGMA query_only = ON")
        db.set_authorizer(
            lambda action, *_: sqlite3.SQLITE_OK if action in _READS else sqlite3.SQLITE_DENY
        )
        # Python sees a Ctrl-C only when it runs, which a long query would not let it do.
        db.set_progress_handler(lambda: 0, 100_000)
        return db.cursor()
    db.execute("BEGIN READ ONLY")
    # A superuser's query would be free to call the server's administrative functions.
    db.execute(
        """SELECT set_config('role', rolname, true) FROM pg_roles
        WHERE rolname = 'pg_read_all_data' AND current_setting('is_superuser') = 'on'"""
    )
    db.execute("SET LOCAL cursor_tuple_fraction = 1")
    # The server declares a cursor for one SELECT only, so nothing can end the transaction.
    cursor = db.cursor(name="query")
    cursor.itersize = 5000
    return cursor


def _plain(value: Any) -> Any:
    """PostgreSQL gives decimals where SQLite gives numbers."""
    if not isinstance(value, Decimal):
        return value
    return int(value) if value.as_tuple().exponent == 0 else float(value)
