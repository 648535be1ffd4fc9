"""Who owns a trajectory.

Each change is one statement. A worker that freezes or is cut off between two of them holds no
lock, and once its token is gone nothing that it does has any effect.
"""

import json
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Engine

from planner.simulation.campaign import Trajectory
from planner.store.engine import execute
from planner.store.provenance import Versions

MAX_ATTEMPTS = 3

ErrorKind = Literal["no-schedule"]

_HELD = "id = :id AND token = :token"
_HANDED_BACK = "state = 'queued', token = NULL, attempts = attempts - 1"
_ATTEMPT_LOST = f"""
    state = CASE WHEN attempts < {MAX_ATTEMPTS} THEN 'queued' ELSE 'failed' END, token = NULL"""


@dataclass(frozen=True)
class Job:
    """What never changes about a trajectory. `weeks` is how many it is to have."""

    id: int
    campaign: str
    trajectory: Trajectory
    weeks: int
    versions: Versions


@dataclass(frozen=True)
class Claim:
    """The right to store a job's next weeks, for as long as the lease is renewed."""

    job: Job
    token: str
    lease_seconds: float
    checkpoint: dict[str, Any] | None


def find_job(engine: Engine, trajectory_id: int) -> Job | None:
    sql = """
        SELECT policy, objective, scenario, replication, name, weeks, planner_version,
            solver_version
        FROM trajectories t JOIN campaigns c ON c.id = t.campaign_id WHERE t.id = :id"""
    for row in execute(engine, sql, id=trajectory_id):
        versions = Versions(row.planner_version, row.solver_version)
        return Job(trajectory_id, row.name, Trajectory._make(row[:4]), row.weeks, versions)
    return None


def claim(engine: Engine, job: Job, worker: str, pid: int, lease_seconds: float) -> Claim | None:
    """Take a queued job. Of any number of callers, one succeeds.

    The id alone is not enough: after a deletion or a restore, it may belong to another job.
    """
    sql = """
        UPDATE trajectories SET state = 'running', token = :token, worker = :worker, pid = :pid,
            attempts = attempts + 1, lease_until = {now} + :lease, published_at = NULL,
            started_at = COALESCE(started_at, {now}), error_kind = NULL
        WHERE id = :id AND state = 'queued' AND policy = :policy AND objective = :objective
            AND scenario = :scenario AND replication = :replication
            AND campaign_id = (SELECT id FROM campaigns WHERE name = :name AND weeks = :weeks)
        RETURNING checkpoint"""
    token = secrets.token_hex(16)
    which = {"id": job.id, "name": job.campaign, "weeks": job.weeks, **job.trajectory._asdict()}
    for row in execute(
        engine, sql, **which, token=token, worker=worker, pid=pid, lease=lease_seconds
    ):
        return Claim(job, token, lease_seconds, row.checkpoint and json.loads(row.checkpoint))
    return None


def renew(engine: Engine, held: Claim) -> bool:
    """False once the job was cancelled or given to another worker."""
    return _change(engine, held, "lease_until = {now} + :lease", lease=held.lease_seconds)


def release(engine: Engine, held: Claim) -> bool:
    """Hand the job back, at no cost to its attempts."""
    return _change(engine, held, _HANDED_BACK)


def release_all(engine: Engine, worker: str) -> None:
    """Hand back what a worker that was stopped on purpose had no time to."""
    sql = f"UPDATE trajectories SET {_HANDED_BACK} WHERE state = 'running' AND worker = :worker"
    execute(engine, sql, worker=worker)


def fail(engine: Engine, held: Claim, error: str, kind: ErrorKind | None = None) -> bool:
    """End an attempt. The job is queued again unless that was its last."""
    changes = f"{_ATTEMPT_LOST}, error = :error, error_kind = :kind"
    return _change(engine, held, changes, error=error, kind=kind)


def _change(engine: Engine, held: Claim, changes: str, **values: Any) -> bool:
    sql = f"UPDATE trajectories SET {changes} WHERE {_HELD} RETURNING id"
    return bool(execute(engine, sql, id=held.job.id, token=held.token, **values))


def refuse(engine: Engine, job: Job, reason: str) -> None:
    """Leave the job queued for another worker, with the reason where its submitter sees it.

    It goes to the back, or jobs that no worker takes would fill the broker's short queue for ever.
    """
    sql = """
        UPDATE trajectories SET error = :reason,
            turn = 1 + (SELECT MAX(turn) FROM trajectories WHERE state = 'queued')
        WHERE id = :id AND state = 'queued'"""
    execute(engine, sql, id=job.id, reason=reason)


def expire_leases(engine: Engine) -> int:
    """End the attempts whose workers have gone silent, and count them."""
    sql = f"""
        UPDATE trajectories SET {_ATTEMPT_LOST},
            error = 'Week ' || (weeks_done + 1) || ': the worker ' || worker || ' went silent.'
        WHERE id IN (SELECT id FROM trajectories
            WHERE state = 'running' AND lease_until < {{now}} {{skip_locked}})
        RETURNING id"""
    return len(execute(engine, sql))


def busy_processes(engine: Engine, worker: str) -> list[int]:
    sql = "SELECT pid FROM trajectories WHERE state = 'running' AND worker = :worker"
    return [row.pid for row in execute(engine, sql, worker=worker)]


def process_died(engine: Engine, worker: str, pid: int) -> None:
    """End the attempt of a process known to be dead, without waiting for its lease."""
    sql = f"""
        UPDATE trajectories SET {_ATTEMPT_LOST},
            error = 'Week ' || (weeks_done + 1) || ': its process on ' || worker
                || ' crashed or was killed, perhaps for lack of memory.'
        WHERE state = 'running' AND worker = :worker AND pid = :pid"""
    execute(engine, sql, worker=worker, pid=pid)


def take_unpublished(engine: Engine, count: int, campaign: str | None = None) -> list[Job]:
    """The next jobs in turn that have no message, marked as having one."""
    only = "AND campaign_id = (SELECT id FROM campaigns WHERE name = :name)" if campaign else ""
    sql = f"""
        WITH due AS MATERIALIZED (
            SELECT id FROM trajectories WHERE state = 'queued' AND published_at IS NULL {only}
            ORDER BY turn, id LIMIT :count {{skip_locked}})
        UPDATE trajectories SET published_at = {{now}} WHERE id IN (SELECT id FROM due)
        RETURNING turn, id"""
    taken = sorted(map(tuple, execute(engine, sql, count=count, name=campaign)))
    return [job for _, key in taken if (job := find_job(engine, key))]


def reconcile_messages(engine: Engine, in_broker: Iterable[int], grace_seconds: float) -> None:
    """Note which messages the broker holds. One not seen for the grace period counts as lost."""
    seen = ", ".join(str(int(key)) for key in in_broker) or "NULL"
    sql = f"""
        UPDATE trajectories SET published_at = CASE WHEN id IN ({seen}) THEN {{now}} END
        WHERE id IN (SELECT id FROM trajectories
            WHERE state = 'queued' AND published_at IS NOT NULL
                AND (id IN ({seen}) OR published_at <= {{now}} - :grace) {{skip_locked}})"""
    execute(engine, sql, grace=grace_seconds)
