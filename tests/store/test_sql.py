"""`theatre sql`, and the queries of docs/sql.md."""

import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from api.cli.app import app
from planner.errors import InputError
from planner.files.campaign import load_campaign
from planner.store.database import open_database
from planner.store.reading import select_rows
from planner.store.tables import VIEWS
from planner.store.views import read_view
from tests.simulation import clinic
from tests.store.filling import fill, stored_rows, with_a_ward

PAGE = (Path(__file__).parents[2] / "docs" / "sql.md").read_text()
QUERIES = re.findall(r"```sql\n(.*?)```", PAGE, re.DOTALL)


def sql(url, query, format="json"):
    options = ["--db", url, "--format", format]
    return CliRunner().invoke(app, ["sql", query, *options], catch_exceptions=False).stdout


def test_nothing_can_be_changed(engine, tmp_path):
    fill(engine, clinic.campaign())
    before = stored_rows(engine, "clinic")
    for query in [
        "DELETE FROM bookings",
        "DROP VIEW weekly_plans",
        "SELECT 1; DELETE FROM bookings",
        "SELECT 1; COMMIT; DELETE FROM bookings",
        "WITH gone AS (DELETE FROM bookings RETURNING 1) SELECT * FROM gone",
        "WITH one AS (SELECT 1) UPDATE bookings SET room = '9' RETURNING room",
        "SELECT * INTO copied FROM bookings",
        "SELECT nextval('campaigns_id_seq')",
        "PRAGMA journal_mode = DELETE",
        f"ATTACH '{tmp_path}/other.db' AS other",
        f"VACUUM INTO '{tmp_path}/other.db'",
        "SELECT no_such_column FROM weekly_plans",
        "",
    ]:
        with pytest.raises(InputError, match="one SELECT"), select_rows(engine, query) as found:
            list(found[1])
    assert stored_rows(engine, "clinic") == before
    assert not (tmp_path / "other.db").exists()
    fill(engine, clinic.campaign(name="still writable"))


def test_each_format_keeps_text_as_text(engine, db_url):
    query = "SELECT '=1+1 %s :x' AS id, 2.5 AS n, NULL AS n, 7 AS whole;"
    assert json.loads(sql(db_url, query)) == [
        {"id": "=1+1 %s :x", "n": 2.5, "n_2": None, "whole": 7}
    ]
    assert sql(db_url, query, "csv") == "id,n,n,whole\n'=1+1 %s :x,2.5,,7\n"
    assert sql(db_url, query, "table").splitlines()[2] == "=1+1 %s :x  2.5         7"
    assert "\x1b" not in sql(db_url, "SELECT '\x1b[2J' AS id", "table")
    assert json.loads(sql(db_url, "SELECT * FROM weekly_plans")) == []


@pytest.fixture(scope="module")
def empoli():
    return load_campaign(policies=["UEE", "F_E"], objectives=["f2"], weeks=3)


def test_the_documented_queries_find_the_same_rows_on_both_databases(tmp_path, postgres, empoli):
    answers = []
    for url in (str(tmp_path / "theatre.db"), postgres.new_database()):
        engine = open_database(url, create=True)
        fill(engine, empoli)
        engine.dispose()
        answers.append([json.loads(sql(url, query)) for query in QUERIES])
    for query, on_sqlite, on_postgresql in zip(QUERIES, *answers, strict=True):
        assert on_sqlite == [pytest.approx(row) for row in on_postgresql], query


def test_the_page_has_ten_queries_that_find_rows_and_names_every_column(tmp_path, empoli):
    engine = open_database(out=tmp_path, create=True)
    fill(engine, empoli)
    fill(engine, with_a_ward())
    assert len(QUERIES) == 10
    for query in QUERIES:
        assert json.loads(sql(str(tmp_path / "theatre.db"), query)), query
    for view in VIEWS:
        section = PAGE.split(f"### `{view}`")[1].split("\n#")[0]
        columns = list(read_view(engine, view, {}, limit=1).rows[0])[5:]
        assert [name for name in columns if f"`{name}`" not in section] == []
    engine.dispose()
