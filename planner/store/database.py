"""Find and open the database that the user means."""

import errno
import hashlib
import tempfile
from contextlib import suppress
from pathlib import Path

from sqlalchemy import URL, Engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from planner.errors import Fault, InputError
from planner.store.engine import (
    DatabaseDownError,
    DatabaseRefusalError,
    connect,
    execute,
    is_sqlite,
    shown,
)
from planner.store.schema import VERSION_TABLE, bring_up_to_date, stored_revision, write_ahead

_FORMS = "Use postgresql://USER:PASSWORD@HOST/DATABASE, sqlite:///FILE or a file's path"
_ELSEWHERE = "Start a campaign with `theatre run`, or name the database with --out or --db"
_ROOM_FOR_A_CHANGE = 2**20


def database_url(db: str | None, out: Path = Path("results")) -> URL:
    """`db` is a URL or a SQLite file's path. Without it, `theatre.db` in the folder `out`."""
    marks = ("://", "@", "password=")
    path = db and (db.startswith(("/", "./", "../", "~/", "\\", ".\\")) or db[1:3] == ":\\")
    if not db or path or not any(mark in db for mark in marks):
        return _sqlite(db or str(out / "theatre.db"))
    # The text may hold a password, so no message repeats it.
    try:
        url = make_url(db)
    except (ArgumentError, ValueError):
        raise InputError(Fault("The database's URL cannot be read", _FORMS)) from None
    kind = url.get_backend_name()
    if kind == "sqlite" and url.database not in (None, "", ":memory:") and not url.host:
        return _sqlite(str(url.database))
    if kind not in ("postgresql", "postgres"):
        raise InputError(Fault("The database must be PostgreSQL or a SQLite file", _FORMS))
    if "@" in f"{url.host}{url.database}":
        raise InputError(Fault("The database's URL has a second @", "In a password, write %40"))
    return url.set(drivername="postgresql+psycopg")


def _sqlite(path: str) -> URL:
    return URL.create("sqlite", database=str(Path(path).expanduser().absolute()))


def open_database(
    db: str | None = None,
    out: Path = Path("results"),
    *,
    create: bool = False,
    views_only: bool = False,
) -> Engine:
    """Connect, and upgrade an older schema. Only with `create` is a new database set up.

    With `views_only`, a database that we may not inspect or upgrade is taken as it is.
    """
    url = database_url(db, out)
    if url.drivername == "sqlite":
        _prepare(Path(str(url.database)), create)
    engine, tolerated = connect(url), [DatabaseDownError] if views_only else []
    try:
        with engine.connect() as connection, suppress(*tolerated):
            revision = stored_revision(connection)
            if revision is None and not create:
                cause = f"The database {shown(engine)} holds no campaign"
                raise InputError(Fault(cause, _ELSEWHERE))
            bring_up_to_date(engine, revision)
        if create and is_sqlite(engine):
            write_ahead(engine)
    except (InputError, DatabaseDownError, DBAPIError) as error:
        engine.dispose()
        raise _refusal(engine, error) from None
    return engine


def _prepare(file: Path, create: bool) -> None:
    try:
        if create:
            file.parent.mkdir(parents=True, exist_ok=True)
        elif not file.exists():
            raise InputError(Fault(f"There is no database at {file}", _ELSEWHERE))
    except OSError as error:
        cause = f"The folder {file.parent} cannot be used: {error.strerror}"
        raise InputError(Fault(cause, "Choose another with --out or --db")) from None


def _refusal(engine: Engine, error: Exception) -> InputError:
    if isinstance(error, InputError):
        return error
    if isinstance(error, DBAPIError):
        cause = f"The database {shown(engine)} cannot be used: {str(error.orig).splitlines()[0]}"
        return InputError(Fault(cause, "Give theatre-planner a database of its own with --db"))
    if isinstance(error, DatabaseRefusalError):
        return InputError(Fault(str(error)))
    return InputError(Fault(str(error), "Mend that, or name another with --db"))


def identity(engine: Engine) -> str:
    """What tells this database from any other, its own copies included, however it is reached.

    A copy has the same rows, so this also takes in where they lie: the file, or the database's
    number and its server's start. It changes when the database is replaced or its server restarts.
    An older backup that was put in its place is upgraded.
    """
    if is_sqlite(engine):
        try:
            place = str(Path(shown(engine)).stat().st_ino)
        except OSError as error:
            text = f"The database {shown(engine)} cannot be used: {error.strerror}."
            raise DatabaseDownError(text) from None
    else:
        place = """date_part('epoch', pg_postmaster_start_time()),
            (SELECT oid FROM pg_database WHERE datname = current_database())"""
    sql = f"SELECT version_num, key, {place} FROM store, {VERSION_TABLE}"
    for row in execute(engine, sql):
        bring_up_to_date(engine, row.version_num)
        return hashlib.sha256(repr(row[1:]).encode()).hexdigest()[:12]
    raise DatabaseDownError(f"The database {shown(engine)} cannot be used: its tables are empty.")


def check_writable(engine: Engine) -> None:
    """Raise if a change could not be stored now. A full disk still lets everything be read."""
    if not is_sqlite(engine):
        # A new table needs new room, where a new row might fit in what a table already has.
        trial = "CREATE UNLOGGED TABLE room_to_write AS SELECT generate_series(1, 2000)"
        execute(engine, f"DO $$ BEGIN {trial}; DROP TABLE room_to_write; END $$")
        return
    execute(engine, "UPDATE store SET key = key")
    try:
        with tempfile.TemporaryFile(dir=Path(shown(engine)).parent, buffering=0) as trial_file:
            for _ in range(_ROOM_FOR_A_CHANGE // 4096):
                trial_file.write(bytes(4096))
    except OSError as error:
        cause = "the disk is full" if error.errno == errno.ENOSPC else error.strerror
        raise DatabaseDownError(f"The database {shown(engine)} cannot be used: {cause}.") from None
