"""How far a campaign has come, as a whole and trajectory by trajectory."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from sqlalchemy import Engine

from planner.store.effort import Work, effort, work_left
from planner.store.engine import execute

State = Literal["queued", "running", "done", "failed", "cancelled"]

_OF_CAMPAIGN = "FROM trajectories t JOIN campaigns c ON c.id = t.campaign_id WHERE c.name = :name"


class TrajectoryStatus(NamedTuple):
    """`week` is the last one stored. `worker` and `error` are the latest."""

    campaign: str
    policy: str
    objective: str
    scenario: str
    replication: int
    state: State
    week: int
    weeks: int
    worker: str | None
    attempts: int
    error: str | None


@dataclass(frozen=True)
class Progress:
    """`trajectories` counts them by state. `share` is of the expected work, from 0 to 1.

    `setback` is why one of the queued trajectories was refused or has to be tried again.
    `without_schedule` counts those that failed because no plan could meet the rules.
    """

    trajectories: dict[State, int]
    weeks_done: int
    weeks: int
    share: float
    setback: str | None
    without_schedule: int = 0
    work: Work | None = None

    @property
    def state(self) -> State:
        count = self.trajectories
        if count["running"] or count["queued"]:
            return "running" if count["running"] else "queued"
        return "failed" if count["failed"] else "cancelled" if count["cancelled"] else "done"

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")

    def __str__(self) -> str:
        states = ", ".join(f"{n:,} {state}" for state, n in self.trajectories.items() if n)
        return f"{self.weeks_done:,} of {self.weeks:,} weeks; trajectories: {states}"


def progress(engine: Engine, name: str) -> Progress:
    """Summed by the database, so that following a large campaign takes no more memory."""
    sql = f"""
        SELECT state, policy, objective, scenario, COUNT(*) AS jobs, SUM(weeks_done) AS done,
            SUM(weeks) AS weeks, MAX(weeks - weeks_done) AS most_left,
            SUM(solve_seconds) AS seconds, MAX(error) AS error,
            COUNT(*) FILTER (WHERE error_kind = 'no-schedule') AS without_schedule
        {_OF_CAMPAIGN} GROUP BY state, policy, objective, scenario"""
    rows = execute(engine, sql, name=name)
    work = sum(row.weeks * effort(row.policy) for row in rows)
    return Progress(
        {state: sum(row.jobs for row in rows if row.state == state) for state in get_args(State)},
        sum(row.done for row in rows),
        sum(row.weeks for row in rows),
        sum(row.done * effort(row.policy) for row in rows) / (work or 1),
        next((row.error for row in rows if row.state == "queued" and row.error), None),
        sum(row.without_schedule for row in rows if row.state == "failed"),
        work_left(rows),
    )


def trajectory_statuses(engine: Engine, name: str) -> list[TrajectoryStatus]:
    """In the campaign's own order."""
    sql = f"""
        SELECT name, policy, objective, scenario, replication, state, weeks_done, weeks, worker,
            attempts, error
        {_OF_CAMPAIGN} ORDER BY t.id"""
    return [TrajectoryStatus._make(row) for row in execute(engine, sql, name=name)]
