"""Whole `theatre` processes. Each benchmark yields the rows of its table."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter
from pathlib import Path

import psutil
import tomlkit

from tests.benchmarks.hospitals import HOSPITALS
from tests.theatres import MONDAY, WEEKS

THEATRE = str(Path(sys.executable).with_name("theatre"))


def startup():
    """From the start of the process to its end, over 10 runs."""
    plan = ["plan", str(WEEKS / "base.csv"), "--week", str(MONDAY)]
    for work, arguments in (
        ("theatre --help", ["--help"]),
        ("theatre plan, F_E", plan),
        ("theatre plan, UEE", [*plan, "--policy", "UEE"]),
    ):
        yield _timed(work, arguments, 10)


def backlog():
    """`theatre plan` on a list of 137,000 cases in trust's theatre, over 5 runs."""
    theatre, cases = replace(HOSPITALS["trust"], cases=137_000).week(1)
    columns = ("case_id", "discipline", "duration_minutes", "priority", "entered_on")
    with tempfile.TemporaryDirectory() as folder:
        listed, settings = Path(folder, "list.csv"), Path(folder, "theatre.toml")
        rows = [columns, *map(attrgetter(*columns), cases)]
        listed.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        stated = theatre.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        settings.write_text(tomlkit.dumps(stated))
        arguments = ["plan", listed, "--theatre", settings, "--week", str(MONDAY)]
        yield _timed("theatre plan, 137,000 cases", arguments, 5)


def _timed(work, arguments, runs):
    seconds = []
    for _ in range(runs):
        began = time.perf_counter()
        subprocess.run([THEATRE, *arguments], check=True, capture_output=True)
        seconds.append(time.perf_counter() - began)
    median, slowest = statistics.median(seconds), max(seconds)
    return {"Work": work, "Median, s": f"{median:.2f}", "Slowest, s": f"{slowest:.2f}"}


def campaign():
    """The paper's 44 trajectories, report included, on two worker processes and on one."""
    for workers in (2, 1):
        with tempfile.TemporaryDirectory() as out:
            seconds, memory = _watched(["run", "--workers", str(workers), "--out", out])
            query = "SELECT status, COUNT(*) AS weeks FROM weekly_indicators GROUP BY status"
            command = [THEATRE, "sql", query, "--db", f"{out}/theatre.db", "--format", "json"]
            statuses = json.loads(subprocess.check_output(command))
        thirds = [max(max(_third(own, part)) for own in memory) for part in range(3)]
        yield {
            "Workers": workers,
            "Seconds": f"{seconds:.0f}",
            "Weeks": ", ".join(f"{row['weeks']} {row['status']}" for row in statuses),
            "Peak MB of a worker in each third of its life": ", ".join(map(str, thirds)),
        }


def _third(samples, part):
    return samples[len(samples) * part // 3 : len(samples) * (part + 1) // 3]


def _watched(arguments):
    """The run's seconds, and the resident MB over time of each process that did solving."""
    memory, busy = defaultdict(list), {}
    began = time.perf_counter()
    with psutil.Popen(
        [THEATRE, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as run:
        while True:
            with suppress(psutil.TimeoutExpired):
                assert run.wait(1) == 0
                break
            with suppress(psutil.NoSuchProcess):
                for child in run.children(recursive=True):
                    memory[child.pid].append(child.memory_info().rss >> 20)
                    busy[child.pid] = child.cpu_times().user
    seconds = time.perf_counter() - began
    return seconds, [own for pid, own in memory.items() if busy.get(pid, 0) > seconds / 20]
