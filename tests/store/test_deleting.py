"""A campaign is removed whole, and nothing of it reaches the next one of that name."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from sqlalchemy.exc import IntegrityError
from typer.testing import CliRunner

from api.cli.app import app
from planner.errors import InputError
from planner.store import bookings, campaigns, jobs
from planner.store.database import open_database
from planner.store.engine import execute
from planner.store.status import trajectory_statuses
from planner.store.tables import VIEWS
from planner.store.weeks import store_week
from tests.booking.clinic import hospital_with
from tests.servers import wait_for
from tests.simulation import clinic
from tests.store.filling import fill, jobs_of, stored_rows, with_a_ward
from tests.theatres import case

TABLES = ["campaigns", "trajectories", *(table.name for table in VIEWS.values())]


def counts(engine):
    return [execute(engine, f"SELECT COUNT(*) FROM {table}")[0][0] for table in TABLES]


def theatre(*arguments):
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False)


def test_the_command_needs_a_yes_and_leaves_the_other_campaigns(engine, db_url):
    fill(engine, with_a_ward(name="kept"))
    alone, kept = counts(engine), stored_rows(engine, "kept")
    fill(engine, with_a_ward())
    with pytest.raises(InputError, match="was not deleted"):
        theatre("delete", "clinic", "--db", db_url)
    assert counts(engine) == [2 * count for count in alone]
    assert "Deleted clinic (4 of 4" in theatre("delete", "clinic", "--yes", "--db", db_url).stderr
    assert (counts(engine), stored_rows(engine, "kept")) == (alone, kept)
    with pytest.raises(campaigns.UnknownCampaignError):
        campaigns.delete(engine, "clinic")


def test_no_case_id_stays_in_a_sqlite_file(tmp_path):
    def traces():
        return sum(file.read_bytes().count(b"PATIENT-") for file in tmp_path.iterdir())

    engine = open_database(out=tmp_path, create=True)
    # Debian's SQLite overwrites what it frees. Most others do not.
    execute(engine, "PRAGMA secure_delete = OFF")
    fill(engine, clinic.campaign(cases=[clinic.case(f"PATIENT-{n}") for n in range(200)]))
    assert traces()
    campaigns.delete(engine, "clinic")
    assert not traces()
    engine.dispose()


def test_a_client_that_ignores_foreign_keys_leaves_no_row_behind(tmp_path):
    engine = open_database(out=tmp_path, create=True)
    fill(engine, with_a_ward())
    with closing(sqlite3.connect(tmp_path / "theatre.db")) as other, other:
        other.execute("DELETE FROM campaigns")
    assert not any(counts(engine))
    engine.dispose()


def test_a_week_needs_its_trajectory(engine):
    fill(engine, with_a_ward())
    for table in TABLES[2:]:
        with pytest.raises(IntegrityError):
            execute(engine, f"UPDATE {table} SET trajectory_id = 99")
    for sql in ("UPDATE trajectories SET id = 99", "INSERT INTO loads VALUES (99,1,1,'X',0,0,0,0)"):
        with pytest.raises(IntegrityError):
            execute(engine, sql)


@pytest.mark.parametrize(
    "sql", ["DELETE FROM public.campaigns", "TRUNCATE public.campaigns CASCADE"]
)
def test_plain_sql_on_postgresql_leaves_no_row_behind(postgres, sql):
    engine = open_database(url := postgres.new_database(), create=True)
    fill(engine, with_a_ward())
    with psycopg.connect(url, options="-c search_path=elsewhere") as other:
        other.execute(sql)
    assert not any(counts(engine))
    engine.dispose()


def test_a_delete_takes_the_week_that_was_being_stored(postgres):
    def waiting(count):
        sql = """SELECT COUNT(*) FROM pg_stat_activity
            WHERE datname = current_database() AND wait_event_type = 'Lock'"""
        wait_for(lambda: execute(engine, sql)[0][0] == count, "a statement to wait")

    engine = open_database(url := postgres.new_database(), create=True)
    campaigns.submit(engine, campaign := clinic.campaign())
    held = jobs.claim(engine, jobs_of(engine, campaign)[0], "w", 1, 60)
    with ThreadPoolExecutor(2) as pool, psycopg.connect(url) as obstacle:
        obstacle.execute("LOCK loads")
        storing = pool.submit(store_week, engine, held, clinic.results_of(campaign)[0], {}, 0.0)
        waiting(1)
        deleting = pool.submit(execute, engine, "DELETE FROM campaigns")
        waiting(2)
    assert (storing.result(), deleting.result()) == (True, [])
    assert not any(counts(engine))
    engine.dispose()


def test_a_name_that_is_used_again_has_nothing_of_the_old_campaign(engine):
    old = clinic.campaign(replications=2)
    campaigns.submit(engine, old)
    first, second = jobs_of(engine, old)
    held = jobs.claim(engine, first, "w", 1, 60)
    assert campaigns.read_campaign(engine, "clinic") == old
    execute(engine, "DELETE FROM campaigns")
    campaigns.submit(engine, new := clinic.campaign(seed=2, policies=["F_H", "UHH"]))
    assert campaigns.read_campaign(engine, "clinic") == new
    assert not store_week(engine, held, clinic.results_of(old)[0], {}, 0.0)
    assert jobs.claim(engine, second, "w", 1, 60) is None, "though SQLite uses its id again"


def test_one_trajectory_is_cancelled(engine, db_url):
    campaigns.submit(engine, clinic.campaign(policies=["F_E", "CHE|4-2"], replications=2))
    with pytest.raises(InputError, match="no trajectory with replication 99999999999"):
        theatre("cancel", "--replication", "99999999999", "--db", db_url)
    theatre("cancel", "--policy", "che-4-2", "--replication", "1", "--db", db_url)
    states = [status.state for status in trajectory_statuses(engine, "clinic")]
    assert states == ["queued", "queued", "cancelled", "queued"]


def test_a_reader_that_keeps_the_ids_in_the_file_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr("planner.store.engine._BUSY_SECONDS", 0.05)
    engine = open_database(out=tmp_path, create=True)
    bookings.store_revision(engine, hospital_with([case("x-PATIENT-1", 1, 1)]), "First", 0)
    engine.dispose()
    with closing(sqlite3.connect(tmp_path / "theatre.db")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM booked_cases").fetchall()
        said = theatre("book", "--delete", "--yes", "--out", str(tmp_path)).stderr
        assert "ids may still be found. Another program is reading" in said
        assert b"PATIENT-" in (tmp_path / "theatre.db").read_bytes()
    assert not any(b"PATIENT-" in file.read_bytes() for file in tmp_path.iterdir())


def test_no_case_id_stays_in_postgresqls_statistics(postgres):
    def traces():
        sql = "SELECT tablename FROM pg_stats s WHERE CAST(s AS text) LIKE '%PATIENT-%'"
        return {row.tablename for row in execute(engine, sql)}

    engine = open_database(postgres.with_roles()[0], create=True)
    hospital = hospital_with([case(f"x-PATIENT-{n}", 1, 1) for n in range(4)])
    for base in range(2):
        bookings.store_revision(engine, hospital, "Told PATIENT-1", base)
    fill(engine, clinic.campaign(cases=[clinic.case(f"PATIENT-{n}") for n in range(20)]))
    execute(engine, "ANALYZE")
    assert traces() >= {"appointments", "hospital_revisions", "bookings"}
    assert bookings.delete_hospital(engine, "Theatre") == ""
    assert not traces() & {"appointments", "hospital_revisions"}
    assert campaigns.delete(engine, "clinic") == ""
    assert not traces()
    assert not any(counts(engine))
    assert bookings.hospital_names(engine) == []
    engine.dispose()
