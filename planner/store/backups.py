"""Copy a SQLite database at any moment, and put a copy back. No schema is upgraded on the way."""

import os
import shlex
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from sqlalchemy import URL

from planner.errors import Fault, InputError
from planner.store.engine import open_sqlite
from planner.store.schema import VERSION_TABLE, revisions
from planner.wording import some

_WAIT_SECONDS = 5
_DAMAGED = (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)


def back_up(database: Path, file: Path) -> str:
    """Write a verified copy to `file`, whole or not at all, and say what it holds."""
    if not database.is_file():
        raise InputError(Fault(f"There is no database at {database}", "Name it with --out or --db"))
    file = file.resolve()
    _refuse_to_replace(file, database.resolve())
    with (
        _faults(f"{database} could not be backed up to {file}", "Any earlier backup is untouched"),
        tempfile.TemporaryDirectory(dir=file.parent, prefix=f".{file.name}.") as folder,
    ):
        copy = Path(folder) / "copy"
        copy.touch(0o600)
        # This reads one moment's state while others write, and leaves out what was deleted.
        with _opened(database) as db:
            db.execute("VACUUM INTO ?", [str(copy)])
        held = _verified(copy, database)
        _sync(copy)
        copy.replace(file)
        # Not every system can sync a folder.
        with suppress(OSError):
            _sync(file.parent)
    return held


def restore(file: Path, database: Path, overwrite: bool) -> str:
    """Make the database what the backup holds, in one transaction, and say what that is."""
    if not file.is_file():
        raise InputError(Fault(f"There is no backup at {file}", "Check its name"))
    if database.exists() and database.samefile(file):
        raise InputError(Fault(f"{file} is the database itself", "Name a backup of it"))
    with _faults(f"{file} could not be restored to {database}", "Nothing was changed"):
        held = _verified(file, file)
        if database.is_file() and database.stat().st_size and not overwrite:
            cause = f"{database} holds {_described(database)}, and the backup holds {held}"
            remedy = "Give --yes to replace it. Whatever was booked or told since is then lost"
            raise InputError(Fault(cause, remedy))
        database.parent.mkdir(parents=True, exist_ok=True)
        with _opened(file) as backup, closing(_held_alone(database)) as db:
            backup.backup(db)
            db.execute("PRAGMA journal_mode = WAL")
    return held


def dump_command(url: URL, file: Path) -> str:
    """What backs a PostgreSQL database up as safely: write it, read it through, and move it."""
    whole, part = shlex.quote(str(file)), shlex.quote(f"{file}.part")
    return (
        f"pg_dump --format=custom --no-privileges --file={part} --dbname={_for_shell(url)} "
        f"&& pg_restore --file=/dev/null {part} && mv {part} {whole}"
    )


def restore_command(url: URL, file: Path) -> str:
    return (
        "pg_restore --clean --if-exists --single-transaction --no-owner "
        f"--dbname={_for_shell(url)} {shlex.quote(str(file))}"
    )


def _for_shell(url: URL) -> str:
    """Without its passwords, which would otherwise stay in the shell's history."""
    query = {key: value for key, value in url.query.items() if "password" not in key}
    bare = URL.create("postgresql", url.username, None, url.host, url.port, url.database, query)
    return shlex.quote(str(bare))


def _refuse_to_replace(file: Path, database: Path) -> None:
    """A backup may replace an earlier backup, and nothing else."""
    remedy = "Give the backup another name"
    if str(file) in (f"{database}{ending}" for ending in ("", "-wal", "-shm", "-journal")):
        raise InputError(Fault(f"{file} is part of the database itself", remedy))
    if not file.exists():
        return
    with _faults(f"{file} cannot be replaced", remedy), file.open("rb") as old:
        header = old.read(20)
    # Byte 18 is 2 in a database that keeps a log, as ours do and their backups do not.
    if header and not (header.startswith(b"SQLite format 3") and header[18:19] == b"\x01"):
        raise InputError(Fault(f"{file} is there already, and is not a backup", remedy))


def _verified(file: Path, named: Path) -> str:
    """What the file holds, once every page and index of it has been read."""
    with _opened(file) as db:
        (verdict,) = db.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok" or db.execute("PRAGMA foreign_key_check").fetchone():
            raise InputError(Fault(f"{named} is damaged", "Restore an earlier backup"))
        if VERSION_TABLE not in _tables(db):
            raise InputError(Fault(f"{named} is not theatre-planner's", "Check its name"))
        if (
            db.execute(f"SELECT MAX(version_num) FROM {VERSION_TABLE}").fetchone()[0]
            not in revisions()
        ):
            cause = f"{named} is from a newer theatre-planner"
            raise InputError(Fault(cause, "Upgrade theatre-planner here. Nothing was changed"))
        return _contents(db)


def _described(database: Path) -> str:
    with suppress(sqlite3.Error), _opened(database) as db:
        return _contents(db)
    return "something that cannot be read"


def _contents(db: sqlite3.Connection) -> str:
    hospitals = []
    if "hospitals" in _tables(db):
        rows = db.execute("SELECT name, revision FROM hospitals ORDER BY name")
        hospitals = [f"{name} at revision {revision}" for name, revision in rows]
    (campaigns,) = db.execute("SELECT COUNT(*) FROM campaigns").fetchone()
    return f"{some(hospitals) or 'no hospital'} and {campaigns} campaign(s)"


def _tables(db: sqlite3.Connection) -> list[str]:
    return [name for (name,) in db.execute("SELECT name FROM sqlite_master")]


def _held_alone(database: Path) -> sqlite3.Connection:
    """A connection that keeps all others out. A file too damaged to open is set aside."""
    db = sqlite3.connect(database, timeout=0, isolation_level=None)
    try:
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        # This fails while any other program has the file open, even an idle one.
        db.execute("PRAGMA journal_mode = DELETE")
        db.executescript("BEGIN EXCLUSIVE; COMMIT")
    except sqlite3.Error as error:
        db.close()
        if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
            remedy = "Stop the server, any campaign and any SQL client first. Nothing was changed"
            raise InputError(Fault(f"{database} is in use", remedy)) from None
        if error.sqlite_errorcode & 0xFF not in _DAMAGED:
            raise
        for ending in ("", "-wal", "-shm"):
            with suppress(FileNotFoundError):
                Path(f"{database}{ending}").replace(f"{database}.damaged{ending}")
        return _held_alone(database)
    return db


def _opened(file: Path) -> closing[sqlite3.Connection]:
    return closing(open_sqlite(str(file.absolute()), {"timeout": _WAIT_SECONDS}))


def _sync(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


@contextmanager
def _faults(what: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise InputError(Fault(f"{what}: {getattr(error, 'strerror', error)}", remedy)) from None
