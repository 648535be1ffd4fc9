"""Campaigns that release 0.1 stored open whole, and are carried on.

That release wrote `campaigns-0.1/theatre.db.xz` from the synthetic files beside it. Never write it
again. Its commands were:

    theatre run --weeks 1 --policy F_H
    theatre run campaign.toml --name finished
    theatre run campaign.toml --workers 1      # killed during week 4 of its first trajectory
"""

import json
import lzma
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from planner import load_campaign
from planner.store.campaigns import list_campaigns, read_campaign
from planner.store.engine import execute
from planner.store.provenance import input_hash, installed
from planner.store.status import progress
from tests.servers import wait_for
from tests.store.filling import stored_rows
from tests.worker.rig import Rig

RELEASED = Path(__file__).parent / "campaigns-0.1"
VIEWS = "weekly_plans", "master_schedules", "weekly_indicators", "waiting_lists", "weekly_loads"


@pytest.fixture
def upgraded(tmp_path):
    """A folder as 0.1 left it. `before.db` is a copy that this release never opens."""
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    (tmp_path / "results").mkdir()
    for name in ("results/theatre.db", "before.db"):
        (tmp_path / name).write_bytes(lzma.decompress((RELEASED / "theatre.db.xz").read_bytes()))
    rig = Rig(tmp_path)
    yield rig
    rig.close()


def select(file, query):
    with closing(sqlite3.connect(file)) as db:
        cursor = db.execute(query)
        return [column[0] for column in cursor.description], cursor.fetchall()


def assert_no_row_lost(folder):
    for view in VIEWS:
        columns, then = select(folder / "before.db", f"SELECT * FROM {view}")
        _, now = select(folder / "results/theatre.db", f"SELECT {', '.join(columns)} FROM {view}")
        assert then
        assert set(then) <= set(now)
        assert len(set(now)) == len(now)


def holds(now, then):
    """Whether `now` is `then`, with at most some new keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_every_campaign_opens_with_its_settings_hash_and_rows(upgraded):
    query = "SELECT name, settings, input_hash FROM campaigns"
    _, stored = select(upgraded.folder / "before.db", query)
    assert len(stored) == len(list_campaigns(upgraded.engine)) == 3
    for name, settings, released_hash in stored:
        campaign = read_campaign(upgraded.engine, name)
        assert holds(json.loads(campaign.to_json()), json.loads(settings))
        assert input_hash(campaign) == released_hash
    assert progress(upgraded.engine, "finished").state == "done"
    assert progress(upgraded.engine, "riverside").weeks_done == 3
    assert_no_row_lost(upgraded.folder)


def test_make_run_asks_for_the_campaign_that_it_did_in_the_release():
    campaign = load_campaign()
    assert campaign.name == "empoli"
    assert input_hash(campaign) == (
        "0f483c649f5bddb0995c35ad2393051d57453c16893b36ec122d4c943a6444b2"
    )


def test_the_same_command_reports_a_finished_campaign_again(upgraded):
    run = upgraded.run("run", "--weeks", 1, "--policy", "F_H")
    assert "Already finished" in run.stderr
    assert "F_H" in run.stdout
    assert (upgraded.folder / "results/report.html").exists()
    assert {c.planner_version for c in list_campaigns(upgraded.engine)} == {"0.1.0"}


def assert_carried_on(rig):
    """Ties between plans may now be broken otherwise, but the patients must be the same."""
    assert progress(rig.engine, "riverside").state == "done"
    assert_no_row_lost(rig.folder)
    assert list_campaigns(rig.engine)[0].planner_version == installed().planner
    (started,) = execute(rig.engine, "SELECT carried_on_from FROM campaigns WHERE id = 3")[0]
    assert started.startswith("theatre-planner 0.1.0 (SCIP")
    carried, released = (stored_rows(rig.engine, name) for name in ("riverside", "finished"))
    arrivals = "policy", "week", "discipline", "arrived_cases", "arrived_minutes"
    now, then = ([[r[c] for c in arrivals] for r in v["weekly_loads"]] for v in (carried, released))
    assert now == then
    done = [(r["policy"], r["case_id"]) for r in carried["weekly_plans"] if not r["cancelled"]]
    assert len(done) == len(set(done))


def test_the_same_command_carries_on_an_unfinished_campaign(upgraded):
    run = upgraded.run("run", "campaign.toml", "--workers", 1)
    assert "Resuming riverside: 3 of 12 weeks" in run.stderr
    assert "riverside was started by theatre-planner 0.1.0" in run.stderr
    assert_carried_on(upgraded)


@pytest.mark.chaos
def test_an_upgraded_worker_carries_it_on_unasked(upgraded, redis_server):
    upgraded.broker = redis_server.url
    upgraded.worker().says("Carrying it on")
    wait_for(lambda: progress(upgraded.engine, "riverside").ended, "the campaign's end")
    assert_carried_on(upgraded)
