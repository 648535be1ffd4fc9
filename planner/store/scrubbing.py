"""After a delete, remove the case ids that the database keeps outside its rows."""

import datetime as dt

from sqlalchemy import Engine, Table
from sqlmodel import SQLModel

from planner.store.engine import DatabaseDownError, execute, is_sqlite, shown, transaction
from planner.store.tables import StoreRecord

_BLANKS = {"DATE": dt.date(1970, 1, 1), "BLOB": b"", "BOOLEAN": False, "VARCHAR": "", "TEXT": ""}


def scrub(engine: Engine, name: str) -> str:
    """A warning if traces of what was deleted under `name` may be left, and otherwise nothing."""
    try:
        trouble = _rewrite_file(engine) if is_sqlite(engine) else _renew_statistics(engine)
    except DatabaseDownError as error:
        trouble = f"{error} The next delete tries again."
    return trouble and f"{name} is deleted, but its case ids may still be found. {trouble}"


def _rewrite_file(engine: Engine) -> str:
    """Deleted rows stay in the free pages of SQLite's file, and in its log."""
    execute(engine, "VACUUM")
    ((busy, *_),) = execute(engine, "PRAGMA wal_checkpoint(TRUNCATE)")
    if busy:
        return (
            f"Another program is reading {shown(engine)}, so the file could not be rewritten. "
            "That happens when every program has closed it, the server included."
        )
    return ""


def _renew_statistics(engine: Engine) -> str:
    """PostgreSQL keeps samples of each column in `pg_stats`, until ANALYZE finds others.

    It leaves an empty table's samples alone, so each table has a blank row meanwhile.
    """
    sql = "SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = 'hospitals'::regclass"
    if not execute(engine, sql)[0][0]:
        return "They are in pg_stats, which only the role that owns the tables can renew."
    tables = [t for t in SQLModel.metadata.sorted_tables if t.name != StoreRecord.__tablename__]
    with transaction(engine) as db:
        for table in tables:
            db.execute(table.insert(), _blank_row(table))
        db.exec_driver_sql(f"ANALYZE {', '.join(table.name for table in tables)}")
        execute(db, "DELETE FROM campaigns WHERE id = 0")
        execute(db, "DELETE FROM hospitals WHERE name = ''")
    return ""


def _blank_row(table: Table) -> dict[str, object]:
    return {column.name: _BLANKS.get(str(column.type), 0) for column in table.columns}
