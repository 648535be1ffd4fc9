"""Real processes are hurt in the middle of a week. The stored rows must not show it."""

import signal

import pytest
import redis

from planner.store.engine import execute
from planner.store.jobs import MAX_ATTEMPTS
from tests.servers import wait_for
from tests.store.filling import stored_rows
from tests.worker.rig import undisturbed
from worker.app import PREFIX
from worker.stack import queue_name


def held_up(cluster, lease=30):
    """One worker in the middle of the first trajectory, and the second still on the broker."""
    cluster.lease = lease
    cluster.close_gate()
    cluster.submit()
    worker = cluster.worker()
    cluster.at_gate()
    return worker


def test_a_killed_child_is_noticed_without_waiting_for_its_lease(cluster):
    worker = held_up(cluster, lease=3600)
    pid = execute(cluster.engine, "SELECT pid FROM trajectories WHERE state = 'running'")[0].pid
    (child,) = (process for process in worker.family() if process.pid == pid)
    child.kill()
    cluster.open_gate()
    cluster.assert_undisturbed()
    assert [status.attempts for status in cluster.statuses()] == [1, 2]


@pytest.mark.chaos
def test_a_killed_worker_and_a_killed_submitter_are_made_up_for_by_the_next_worker(cluster):
    cluster.lease = 4
    cluster.close_gate()
    submitter, worker = cluster.start("run", "short.toml", "--workers", 0), cluster.worker()
    cluster.at_gate()
    submitter.process.kill()
    worker.signal_all(signal.SIGSTOP)
    worker.signal_all(signal.SIGKILL)
    cluster.open_gate()
    cluster.worker()
    cluster.assert_undisturbed()
    assert [status.attempts for status in cluster.statuses()] == [1, 2]


def test_a_worker_frozen_past_its_lease_wakes_and_changes_nothing(cluster):
    sleeper = held_up(cluster, lease=4)
    sleeper.signal_all(signal.SIGSTOP)
    name = cluster.statuses()[1].worker
    successor = cluster.worker(2)
    wait_for(lambda: cluster.statuses()[1].worker != name, "another worker to take over")
    cluster.at_gate(2)
    # Both now hold the same week of the same trajectory, and the sleeper gets there first.
    successor.signal_all(signal.SIGSTOP)
    cluster.open_gate()
    sleeper.signal_all(signal.SIGCONT)
    sleeper.says("stopped after week 3/6")
    successor.signal_all(signal.SIGCONT)
    cluster.assert_undisturbed()


@pytest.mark.chaos
def test_a_broker_that_restarts_empty_gets_its_messages_again(cluster, redis_server):
    held_up(cluster, lease=5)
    with redis.Redis.from_url(cluster.broker) as client:
        assert client.llen(PREFIX + queue_name(cluster.engine)) == 1
    redis_server.stop()
    cluster.open_gate()
    wait_for(lambda: cluster.statuses()[1].state == "done", "the job to end without a broker")
    redis_server.start()
    cluster.assert_undisturbed()


def test_every_message_delivered_twice_is_worked_on_once(cluster):
    cluster.close_gate()
    cluster.run("run", "short.toml", "--detach")
    queue = PREFIX + queue_name(cluster.engine)
    with redis.Redis.from_url(cluster.broker) as client:
        messages = client.lrange(queue, 0, -1)
        assert len(messages) == 2
        for message in messages:
            client.linsert(queue, "BEFORE", message, message)
        cluster.worker(3)
        cluster.at_gate(2)
        wait_for(lambda: not client.llen(queue), "all four messages to be taken")
    cluster.open_gate()
    cluster.assert_undisturbed()
    assert [status.attempts for status in cluster.statuses()] == [1, 1]


@pytest.mark.chaos
def test_two_coordinators_submit_and_follow_the_same_campaign_at_once(cluster):
    cluster.close_gate()
    runs = [cluster.start("run", "short.toml", "--workers", 1, "--out", out) for out in "ab"]
    verbs = sorted(run.says("Starting|Resuming")[0] for run in runs)
    assert len({status.worker for status in cluster.at_gate(2)}) == 2
    cluster.open_gate()
    assert [run.wait() for run in runs] == [0, 0]
    assert verbs == ["Resuming", "Starting"]
    assert runs[0].stdout == runs[1].stdout
    cluster.assert_undisturbed()
    assert [status.attempts for status in cluster.statuses()] == [1, 1]


@pytest.mark.chaos
@pytest.mark.parametrize(
    ("crash", "error"), [("raise", "RuntimeError: no luck"), ("kill", "crashed or was killed")]
)
def test_a_trajectory_that_always_crashes_fails_alone_and_can_be_retried(rig, crash, error):
    rig.lease = 5
    (rig.folder / "crash").write_text(crash)
    run = rig.run("run", "short.toml", code=1)
    failed, done = rig.statuses()
    assert (failed.state, failed.week, failed.attempts) == ("failed", 2, MAX_ATTEMPTS)
    assert failed.error.startswith("Week 3: ")
    assert error in failed.error
    assert f"F_H f2 uncertain #1 failed after 3 attempts. {failed.error}" in run.stderr
    assert done.state == "done"
    kept = [r for r in undisturbed()["weekly_plans"] if r["policy"] != "F_H" or r["week"] <= 2]
    assert stored_rows(rig.engine, "short")["weekly_plans"] == kept
    assert "campaign is incomplete" in (rig.folder / "results" / "report.html").read_text()
    if crash == "raise":
        (rig.folder / "crash").unlink()
        rig.run("run", "short.toml")
        rig.assert_undisturbed()
