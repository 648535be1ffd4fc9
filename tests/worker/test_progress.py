"""The time left. Each test plays a campaign whose weeks take known times, on one worker."""

import re

import pytest

from api.cli.progress import ProgressDisplay, duration
from planner.store.campaigns import submit
from planner.store.database import open_database
from planner.store.effort import Work
from planner.store.engine import execute
from planner.store.status import Progress, progress
from tests.simulation import clinic


@pytest.fixture
def told(monkeypatch, capsys):
    """What the display says of the time left, when it is shown some progress at some second."""
    clock = [0.0]
    monkeypatch.setattr("api.cli.progress.time", type("Clock", (), {"monotonic": clock.pop}))
    display = ProgressDisplay("year")

    def show(second, now):
        clock.append(second)
        display.show(now)
        return "".join(re.findall(r"; ([^;]*) left", capsys.readouterr().err))

    return show


def running(*work):
    return Progress({"queued": 0, "running": 1}, 1, 2, 0.5, None, work=Work(*work))


def test_time_left_goes_by_this_runs_workers_and_by_the_longest_trajectory(told):
    """Resumed after 500 s of solving. 40 s more are done in 20 s, so 160 s more take 80 s."""
    told(1, running(500, 200, 0, 10))
    assert told(21, running(540, 160, 0, 10)) == "about 1 min 20 s"
    assert told(41, running(580, 120, 0, 110)) == "about 1 min 50 s"
    assert duration(3725) == "1 h 2 min"


def test_time_left_is_a_range_until_each_policy_has_been_timed(tmp_path, told):
    """By `effort`, F_E is a third of UEE's cost. Here it is half: 10 s a year against 20 s."""
    engine = open_database(out=tmp_path, create=True)
    submit(engine, clinic.campaign(policies=["F_E", "UEE"], weeks=10, replications=5))
    turns = execute(engine, "SELECT id, policy FROM trajectories ORDER BY turn")
    execute(engine, "UPDATE trajectories SET state = 'running' WHERE id = :id", id=turns[0].id)
    second, said = 0, [told(0, progress(engine, "clinic"))]
    for job in turns[:3]:
        second += (took := {"UEE": 20, "F_E": 10}[job.policy])
        sql = """UPDATE trajectories SET state = 'done', weeks_done = 10, solve_seconds = :took
            WHERE id = :id"""
        execute(engine, sql, took=took, id=job.id)
        said.append(told(second, progress(engine, "clinic")))
    engine.dispose()
    # The truth is 130, 120 and 100 s.
    assert said == ["", "1 min 37 s to 2 min 27 s", "about 2 min 0 s", "about 1 min 40 s"]
