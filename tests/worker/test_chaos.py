"""The faults that take longest, or need root: `make chaos`."""

import random
import shutil
import signal
import sqlite3
from contextlib import ExitStack, closing

import pytest

from planner.store.campaigns import retry
from planner.store.engine import DatabaseDownError
from planner.store.status import progress
from tests.servers import Postgres, Redis, wait_for
from tests.worker.namespaces import namespace
from tests.worker.rig import WITH_NOTICE

pytestmark = pytest.mark.chaos


def test_postgresql_crashes_and_restarts_mid_run(rig, redis_server):
    with Postgres() as server:
        rig.db, rig.broker = server.url(), redis_server.url
        rig.close_gate()
        run = rig.start("run", "short.toml", "--workers", 2)
        rig.at_gate(2)
        server.stop()
        rig.open_gate()
        run.says(r"(?s)(The database postgresql://\S+ cannot be used.*){3}")
        with pytest.raises(DatabaseDownError):
            rig.statuses()
        server.start()
        assert run.wait() == 0, run.stderr
        rig.assert_undisturbed()
        assert "Traceback" not in run.stderr
        assert server.password not in run.stderr


def test_a_locked_sqlite_file_stops_the_run_and_the_same_command_resumes(rig):
    rig.lease = 4
    rig.close_gate()
    run = rig.start("run", "short.toml", "--workers", 2)
    rig.at_gate(2)
    with closing(sqlite3.connect(rig.folder / "results" / "theatre.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        rig.open_gate()
        assert run.wait() == 1
    assert "another program has locked the file. The weeks so far" in run.stderr.splitlines()[-1]
    assert not run.family()
    assert "Resuming short: 6 of 12 weeks" in rig.run("run", "short.toml").stderr
    rig.assert_undisturbed()


def test_a_full_disk_stops_the_run_and_the_same_command_resumes(rig):
    rig.lease = 4
    (disk := rig.folder / "disk").mkdir()
    with namespace("mount") as machine:
        machine.run(f"mount -t tmpfs -o size=1200k tmpfs {disk}")
        command = "run", rig.folder / "short.toml", "--db", disk / "theatre.db"
        run = rig.run(*command, code=1, inside=machine.inside)
        assert "the disk is full" in run.stderr.splitlines()[-1]
        assert not run.family()
        machine.run(f"mount -o remount,size=50m {disk}")
        rig.run(*command, inside=machine.inside).says(r"Resuming short: [1-9]\d? of 12 weeks")
        shutil.copytree(
            f"/proc/{machine.pid}/root{disk}", rig.folder / "results", dirs_exist_ok=True
        )
    rig.assert_undisturbed()


def test_one_of_two_machines_is_cut_off_for_a_while(rig):
    """The servers are at 10.77.0.1, on a third machine that has a cable to each worker."""
    rig.lease = 5
    with ExitStack() as made:
        hub, *machines = (made.enter_context(namespace("net")) for _ in range(3))
        hub.run("ip link set lo up", "ip address add 10.77.0.1/32 dev lo")
        for n, machine in enumerate(machines, 1):
            hub.run(
                f"ip link add to{n} type veth peer name cable netns {machine.pid}",
                f"ip address add 10.77.{n}.1/24 dev to{n}",
                f"ip link set to{n} up",
            )
            machine.run(
                f"ip address add 10.77.{n}.2/24 dev cable",
                "ip link set cable up",
                f"ip route add 10.77.0.1 via 10.77.{n}.1",
            )
        postgres = made.enter_context(Postgres(hub.inside, "10.77.0.1"))
        redis = made.enter_context(Redis(hub.inside, "10.77.0.1"))
        rig.db, rig.broker = postgres.socket_url(), redis.url
        rig.close_gate()
        rig.submit()
        cut, other = (rig.worker(inside=m.inside, THEATRE_DB=postgres.url()) for m in machines)
        assert len({status.worker for status in rig.at_gate(2)}) == 2

        # Dropped on arrival at either end, so that no sender gets an error.
        for end, link in [(hub, "to1"), (machines[0], "cable")]:
            end.run(
                "nft add table inet cut",
                "nft add chain inet cut in { type filter hook input priority 0 ; }",
                f"nft add rule inet cut in iifname {link} drop",
            )
        rig.open_gate()
        rig.assert_undisturbed()
        assert {status.worker for status in rig.statuses()} == {other.says(r"worker-\S+")[0]}
        assert sorted(status.attempts for status in rig.statuses()) == [1, 2]

        for end in (hub, machines[0]):
            end.run("nft delete table inet cut")
        cut.says("stopped after week 3/6")
        rig.assert_undisturbed()
        other.process.terminate()
        assert other.wait() == 0
        rig.submit(name="afterwards")
        rig.assert_undisturbed(name="afterwards")


@pytest.mark.parametrize(
    "size",
    [{"weeks": 40, "replications": 4}, {"weeks": 20, "replications": 2, "text": WITH_NOTICE}],
    ids=["a week at a time", "with notice"],
)
def test_faults_at_any_instant_even_while_a_week_is_stored(db_url, rig, redis_server, size):
    """No gate here. Each fault follows some progress, and failed trajectories are retried."""
    chance, total = random.Random(1), 2 * size["weeks"] * size["replications"]
    rig.db, rig.broker, rig.lease = db_url, redis_server.url, 3
    rig.submit(**size)
    workers, faults = [rig.worker(2), rig.worker(2)], 0

    def weeks_done():
        retry(rig.engine, "short")
        return progress(rig.engine, "short").weeks_done

    while (goal := weeks_done() + chance.randint(5, 20)) < total:
        wait_for(lambda: weeks_done() >= goal, "more weeks")
        victim = workers[chance.randrange(2)]
        fault = ["child", "worker", "broker"][faults % 3]
        if fault == "broker":
            redis_server.stop()
            redis_server.start()
        elif fault == "worker":
            victim.signal_all(signal.SIGKILL)
            workers[workers.index(victim)] = rig.worker(2)
        else:
            for child in [c for node in victim.process.children() for c in node.children()]:
                child.kill()
        faults += 1
    wait_for(lambda: weeks_done() == total, "the last week")
    assert faults >= 3
    rig.assert_undisturbed(**size)
