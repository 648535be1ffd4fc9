"""Real `theatre` processes on a short campaign, and the undisturbed run to compare them with."""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from html import unescape
from pathlib import Path
from urllib.parse import urljoin

import httpx
import psutil

from planner.files.campaign import load_campaign
from planner.store.campaigns import submit
from planner.store.database import open_database
from planner.store.status import progress, trajectory_statuses
from tests.servers import wait_for
from tests.store.filling import fill, stored_rows

# A schedule that drifts and cases that are cancelled: a resume has to restore both.
CAMPAIGN = """
name = "short"
policies = ["F_H", "CHH|3-2"]
objectives = ["f2"]
weeks = 6

[scenarios.uncertain]
spread = 0.3
overtime_limit_minutes = 15
"""
# The weeks that are booked ahead must be restored too, and so must those who left the list.
WITH_NOTICE = f"""{CAMPAIGN}removals = 0.01
cancellations = 0.03
theatre.notice_weeks = 3
"""
GATE_WEEK = 3


@cache
def campaign(text=CAMPAIGN, **overrides):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "short.toml").write_text(text)
        return load_campaign(file, **overrides)


@cache
def undisturbed(**overrides):
    with tempfile.TemporaryDirectory() as folder:
        engine = open_database(out=Path(folder), create=True)
        fill(engine, campaign(**overrides))
        rows = stored_rows(engine, campaign(**overrides).name)
        engine.dispose()
    assert any(row["cancelled"] for row in rows["weekly_plans"])
    assert any(row["distance"] for row in rows["weekly_indicators"])
    return rows


def flower_rows(url):
    table = {"draw": 1, "start": 0, "length": 50, "search[value]": "", "order[0][column]": 0}
    table |= {"columns[0][data]": "name", "order[0][dir]": "asc"}
    rows = httpx.get(urljoin(url, "/tasks/datatable"), params=table, trust_env=False).json()["data"]
    return [[unescape(row[k] or "") for k in ("name", "args", "state", "result")] for row in rows]


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Command:
    """Only this process and those seen to descend from it are ever signalled."""

    def __init__(self, command, folder, environment, number):
        self._out, self._err = folder / f"{number}.out", folder / f"{number}.err"
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = psutil.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )
        self.seen = {self.process}

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def family(self):
        for process in list(self.seen):
            with suppress(psutil.NoSuchProcess):
                self.seen.update(process.children(recursive=True))
        return [process for process in self.seen if is_alive(process)]

    def signal_all(self, number):
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    def says(self, pattern):
        def said():
            ended = self.process.poll() is not None
            found = re.search(pattern, self.stderr)
            assert found or not ended, self.stderr
            return found

        return wait_for(said, f"{pattern!r} on standard error")

    def wait(self):
        wait_for(lambda: not self.family() or self.process.poll() is not None, "the command's end")
        return self.process.wait()


class Rig:
    def __init__(self, folder):
        self.folder, self.commands, self._engine = folder, [], None
        self.db = self.broker = None
        self.lease = 30
        (folder / "short.toml").write_text(CAMPAIGN)

    @property
    def engine(self):
        self._engine = self._engine or open_database(self.db, self.folder / "results", create=True)
        return self._engine

    def start(self, *arguments, inside=(), **variables):
        environment = {
            **os.environ,
            "PYTHONPATH": str(Path(__file__).parent / "hooks"),
            "THEATRE_TEST_FOLDER": str(self.folder),
            "THEATRE_LEASE_SECONDS": str(self.lease),
            "THEATRE_DB": self.db or "",
            "THEATRE_BROKER": self.broker or "",
            **variables,
        }
        command = [*inside, Path(sys.executable).with_name("theatre"), *map(str, arguments)]
        self.commands.append(Command(command, self.folder, environment, len(self.commands)))
        return self.commands[-1]

    def run(self, *arguments, code=0, **options):
        command = self.start(*arguments, **options)
        assert command.wait() == code, command.stderr
        assert "Traceback" not in command.stderr or (self.folder / "crash").exists()
        return command

    def worker(self, processes=1, **options):
        return self.start("worker", "--workers", processes, **options)

    def flower(self, **options):
        """The address of a new Flower."""
        return self.start("flower", "--port", 0, **options).says(r"Flower: (\S+)")[1]

    def submit(self, **overrides):
        submit(self.engine, campaign(**overrides))

    def close_gate(self):
        (self.folder / "gate").touch()

    def open_gate(self):
        (self.folder / "gate").unlink()

    def statuses(self, name="short"):
        return trajectory_statuses(self.engine, name)

    def at_gate(self, count=1):
        """Wait until that many trajectories are in the middle of their week 4."""

        def held():
            found = [s for s in self.statuses() if (s.state, s.week) == ("running", GATE_WEEK)]
            return found if len(found) == count else None

        return wait_for(held, f"{count} trajectories at the gate")

    def assert_undisturbed(self, **overrides):
        """Wait for the campaign's end, and compare every row of every view."""
        name = campaign(**overrides).name
        wait_for(lambda: progress(self.engine, name).ended, "the campaign's end")
        assert {status.state for status in self.statuses(name)} == {"done"}, self.statuses(name)
        assert stored_rows(self.engine, name) == undisturbed(**overrides)

    def close(self):
        for command in self.commands:
            command.signal_all(9)
            command.process.wait()
            print(command.process.args, command.stderr, sep="\n")
        if self._engine:
            self._engine.dispose()
