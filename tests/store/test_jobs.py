"""The job protocol. A lease of -1 seconds is one that has run out."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from planner.store import jobs
from planner.store.campaigns import cancel, retry, submit
from planner.store.status import trajectory_statuses
from planner.store.weeks import store_week
from tests.simulation import clinic
from tests.store.filling import jobs_of, stored_rows

CAMPAIGN = clinic.campaign()


@pytest.fixture
def job(engine):
    submit(engine, CAMPAIGN)
    return jobs_of(engine, CAMPAIGN)[0]


def standing(engine):
    (status,) = trajectory_statuses(engine, "clinic")
    return status.state, status.attempts


def test_of_many_claims_at_once_one_succeeds(engine, job):
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda n: jobs.claim(engine, job, "w", n, 60), range(8)))
    assert sum(claim is not None for claim in claims) == 1
    assert standing(engine) == ("running", 1)


def test_a_token_whose_lease_ran_out_can_do_nothing(engine, job):
    week = clinic.results_of(CAMPAIGN)[0]
    old = jobs.claim(engine, job, "sleeper", 1, -1)
    assert jobs.expire_leases(engine) == 1
    new = jobs.claim(engine, job, "successor", 1, 60)
    assert not store_week(engine, old, week, {}, 0.0)
    assert not any([jobs.renew(engine, old), jobs.release(engine, old), jobs.fail(engine, old, "")])
    assert not any(stored_rows(engine, "clinic").values())
    assert jobs.expire_leases(engine) == 0
    assert store_week(engine, new, week, {"week": 1}, 0.0)
    jobs.release(engine, new)
    assert jobs.claim(engine, job, "third", 1, 60).checkpoint == {"week": 1}


def test_attempts_are_capped_a_clean_release_is_free_and_retry_starts_afresh(engine, job):
    jobs.release(engine, jobs.claim(engine, job, "w", 1, 60))
    assert standing(engine) == ("queued", 0)
    jobs.fail(engine, jobs.claim(engine, job, "w", 1, 60), "oops")
    jobs.claim(engine, job, "w", 7, 60)
    jobs.process_died(engine, "w", 8)
    jobs.process_died(engine, "another machine", 7)
    assert standing(engine) == ("running", 2)
    jobs.process_died(engine, "w", 7)
    jobs.claim(engine, job, "w", 1, -1)
    jobs.expire_leases(engine)
    assert standing(engine) == ("failed", 3)
    assert trajectory_statuses(engine, "clinic")[0].error == "Week 1: the worker w went silent."
    assert jobs.claim(engine, job, "w", 1, 60) is None
    assert retry(engine, "clinic") == 1
    assert standing(engine) == ("queued", 0)


def test_cancelling_voids_the_claim(engine, job):
    held = jobs.claim(engine, job, "w", 1, 60)
    assert jobs.renew(engine, held)
    assert cancel(engine, "clinic") == 1
    assert not jobs.renew(engine, held)
    assert standing(engine) == ("cancelled", 0)


def test_a_message_is_published_again_only_when_it_has_been_missing_for_the_grace(engine, job):
    assert jobs.take_unpublished(engine, 5) == [job]
    jobs.reconcile_messages(engine, [job.id], grace_seconds=0)
    jobs.reconcile_messages(engine, [], grace_seconds=3600)
    assert jobs.take_unpublished(engine, 5) == []
    jobs.reconcile_messages(engine, [], grace_seconds=0)
    assert jobs.take_unpublished(engine, 5, "another campaign") == []
    assert jobs.take_unpublished(engine, 5, "clinic") == [job]


def test_the_longest_go_first_and_a_later_campaign_takes_turns_with_an_earlier(engine):
    def take(count):
        taken = jobs.take_unpublished(engine, count)
        assert all(jobs.claim(engine, job, "w", 1, 60) for job in taken)
        return [f"{job.campaign} {job.trajectory.policy}" for job in taken]

    submit(engine, clinic.campaign(name="a", policies=["F_H", "F_E", "CEE|8-2", "CEE|1-1", "UEE"]))
    assert take(2) == ["a CEE|1-1", "a UEE"]
    submit(engine, clinic.campaign(name="b", policies=["F_H", "UEE"]))
    assert take(9) == ["a CEE|8-2", "b UEE", "a F_E", "b F_H", "a F_H"]


def test_jobs_that_every_worker_refuses_do_not_hold_up_another_campaign(engine):
    submit(engine, clinic.campaign(name="old", replications=3))
    submit(engine, clinic.campaign(name="new", replications=3))
    claimed = []
    for _ in range(6):
        (job,) = jobs.take_unpublished(engine, 1)
        if job.campaign == "old":
            jobs.refuse(engine, job, "It needs another version.")
        else:
            claimed.append(jobs.claim(engine, job, "w", 1, 60).job.trajectory.replication)
        jobs.reconcile_messages(engine, [], grace_seconds=0)
    assert claimed == [1, 2, 3]
