"""Backups of a database that is in use, and restoring them."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest
from sqlalchemy import event

from planner.errors import InputError
from planner.store import backups, bookings
from planner.store.database import open_database
from planner.store.engine import execute
from planner.store.status import progress, trajectory_statuses
from tests.booking.clinic import sample_hospital
from tests.servers import wait_for
from tests.store.keep_format import FORMATS
from tests.store.test_deleting import theatre
from tests.worker.rig import Rig


def book(folder, revisions=1):
    engine = open_database(out=folder, create=True)
    for base in range(revisions):
        bookings.store_revision(engine, sample_hospital(), "A change", base)
    engine.dispose()
    return folder / "theatre.db"


def revision(folder):
    engine = open_database(out=folder)
    stored = bookings.read_hospital(engine, "Theatre")
    assert stored.hospital == sample_hospital()
    assert execute(engine, "PRAGMA journal_mode")[0][0] == "wal"
    engine.dispose()
    return stored.number


@pytest.fixture
def backup(tmp_path):
    """Of revision 1, beside a database in `live` that is at revision 2."""
    theatre("backup", str(tmp_path / "backup.db"), "--db", str(book(tmp_path / "earlier")))
    book(tmp_path / "live", 2)
    return tmp_path / "backup.db"


def restore(file, folder, *options):
    return theatre("restore", str(file), "--out", str(folder), *options)


def test_fifty_backups_taken_during_a_campaign_all_restore_whole(tmp_path):
    rig, moments = Rig(tmp_path), set()
    try:
        engine = rig.engine
        run = rig.start("run", "short.toml", "--weeks", 520, "--workers", 2)
        run.says("Flower")
        wait_for(lambda: execute(engine, "SELECT 1 FROM indicators"), "the first week")
        for number in range(50):
            backups.back_up(tmp_path / "results/theatre.db", tmp_path / f"{number}.db")
        assert not progress(engine, "short").ended
    finally:
        rig.close()
    for number in range(50):
        restore(tmp_path / f"{number}.db", tmp_path / "restored", "--yes")
        restored = open_database(out=tmp_path / "restored")
        weeks = sum(status.week for status in trajectory_statuses(restored, "short"))
        for table in ("indicators", "bookings", "sessions"):
            sql = f"SELECT COUNT(*) FROM (SELECT DISTINCT trajectory_id, week FROM {table})"
            assert execute(restored, sql)[0][0] == weeks
        restored.dispose()
        moments.add(weeks)
    assert len(moments) > 1


def test_a_restore_needs_a_yes_only_to_replace_a_database(backup, tmp_path):
    restore(backup, tmp_path / "new")
    assert revision(tmp_path / "new") == 1
    with pytest.raises(InputError, match=r"Theatre at revision 2 .* at revision 1 .*--yes"):
        restore(backup, tmp_path / "live")
    assert revision(tmp_path / "live") == 2
    restore(backup, tmp_path / "live", "--yes")
    assert revision(tmp_path / "live") == 1
    assert backup.stat().st_mode & 0o077 == 0


def test_a_database_that_is_open_is_not_replaced(backup, tmp_path):
    idle = open_database(out=tmp_path / "live")
    with pytest.raises(InputError, match="is in use"):
        restore(backup, tmp_path / "live", "--yes")
    idle.dispose()
    assert revision(tmp_path / "live") == 2


def test_the_log_of_a_killed_server_does_not_reach_the_restored_database(backup, tmp_path):
    engine = open_database(out=tmp_path / "live")
    bookings.store_revision(engine, sample_hospital(), "A change", 2)
    shutil.copytree(tmp_path / "live", tmp_path / "killed")
    engine.dispose()
    assert (tmp_path / "killed/theatre.db-wal").stat().st_size
    restore(backup, tmp_path / "killed", "--yes")
    assert revision(tmp_path / "killed") == 1


def damage(file, at):
    with file.open("r+b") as damaged:
        damaged.seek(at)
        damaged.write(b"\x07" * 40_000)


@pytest.mark.parametrize("at", [0, 100, 8192])
def test_damage_is_never_copied_and_is_mended_by_a_restore(backup, tmp_path, at):
    good = backup.read_bytes()
    damage(tmp_path / "live/theatre.db", at)
    with pytest.raises(InputError, match="could not be backed up"):
        theatre("backup", str(backup), "--out", str(tmp_path / "live"))
    assert backup.read_bytes() == good
    assert not list(tmp_path.glob(".*"))
    restore(backup, tmp_path / "live", "--yes")
    damage(backup, at)
    with pytest.raises(InputError, match=r"damaged|could not be restored"):
        restore(backup, tmp_path / "live", "--yes")
    assert revision(tmp_path / "live") == 1


@pytest.mark.parametrize(
    "name", ["live/theatre.db", "live/theatre.db-wal", "earlier/theatre.db", "list.csv", "live"]
)
def test_a_backup_replaces_only_a_backup(backup, tmp_path, name):
    (tmp_path / "list.csv").write_text("id\n")
    with pytest.raises(InputError, match="another name"):
        theatre("backup", str(tmp_path / name), "--out", str(tmp_path / "live"))
    assert "revision 2" in theatre("backup", str(backup), "--out", str(tmp_path / "live")).stderr


def test_only_a_database_of_ours_that_we_can_read_is_restored(backup, tmp_path):
    with closing(sqlite3.connect(backup)) as db, db:
        db.execute("UPDATE theatre_schema SET version_num = '9999'")
    (tmp_path / "empty.db").touch()
    for name, cause in (
        ("backup", "newer"),
        ("empty", "not theatre-planner's"),
        ("x", "no backup"),
    ):
        with pytest.raises(InputError, match=cause):
            restore(tmp_path / f"{name}.db", tmp_path / "live", "--yes")
    assert revision(tmp_path / "live") == 2


def test_a_backup_before_an_upgrade_keeps_the_old_schema(tmp_path):
    shutil.copy(FORMATS / "0001.db", tmp_path / "theatre.db")
    theatre("backup", str(tmp_path / "old.db"), "--out", str(tmp_path))
    for name in ("theatre.db", "old.db"):
        with closing(sqlite3.connect(tmp_path / name)) as db:
            assert db.execute("SELECT * FROM theatre_schema").fetchall() == [("0001",)]


def test_the_commands_printed_for_postgresql_work(postgres, tmp_path):
    url, _ = postgres.with_roles()
    engine = open_database(url, create=True)
    shell = {"PATH": f"{postgres.bin}:{os.environ['PATH']}", "PGPASSWORD": postgres.password}
    for base, command in enumerate(("backup", "restore")):
        bookings.store_revision(engine, sample_hospital(), "A change", base)
        printed = theatre(command, str(tmp_path / "it's a dump"), "--db", url)
        assert postgres.password not in printed.output
        subprocess.run(printed.stdout, shell=True, env=shell, check=True)
    assert bookings.read_hospital(engine, "Theatre")[:2] == (sample_hospital(), 1)
    engine.dispose()


def test_a_booking_waits_for_the_disk_whatever_the_connection_did_before(engine):
    sqlite, seen = engine.dialect.name == "sqlite", []
    execute(engine, "PRAGMA synchronous = OFF" if sqlite else "SET synchronous_commit = off")

    @event.listens_for(engine, "before_cursor_execute")
    def note(_db, cursor, statement, *_):
        if statement == "COMMIT":
            asked = "PRAGMA synchronous" if sqlite else "SHOW synchronous_commit"
            seen.append(cursor.execute(asked).fetchone()[0])

    bookings.store_revision(engine, sample_hospital(), "A change", 0)
    assert seen == [2 if sqlite else "on"]
