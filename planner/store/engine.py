"""Connections. A statement commits by itself unless it is inside `transaction`."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Row, TextClause, create_engine, event, text
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import SQLAlchemyError

from planner.errors import PlannerError

_BUSY_SECONDS = 5
# Without these, a connection whose other end was cut off waits for hours.
_POSTGRESQL = {
    "connect_timeout": 4,
    "keepalives_idle": 10,
    "keepalives_interval": 3,
    "keepalives_count": 3,
    "tcp_user_timeout": 20_000,
    "application_name": "theatre",
    "client_encoding": "utf8",
    # A pooler may give each statement to another session, which has not prepared it.
    "prepare_threshold": None,
}
_WAIT_FOR_THE_DISK = """SELECT set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') = 'off'"""
_READ_ONLY = "25006"
#: No such table, and no such function: the schema has one that stores a week.
_NO_SCHEMA = "42P01", "42883"
#: By PostgreSQL's error code, the remedy for what waiting is unlikely to mend.
_REFUSALS = {
    "42501": "Use the role that owns the database; a reader's role works only with `theatre sql`",
    "57014": "Raise statement_timeout for this role",
    "55P03": "Raise lock_timeout for this role",
}
_SQLITE_OUTAGES = {
    sqlite3.SQLITE_BUSY: "another program has locked the file",
    sqlite3.SQLITE_LOCKED: "another program has locked the file",
    sqlite3.SQLITE_PROTOCOL: "another program has locked the file",
    sqlite3.SQLITE_FULL: "the disk is full",
    sqlite3.SQLITE_IOERR: "the disk is full or failing",
    sqlite3.SQLITE_CANTOPEN: "the file cannot be opened",
    sqlite3.SQLITE_READONLY: "the file or its folder is read-only",
}
# Seconds since 1970. Leases never depend on a worker's own clock.
_NOW = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400)",
    "postgresql": "date_part('epoch', statement_timestamp())",
}


class DatabaseDownError(PlannerError):
    """The database cannot be used for now. What it holds is intact, so trying again is safe."""


class DatabaseRefusalError(DatabaseDownError):
    """The server is up, and its rights or time limits stop a statement. It may do so every time."""


def connect(url: URL | str, *, ping: bool = True) -> Engine:
    """An engine, with no look at the schema. `ping` tests each connection before it is used."""
    engine = create_engine(
        url, isolation_level="AUTOCOMMIT", hide_parameters=True, pool_pre_ping=ping
    )

    @event.listens_for(engine, "do_connect")
    def _open(_dialect: Any, _record: Any, arguments: Any, options: dict[str, Any]) -> Any:
        if is_sqlite(engine):
            return open_sqlite(arguments[0], {"timeout": _BUSY_SECONDS} | options)
        options.update(_POSTGRESQL | options)
        return None

    @event.listens_for(engine, "connect")
    def _settings(connection: Any, _record: Any) -> None:
        if is_sqlite(engine):
            # Outside `transaction`, a power cut may cost a job's last steps, but never the file.
            connection.execute("PRAGMA synchronous = NORMAL")
            # On macOS an ordinary sync stops short of the disk.
            connection.execute("PRAGMA fullfsync = ON")
            connection.execute("PRAGMA foreign_keys = ON")

    @event.listens_for(engine, "handle_error")
    def _translate(context: ExceptionContext) -> Exception | None:
        error = context.original_exception
        if context.is_pre_ping or (cause := _outage(error)) is None:
            return None
        text = f"The database {shown(engine)} cannot be used: {cause}."
        code = getattr(error, "sqlstate", None)
        if code in _REFUSALS:
            return DatabaseRefusalError(f"{text} {_REFUSALS[code]}.")
        if code == _READ_ONLY:
            # This session may stay read-only, while a new one reaches the server that took over.
            context.is_disconnect = True
        return DatabaseDownError(text)

    return engine


def open_sqlite(file: str, options: dict[str, Any]) -> sqlite3.Connection:
    """SQLite makes a log beside the file even to read it. Where it cannot, read the file alone."""
    db: sqlite3.Connection = sqlite3.connect(file, **options)
    try:
        db.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        db.close()
        cannot_write = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)
        # A log that is there holds the latest weeks, which must not be passed over.
        if error.sqlite_errorcode & 0xFF not in cannot_write or Path(f"{file}-wal").exists():
            raise
        options["uri"] = True
        db = sqlite3.connect(f"{Path(file).as_uri()}?immutable=1", **options)
    return db


def _outage(error: BaseException) -> str | None:
    if isinstance(error, sqlite3.Error):
        return _SQLITE_OUTAGES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
    code = getattr(error, "sqlstate", None) or ""
    if code in _NO_SCHEMA:
        return "its tables are gone. Restore them, or start a campaign with `theatre run`"
    operational = any(kind.__name__ == "OperationalError" for kind in type(error).__mro__)
    # Class 54 is a value too large for the server, which no waiting will mend.
    if not (operational or code in (_READ_ONLY, *_REFUSALS)) or code.startswith("54"):
        return None
    line = str(error).partition("\n")[0]
    return " ".join(line.rpartition("failed: ")[2].removeprefix("FATAL:").split()).rstrip(".")


def is_sqlite(engine: Engine) -> bool:
    return engine.dialect.name == "sqlite"


def shown(engine: Engine) -> str:
    """The database's address, without its password."""
    url = engine.url
    if is_sqlite(engine):
        return str(url.database)
    return str(URL.create("postgresql", url.username, None, url.host, url.port, url.database))


@contextmanager
def transaction(engine: Engine, *, durable: bool = True) -> Iterator[Connection]:
    """All or nothing, and one at a time across all processes. For rare work, such as a submit.

    It is on the disk when this returns. If it is not `durable`, a power cut may take it whole.
    """
    with engine.connect() as db:
        if is_sqlite(engine):
            db.exec_driver_sql(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        # SQLite would otherwise ask for the lock at the first write, and fail without waiting.
        db.exec_driver_sql("BEGIN IMMEDIATE" if is_sqlite(engine) else "BEGIN")
        try:
            if not is_sqlite(engine):
                db.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '60s'")
                db.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext('theatre-planner'))")
                db.exec_driver_sql(_WAIT_FOR_THE_DISK)
            yield db
            db.exec_driver_sql("COMMIT")
        except BaseException:
            # After some errors the database has already rolled back, or is gone.
            with suppress(SQLAlchemyError, DatabaseDownError):
                if not db.invalidated:
                    db.exec_driver_sql("ROLLBACK")
            raise


def execute(db: Engine | Connection, sql: str, **values: Any) -> Sequence[Row[Any]]:
    """Run one statement. `{now}` is the database's clock; `{skip_locked}` passes over busy rows."""
    if isinstance(db, Engine):
        with db.connect() as connection:
            return execute(connection, sql, **values)
    result = db.execute(_statement(sql, db.dialect.name), values)
    return result.all() if result.returns_rows else []


@lru_cache
def _statement(sql: str, dialect: str) -> TextClause:
    skip_locked = "" if dialect == "sqlite" else "FOR UPDATE SKIP LOCKED"
    return text(sql.format(now=_NOW[dialect], skip_locked=skip_locked))
