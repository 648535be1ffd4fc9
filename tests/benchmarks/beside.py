"""Run one of `jobs` on this code and on the last release, which is taken from git's history."""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from planner.solve.search.compiled import compiled

RELEASE, ROOT = "ef046b9", Path(__file__).parents[2]
#: A job is stopped after so many seconds, and gives the results that it has by then.
PATIENCE = int(os.environ.get("THEATRE_BENCH_PATIENCE", 300))


@cache
def _release():
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "archive", RELEASE, "planner"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder.name, check=True)
    return folder


def both(job, *arguments):
    """The results of today's code, and those of the release."""
    compiled()
    return _run(ROOT, job, arguments), _run(_release().name, job, arguments)


def _run(code, job, arguments):
    command = [sys.executable, Path(__file__).with_name("jobs.py"), job, json.dumps(arguments)]
    environment = os.environ | {"PYTHONPATH": str(code)}
    try:
        printed = subprocess.check_output(command, env=environment, timeout=PATIENCE)
    except subprocess.TimeoutExpired as stopped:
        printed = stopped.output or b""
    return list(map(json.loads, printed.splitlines()))
