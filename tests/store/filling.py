"""Fill a database in this process, and read back what must not depend on how it was filled."""

from dataclasses import replace

from planner.simulation.step import start, step
from planner.store import jobs
from planner.store.campaigns import submit
from planner.store.engine import execute
from planner.store.tables import VIEWS
from planner.store.views import read_view
from planner.store.weeks import store_week
from tests.simulation import clinic


def with_a_ward(**changes):
    """The clinic's campaign, with rows in every view."""
    cases = [replace(case, ward="East", nights=1) for case in clinic.busy_list()]
    return clinic.campaign(
        theatre=clinic.theatre(wards={"East": {"beds": 50}}), cases=cases, **changes
    )


def jobs_of(engine, campaign):
    sql = "SELECT t.id FROM trajectories t JOIN campaigns c ON c.id = campaign_id WHERE name = :n"
    keys = sorted(row.id for row in execute(engine, sql, n=campaign.name))
    return [jobs.find_job(engine, key) for key in keys]


def fill(engine, campaign, weeks=None):
    """Submit and simulate. `weeks(trajectory)` may stop one early, which leaves it queued."""
    submit(engine, campaign)
    for job in jobs_of(engine, campaign):
        held, state = jobs.claim(engine, job, "test", 1, 60), start(campaign, job.trajectory)
        for _ in range(weeks(job.trajectory) if weeks else campaign.weeks):
            at_start = () if state.week else state.lists()
            result, state = step(campaign, job.trajectory, state)
            assert store_week(engine, held, result, state.checkpoint(), 0.0, at_start)
        jobs.release(engine, held)


def stored_rows(engine, name):
    """Every row of every view, in order, without the two columns that hold timings."""
    return {
        view: [
            {key: value for key, value in row.items() if key not in ("seconds", "cpu_seconds")}
            for row in read_view(engine, view, {"campaign": name}, limit=10**9).rows
        ]
        for view in VIEWS
    }
