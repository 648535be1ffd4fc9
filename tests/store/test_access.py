"""Roles, poolers, copies, backups and read-only places."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

from planner.errors import InputError
from planner.store import campaigns
from planner.store.database import identity, open_database
from planner.store.engine import DatabaseDownError, DatabaseRefusalError, connect
from planner.store.tables import VIEWS
from tests.servers import PgBouncer, program
from tests.simulation import clinic
from tests.store.filling import fill, stored_rows, with_a_ward
from tests.store.keep_format import FORMATS
from tests.store.test_sql import sql

COUNT = "SELECT COUNT(*) AS weeks FROM weekly_indicators"


def filled(url):
    engine = open_database(url, create=True)
    fill(engine, with_a_ward())
    rows = stored_rows(engine, "clinic")
    engine.dispose()
    return rows


@pytest.fixture(scope="module")
def roles(postgres):
    owner, analyst = postgres.with_roles()
    filled(owner)
    return owner, analyst


def test_an_analyst_reads_every_view_and_no_table(roles):
    _, analyst = roles
    for view in VIEWS:
        assert json.loads(sql(analyst, f"SELECT * FROM {view}"))
    assert json.loads(sql(analyst, COUNT)) == [{"weeks": 4}]
    with pytest.raises(InputError, match="permission denied for table campaigns"):
        sql(analyst, "SELECT settings FROM campaigns")
    with pytest.raises(InputError, match=r"permission denied.*only with `theatre sql`"):
        open_database(analyst)
    with psycopg.connect(analyst, autocommit=True) as any_client:
        for statement in ("DELETE FROM bookings", "CREATE TABLE mine ()", "DROP VIEW weekly_plans"):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                any_client.execute(statement)


def test_no_roles_query_ends_a_session_or_makes_a_slot(roles, postgres):
    superuser = postgres.url(roles[0].rpartition("/")[2])
    with psycopg.connect(roles[0], autocommit=True) as worker:
        for url in (*roles, superuser):
            for call in (
                f"pg_terminate_backend({worker.info.backend_pid})",
                "pg_create_physical_replication_slot('left_behind')",
            ):
                with pytest.raises(InputError, match=r"permission denied|must be superuser"):
                    sql(url, f"SELECT {call}")
        assert worker.execute("SELECT COUNT(*) FROM pg_replication_slots").fetchone() == (0,)
    assert json.loads(sql(superuser, "SELECT name FROM campaigns")) == [{"name": "clinic"}]


def test_a_missing_right_is_a_message(roles, postgres):
    elsewhere = f"{roles[0].rpartition('/')[0]}/{postgres.new_database().rpartition('/')[2]}"
    with pytest.raises(InputError, match="permission denied for schema public"):
        open_database(elsewhere, create=True)
    engine = connect(roles[1].replace("postgresql:", "postgresql+psycopg:"))
    with pytest.raises(DatabaseRefusalError, match="Use the role that owns the database"):
        campaigns.cancel(engine, "clinic")
    engine.dispose()


def test_a_pooler_in_transaction_mode_changes_nothing(postgres, tmp_path):
    with PgBouncer(postgres.with_roles()[0]) as pooler:
        assert filled(pooler.url) == filled(str(tmp_path / "theatre.db"))
        engines = [open_database(pooler.url) for _ in range(3)]
        assert len({identity(engine) for engine in engines for _ in range(20)}) == 1
        assert json.loads(sql(pooler.url, COUNT)) == [{"weeks": 4}]
        for engine in engines:
            campaigns.retry(engine, "clinic")
            engine.dispose()


def test_a_session_that_was_read_only_is_not_kept(postgres):
    url = postgres.new_database()
    name = url.rpartition("/")[2]
    open_database(url, create=True).dispose()
    postgres.command(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    engine = open_database(url)
    with pytest.raises(DatabaseDownError, match="read-only"):
        campaigns.submit(engine, clinic.campaign())
    postgres.command(f"ALTER DATABASE {name} RESET ALL")
    assert campaigns.submit(engine, clinic.campaign())
    engine.dispose()


def test_a_backup_is_restored_whole_and_as_another_database(postgres, tmp_path):
    """With the commands of docs/clusters.md."""
    owner, analyst = postgres.with_roles()
    rows, name, dump = filled(owner), owner.rpartition("/")[2], tmp_path / "theatre.dump"
    before = identity(engine := open_database(owner))
    postgres.client("pg_dump", "--format=custom", "--no-privileges", "--file", dump, owner)
    postgres.command(f"DROP DATABASE {name} WITH (FORCE)")
    postgres.with_roles(name)
    with pytest.raises(DatabaseDownError, match="its tables are gone"):
        identity(engine)
    restore = postgres.client("pg_restore", "--single-transaction", "--dbname", owner, dump)
    assert not restore.stderr
    postgres.with_roles(name)
    assert stored_rows(engine, "clinic") == rows
    assert json.loads(sql(analyst, COUNT)) == [{"weeks": 4}]
    assert identity(engine) != before
    fill(engine, clinic.campaign(name="afterwards"))
    engine.dispose()


def test_a_copy_of_a_sqlite_file_is_another_database_and_a_link_is_not(tmp_path):
    open_database(out=tmp_path, create=True).dispose()
    shutil.copy(tmp_path / "theatre.db", tmp_path / "copy.db")
    (tmp_path / "link.db").symlink_to(tmp_path / "theatre.db")
    engines = [open_database(str(tmp_path / f"{name}.db")) for name in ("theatre", "link", "copy")]
    original, link, copy = map(identity, engines)
    assert original == link != copy
    for engine in engines:
        engine.dispose()


def test_a_sqlite_file_in_a_read_only_folder_is_read(tmp_path):
    def theatre(*arguments):
        # Root may write anywhere, unless it gives up that right.
        plain = [] if os.geteuid() else [program("setpriv"), "--bounding-set=-dac_override"]
        command = [*plain, Path(sys.executable).with_name("theatre"), *arguments]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True)

    (folder := tmp_path / "archive 100%?").mkdir()
    filled(str(folder / "new.db"))
    shutil.copy(FORMATS / "0001.db", folder / "old.db")
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)
    for file, weeks in [("new.db", 4), ("old.db", 6)]:
        answer = theatre("sql", COUNT, "--format", "csv", "--db", file)
        assert (answer.stdout, answer.stderr) == (f"weeks\n{weeks}\n", "")
    assert "4 of 4 weeks" in theatre("status", "--db", "new.db").stderr
    assert "must be upgraded" in theatre("status", "--db", "old.db").stderr
    assert "read-only" in theatre("delete", "clinic", "--yes", "--db", "new.db").stderr
    assert sorted(path.name for path in folder.iterdir()) == ["new.db", "old.db"]
    folder.chmod(0o755)
