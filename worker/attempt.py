"""One attempt at a trajectory: from the last stored week to the end, or until it is stopped."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from sqlalchemy import Engine

from planner.errors import NoScheduleError, PlannerError, StoppedError
from planner.simulation.campaign import Campaign
from planner.simulation.step import State, resume, start, step
from planner.store import jobs
from planner.store.campaigns import read_campaign
from planner.store.engine import DatabaseDownError
from planner.store.weeks import operated, store_week
from worker.lease import Lease, patiently
from worker.row import FlowerRow

log = logging.getLogger(__name__)


class AttemptFailedError(Exception):
    """The attempt ended in an error, which is stored with the trajectory."""


class UnfinishedError(Exception):
    """The job was not taken to its end, through no fault of its own."""


def attempt(
    engine: Engine,
    held: jobs.Claim,
    stop: threading.Event,
    row: FlowerRow,
    censor: Callable[[str], str],
) -> str:
    """Finish the job and describe its last week, or raise. `censor` gets any error's text."""
    job, stored = held.job, held.checkpoint["week"] if held.checkpoint else 0
    line = ""
    try:
        with Lease(engine, held, stop) as lease:
            campaign, state = patiently(partial(_restored, engine, held), stop)
            while stored < job.weeks and not stop.is_set():
                at_start, began = () if stored else state.lists(), time.perf_counter()
                with row.solving(stored + 1):
                    result, state = step(campaign, job.trajectory, state, stop)
                week = result, state.checkpoint(), time.perf_counter() - began, at_start
                if not patiently(partial(store_week, engine, held, *week), stop):
                    break
                lease.renewed()
                stored = state.week
                line = f"week {stored}/{job.weeks}, {result.indicators.status}"
    except StoppedError:
        pass
    except Exception as error:
        expected = isinstance(error, PlannerError)
        cause = str(error) if expected else f"{type(error).__name__}: {error}"
        text = censor(f"Week {stored + 1}: {cause}").replace("\0", "")[:4000]
        level = logging.INFO if expected else logging.ERROR
        log.log(level, "%s, %s: %s", job.campaign, job.trajectory, text, exc_info=not expected)
        kind: jobs.ErrorKind | None = "no-schedule" if isinstance(error, NoScheduleError) else None
        with suppress(StoppedError, DatabaseDownError):
            patiently(partial(jobs.fail, engine, held, text, kind), stop)
        raise AttemptFailedError(text) from None
    if stored == job.weeks:
        return line
    # The token may still be ours: we are shutting down, or a database crash took back a week.
    with suppress(StoppedError, DatabaseDownError):
        patiently(partial(jobs.release, engine, held), stop)
    raise UnfinishedError(f"stopped after week {stored}/{job.weeks}")


def _restored(engine: Engine, held: jobs.Claim) -> tuple[Campaign, State]:
    job = held.job
    campaign = read_campaign(engine, job.campaign)
    if held.checkpoint is None:
        return campaign, start(campaign, job.trajectory)
    return campaign, resume(campaign, job.trajectory, held.checkpoint, operated(engine, job.id))
