"""What Flower shows of a solve, and of each way in which a job can end."""

import re
import signal
from urllib.parse import urljoin, urlsplit

import httpx
import pytest

from planner.store.jobs import expire_leases
from tests.servers import wait_for
from tests.worker.rig import flower_rows


def row_of(flower, policy, state, result=""):
    def found():
        rows = (row for row in flower_rows(flower) if row[0].startswith(policy) and row[2] == state)
        return next(filter(None, (re.search(result, row[3]) for row in rows)), None)

    return wait_for(found, f"{policy} to be {state} with {result!r}")


def test_a_solve_shows_its_value_and_gap_and_a_cancelled_one_is_revoked(rig):
    (rig.folder / "pause").touch()
    options = "--policy", "UEE", "--policy", "F_H", "--weeks", 1, "--workers", 1
    run = rig.start("run", "short.toml", *options)
    flower = run.says(r"Flower: (\S+)")[1]
    solve = r"week 1/1: ([2-9]|\d\d+)\.\d s, best ([\d,]+), gap (\d+\.\d+)%"
    _, best, gap = row_of(flower, "UEE", "STARTED", solve).groups()
    assert int(best.replace(",", "")) > 0
    assert 0 <= float(gap) < 100

    with httpx.Client(base_url=urljoin(flower, "/"), trust_env=False) as browser:
        prefetched = re.findall(
            r"^flower_worker_prefetched.* (\S+)$", browser.get("/metrics").text, re.M
        )
        assert prefetched == ["0.0"]
        port = urlsplit(flower).port
        for host, status in [("localhost", 200), ("[::1]", 200), ("127.0.0.1.elsewhere.test", 403)]:
            for page in ("/tasks", "/metrics", "/static/js/flower.js"):
                assert browser.get(page, headers={"Host": f"{host}:{port}"}).status_code == status

    # Held, so that Flower is still there to show the rows' ends.
    run.process.send_signal(signal.SIGSTOP)
    rig.run("cancel", "--policy", "uee")
    row_of(flower, "UEE", "REVOKED", "stopped after week 0/1")
    row_of(flower, "F_H", "SUCCESS", "week 1/1, heuristic")
    run.process.send_signal(signal.SIGCONT)
    assert run.wait() == 130
    assert "cancelled, in 1 of 2 trajectories" in run.stderr
    assert "F_H" in run.stdout


@pytest.mark.chaos
def test_a_silent_workers_row_is_lost_until_it_is_heard_again(cluster):
    cluster.lease = 4
    cluster.close_gate()
    cluster.submit()
    worker = cluster.worker()
    cluster.at_gate()
    flower = cluster.flower()
    row_of(flower, "CHH", "STARTED", "week 4/6")
    worker.signal_all(signal.SIGSTOP)
    row_of(flower, "CHH", "LOST", "went silent at week 4/6")
    # As another machine's sweep would. A worker keeps a lapsed lease that nobody has ended.
    wait_for(lambda: expire_leases(cluster.engine), "its lease to run out")
    worker.signal_all(signal.SIGCONT)
    row_of(flower, "CHH", "REVOKED", "stopped after week 3/6")
    row_of(flower, "F_H", "STARTED", "week 4/6")
    worker.signal_all(signal.SIGKILL)
    row_of(flower, "F_H", "LOST")
