import json
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import MetaData, create_engine
from sqlmodel import SQLModel

from planner.errors import InputError
from planner.simulation.step import resume, step
from planner.store import jobs, schema
from planner.store.bookings import read_hospital, store_revision
from planner.store.campaigns import delete, read_campaign
from planner.store.database import database_url, open_database
from planner.store.engine import connect, execute, is_sqlite, transaction
from planner.store.status import progress
from planner.store.tables import VIEWS
from planner.store.weeks import operated, store_week
from tests.store.filling import jobs_of
from tests.store.keep_format import FORMATS, first_rows_and_counts

NO_PLAN = "No plan meets these rules together; relax one of them:"


def test_the_migrations_build_the_tables_that_the_models_describe(engine):
    with engine.connect() as db:
        context = MigrationContext.configure(db, opts={"version_table": schema.VERSION_TABLE})
        differences = compare_metadata(context, SQLModel.metadata)
        # PostgreSQL has triggers in place of the weeks' foreign keys.
        keyless = [] if is_sqlite(engine) else VIEWS.values()
        found = sorted((kind, key.table.name) for kind, key in differences)
        assert found == sorted(("add_fk", table.name) for table in keyless)
        assert context.get_current_revision() == schema.revisions()[-1]


@pytest.mark.parametrize("revision", schema.revisions())
def test_a_database_of_every_schema_so_far_opens_reads_and_resumes(tmp_path, revision):
    shutil.copy(FORMATS / f"{revision}.db", tmp_path / "theatre.db")
    engine = open_database(out=tmp_path)
    found = first_rows_and_counts(engine)
    for view, then in json.loads((FORMATS / f"{revision}.json").read_text()).items():
        assert found[view]["count"] == then["count"]
        assert found[view]["first"].items() >= then["first"].items()

    campaign = read_campaign(engine)
    job = jobs_of(engine, campaign)[1]
    held = jobs.claim(engine, job, "test", 1, 60)
    state = resume(campaign, job.trajectory, held.checkpoint, operated(engine, job.id))
    for _ in range(2):
        result, state = step(campaign, job.trajectory, state)
        assert store_week(engine, held, result, state.checkpoint(), 0.0)
    assert progress(engine, "clinic").state == "done"
    engine.dispose()


def with_the_sample(db_url, revision):
    """A database of that schema, on PostgreSQL too, with the SQLite sample's rows."""
    engine = connect(database_url(db_url))
    with transaction(engine) as db:
        config = Config(attributes={"db": db})
        config.set_main_option("script_location", str(Path(schema.__file__).parent / "migrations"))
        command.upgrade(config, revision)
    sample, tables = create_engine(f"sqlite:///{FORMATS / revision}.db"), MetaData()
    tables.reflect(sample)
    with sample.connect() as source, engine.connect() as db:
        for table in tables.sorted_tables:
            if table.name not in ("store", schema.VERSION_TABLE):
                db.execute(table.insert(), source.execute(table.select()).mappings().all())
    sample.dispose()
    return engine


def rows_in(engine, views, like=None):
    """Each view's rows, with only as many columns as those that are `like` them have."""
    widths = [max(map(len, rows), default=0) for rows in like] if like else [None] * len(views)
    return [
        {tuple(row)[:width] for row in execute(engine, f"SELECT * FROM {view}")}
        for view, width in zip(views, widths, strict=True)
    ]


@pytest.mark.parametrize("revision", schema.revisions()[1:-1])
def test_a_later_schema_is_upgraded_with_its_rows(db_url, revision):
    engine = with_the_sample(db_url, revision)
    before = rows_in(engine, VIEWS)
    open_database(db_url).dispose()
    assert rows_in(engine, VIEWS, like=before) == before
    delete(engine, "clinic")
    assert not any(execute(engine, f"SELECT 1 FROM {table}") for table in VIEWS.values())
    engine.dispose()


def test_an_upgraded_hospital_keeps_its_identity(db_url):
    engine = with_the_sample(db_url, "0003")
    hospital = read_hospital(engine, "Theatre").hospital.changed(identity="drawn")
    content = zlib.compress(hospital.model_dump_json().encode())
    execute(engine, "UPDATE hospital_revisions SET content = :content", content=content)
    open_database(db_url).dispose()
    with pytest.raises(InputError, match="deleted and set up again"):
        store_revision(engine, hospital.changed(identity="another"), "Refused", 1)
    store_revision(engine, hospital, "Stored", 1)
    assert read_hospital(engine, "Theatre").hospital == hospital
    engine.dispose()


def test_a_first_schema_is_upgraded_with_its_rows_and_its_users_own_views(db_url):
    """One trajectory was deleted by hand."""
    engine = with_the_sample(db_url, "0001")
    execute(engine, "DELETE FROM trajectories WHERE policy = 'F_H'")
    execute(engine, "UPDATE trajectories SET state = 'failed', error = :e", e=f"Week 3: {NO_PLAN}")
    execute(engine, 'CREATE VIEW "my view" AS SELECT * FROM weekly_plans')
    views = [view for view in VIEWS if view != "weekly_resources"] + ['"my view"']
    before = rows_in(engine, views)
    assert all(before)

    open_database(db_url).dispose()
    assert rows_in(engine, views, like=before) == before
    assert execute(engine, "SELECT COUNT(*) FROM indicators") == [(2,)]
    assert progress(engine, "clinic").without_schedule == 1
    delete(engine, "clinic")
    assert execute(engine, "SELECT COUNT(*) FROM bookings") == [(0,)]
    engine.dispose()


def test_a_newer_schema_is_refused(engine, db_url):
    execute(engine, f"UPDATE {schema.VERSION_TABLE} SET version_num = '9999'")
    with pytest.raises(InputError, match=r"schema 9999, from a newer theatre-planner.*Upgrade"):
        open_database(db_url, create=True)


def test_processes_that_start_together_make_one_schema(db_url):
    script = """
import sys, alembic.command
from planner.store.database import open_database, identity
print(flush=True)
print(identity(open_database(input(), create=True)))"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    starters = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(2)]
    for starter in starters:
        starter.stdout.readline()
    for starter in starters:
        print(db_url, file=starter.stdin, flush=True)
    keys = {starter.communicate()[0] for starter in starters}
    assert [starter.returncode for starter in starters] == [0, 0]
    assert len(keys) == 1


def test_reading_creates_nothing(db_url, tmp_path):
    with pytest.raises(InputError, match="Start a campaign with `theatre run`"):
        open_database(db_url)
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    (file := tmp_path / "list.csv").write_text("case_id\n" * 100)
    with pytest.raises(InputError, match="not a database"):
        open_database(str(file), create=True)
    assert file.read_text() == "case_id\n" * 100
    with pytest.raises(InputError, match="cannot be used"):
        open_database(out=file, create=True)


@pytest.mark.parametrize(
    "url",
    [
        "mysql://me:hunter2@localhost/db",
        "postgresql://me:x@hunter2@localhost/db",
        "postgresql://me:hunter2/db",
        "me:hunter2@localhost/db",
        "sqlite://",
    ],
)
def test_a_url_that_we_cannot_use_is_refused_and_not_repeated(url):
    with pytest.raises(InputError) as refusal:
        database_url(url)
    assert "hunter2" not in str(refusal.value)


def test_a_path_may_hold_an_at_sign():
    assert database_url("/home/me@hospital/theatre.db").database == "/home/me@hospital/theatre.db"
