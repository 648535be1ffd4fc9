"""The compiled search in real processes: who loads it, and where it is kept."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import planner
from planner.planning import plan_week
from planner.solve.coupled import method
from planner.solve.search import filling
from planner.solve.search.compiled import INTERPRETED, compiled
from tests.benchmarks.coupled import resource_week
from tests.servers import wait_for
from tests.theatres import MONDAY, WEEKS
from tests.web.serving import CLINIC, WEEK, Served, clinic_files, clinic_list
from tests.worker.namespaces import namespace
from tests.worker.rig import flower_rows

NOTICE, NOT_KEPT = "Compiling the search", "Set NUMBA_CACHE_DIR"
LIST, THEATRE = (WEEKS / f"resources/short-list.{kind}" for kind in ("csv", "toml"))
INPUTS = LIST, "--theatre", THEATRE, "--week", WEEK, "--format", "csv"
PLAN = "plan", *INPUTS, "--gap", 1
LOAD = """from planner.solve.search.compiled import compiled
print(sum(len(function.stats.cache_misses) for function in compiled()))
"""


def test_a_theatre_with_no_surgeons_equipment_beds_or_notice_never_imports_numba(tmp_path):
    """Every process of the server finds a numba that leaves a mark and fails."""
    (hooks := tmp_path / "hooks").mkdir()
    (hooks / "numba.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')\nraise ImportError")
    files = clinic_files(clinic_list(others=300), CLINIC)
    with Served(tmp_path, "--workers", "1", PYTHONPATH=str(hooks)) as server:

        def post(path, files=None, **form):
            answer = server.api.post(path, data=form, files=files).raise_for_status()
            return answer.headers.get("location", "").removeprefix("/api/v1")

        campaign = post("/campaigns", files, policy=["F_E", "UEE"], weeks=2)
        post("/plans", files, week=WEEK)
        hospital = post("/hospitals", files, week=WEEK)
        post(f"{hospital}/exports", {"list": ("next.csv", clinic_list(others=320))}, week=WEEK)
        post(f"{hospital}/changes", action="close", date="2027-01-18", room="1", revision=2)
        assert server.ended(campaign)["state"] == "done"
    assert not (tmp_path / "imported").exists()


def test_the_interpreted_and_the_compiled_kernel_give_the_same_plan(monkeypatch):
    def plan_by(kernel):
        asked = []
        monkeypatch.setattr(filling, "compiled", lambda: asked.append(kernel) or kernel)
        plan = plan_week(*resource_week("short-list"), MONDAY, objective="f1", gap=1)
        assert asked
        return plan

    monkeypatch.setattr(method, "_QUICK", method._QUICK / 200)
    slow, quick = plan_by(INTERPRETED), plan_by(compiled())
    assert slow.assignment == quick.assignment
    first_fit = plan_week(*resource_week("short-list"), MONDAY, objective="f1", policy="F_H")
    assert quick.value > first_fit.value


@pytest.mark.chaos
def test_two_processes_that_start_at_once_compile_once(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", LOAD]
    both = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(int(process.communicate()[0]) for process in both) == [0, len(INTERPRETED)]


@pytest.mark.chaos
def test_a_read_only_install_keeps_it_at_home_and_mends_spoilt_files(rig):
    home = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(rig.folder / "home")}
    with namespace("mount") as machine:
        machine.run(f"mount --bind -o ro {planner.__path__[0]} {planner.__path__[0]}")
        first = rig.run(*PLAN, inside=machine.inside, **home)
        assert first.stderr.count(NOTICE) == 1
        for pattern in ("*seat*.nbi", "*polish*.nbc"):
            (file,) = (rig.folder / "home").rglob(pattern)
            file.write_bytes(file.read_bytes()[:100])
        mending, mended = (rig.run(*PLAN, inside=machine.inside, **home) for _ in range(2))
    assert NOTICE in mending.stderr
    assert NOTICE not in mended.stderr
    assert NOT_KEPT not in first.stderr + mending.stderr
    assert first.stdout == mending.stdout == mended.stdout


@pytest.mark.chaos
def test_with_no_folder_to_keep_it_in_booking_works_and_says_so(rig):
    install = Path(planner.__path__[0])
    nowhere = {"NUMBA_CACHE_DIR": str(install / "cache"), "XDG_CACHE_HOME": str(install / "home")}
    with namespace("mount") as machine:
        machine.run(f"mount --bind -o ro {install} {install}")
        booked = rig.run("book", *INPUTS, "--weeks", 1, inside=machine.inside, **nowhere)
    assert (booked.stderr.count(NOTICE), booked.stderr.count(NOT_KEPT)) == (1, 1)
    assert booked.stdout == rig.run("book", *INPUTS, "--weeks", 1, "--out", "usual").stdout


@pytest.mark.chaos
def test_a_worker_keeps_its_lease_and_its_row_in_flower_while_it_compiles(rig):
    rig.lease = 3
    (rig.folder / "beds.toml").write_text(f'theatre = "{THEATRE}"\nlist = "{LIST}"')
    options = "--policy", "F_E", "--weeks", 1, "--workers", 1
    run = rig.start("run", "beds.toml", *options, NUMBA_CACHE_DIR=str(rig.folder / "cache"))
    flower = run.says(r"Flower: (\S+)")[1]
    run.says(NOTICE)

    def shown_past_the_lease():
        rows = (row for row in flower_rows(flower) if row[2] == "STARTED")
        return any(re.match(r"week 1/1: ([4-9]|\d\d+)\.\d s", row[3]) for row in rows)

    wait_for(shown_past_the_lease, "the week's progress")
    assert run.wait() == 0
    assert [(status.state, status.attempts) for status in rig.statuses("beds")] == [("done", 1)]


@pytest.mark.chaos
def test_a_servers_first_booking_waits_for_it(tmp_path):
    files = clinic_files(LIST.read_text(), THEATRE.read_text())
    with Served(tmp_path, "--workers", "1", NUMBA_CACHE_DIR=str(tmp_path / "cache")) as server:
        booked = server.api.post("/hospitals", data={"week": WEEK, "weeks": 1}, files=files)
    assert booked.status_code == 201, booked.text
    assert server.log.read_text().count(NOTICE) == 1
