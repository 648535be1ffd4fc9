"""On Linux, with what Windows lacks taken away by hooks/sitecustomize.py. It is no real Windows."""

import datetime as dt
import re
from pathlib import Path

import pytest

from planner.errors import InputError
from worker.stack import check_setup

ROOT = re.escape(str(Path(__file__).parents[2]))
WINDOWS = {"THEATRE_TEST_WINDOWS": "1", "PYTHONIOENCODING": "cp1252"}


def test_what_needs_a_worker_here_says_to_use_wsl(monkeypatch, redis_server):
    monkeypatch.setattr("platform.system", lambda: "Windows")
    check_setup(redis_server.url, 0)
    for broker, workers in [(None, None), (redis_server.url, 2)]:
        with pytest.raises(InputError, match="WSL"):
            check_setup(broker, workers)


@pytest.mark.chaos
def test_an_analysts_commands_need_nothing_that_windows_lacks(cluster):
    def theatre(*arguments, code=0):
        """A file opened without an encoding would be in the code page there."""
        strict = {"PYTHONWARNDEFAULTENCODING": "1", "PYTHONWARNINGS": "always::EncodingWarning"}
        command = cluster.run(*arguments, code=code, **WINDOWS, **strict)
        assert not re.findall(rf"{ROOT}/(?:planner|worker|api)/.*EncodingWarning", command.stderr)
        return command

    theatre("init", "own")
    week = "own/synthetic-list.csv", "--theatre", "own/theatre.toml"
    theatre("plan", *week, "--week", next_monday(), "--out", "plan.xlsx")
    theatre("check", "plan.xlsx", *week)
    cluster.worker()
    theatre("run", "short.toml", "--detach", "--db", cluster.db)
    assert "F_H" in theatre("run", "short.toml").stdout
    cluster.assert_undisturbed()
    theatre("report")
    assert "Łódź" in theatre("sql", "SELECT 'Łódź' AS city").stdout
    for command in ("worker", "flower", "serve"):
        assert "WSL" in theatre(command, code=2).stderr


def next_monday():
    today = dt.date.today()
    return today + dt.timedelta(days=7 - today.weekday())
