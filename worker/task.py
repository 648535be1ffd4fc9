"""The one Celery task. It runs in the worker's child processes."""

import logging
import os
import signal
import threading
import time
from contextlib import suppress
from functools import cache, partial
from typing import Any

from celery import shared_task, signals
from celery.exceptions import Ignore
from sqlalchemy import Engine

from planner.errors import InputError, StoppedError
from planner.model.plugins import package_of
from planner.model.scores import plugins_in
from planner.store import jobs
from planner.store.campaigns import read_campaign, take_over
from planner.store.engine import DatabaseDownError, connect
from planner.store.provenance import installed
from worker.app import TASK
from worker.attempt import AttemptFailedError, UnfinishedError, attempt
from worker.broker import Broker, BrokerDownError
from worker.coordinator import top_up
from worker.lease import patiently
from worker.row import FlowerRow
from worker.settings import WorkerSettings, beat_seconds, lease_seconds

#: Asks a child to hand back its job and exit. The pool has its own uses for the usual signals.
LEAVE = signal.SIGUSR2

log = logging.getLogger(__name__)

_stop: threading.Event | None = None
_leaving = False


@shared_task(name=TASK, bind=True, throws=(AttemptFailedError,))  # type: ignore[untyped-decorator]
def trajectory(task: Any, trajectory_id: int) -> str:
    global _stop
    _stop = threading.Event()
    try:
        with FlowerRow(_connections()[2], task.request) as row:
            try:
                return _run(task.request.hostname, trajectory_id, _stop, row)
            except (UnfinishedError, StoppedError) as reason:
                row.revoke(str(reason))
        # Or Celery would report a success.
        raise Ignore
    finally:
        _stop = None
        if _leaving:
            os._exit(0)


def _run(worker: str, trajectory_id: int, stop: threading.Event, row: FlowerRow) -> str:
    settings, engine, broker = _connections()
    job = patiently(partial(jobs.find_job, engine, trajectory_id), stop)
    if job is None:
        raise UnfinishedError("nothing to do: it was deleted")
    if lack := patiently(partial(_lacking, engine, job), stop):
        raise UnfinishedError(_refuse(engine, job, worker, lack, stop))
    if installed().supersedes(job.versions):
        log.warning("%s was started by %s. Carrying it on.", job.campaign, job.versions)
        patiently(partial(take_over, engine, job.campaign, job.versions), stop)
    elif not installed().compatible_with(job.versions):
        lack = f"has {installed()}. The campaign needs {job.versions}."
        raise UnfinishedError(_refuse(engine, job, worker, lack, stop))
    with suppress(BrokerDownError, DatabaseDownError):
        top_up(engine, broker, settings.campaign)
    held = patiently(partial(jobs.claim, engine, job, worker, os.getpid(), lease_seconds()), stop)
    if held is None:
        raise UnfinishedError("nothing to do: it is taken, done or cancelled")
    row.begin(job)
    try:
        outcome = attempt(engine, held, stop, row, settings.censored)
    except UnfinishedError as reason:
        log.info("%s, %s: %s", job.campaign, job.trajectory, reason)
        raise
    log.info("%s, %s: %s", job.campaign, job.trajectory, outcome)
    return outcome


@cache
def _connections() -> tuple[WorkerSettings, Engine, Broker]:
    """Made in the child, since no connection survives a fork."""
    settings = WorkerSettings.inherited()
    return settings, connect(settings.db, ping=False), Broker(settings.broker, settings.queue)


def _lacking(engine: Engine, job: jobs.Job) -> str | None:
    """In words, a package that the job needs and that this worker lacks in that very version."""
    for kind, name in plugins_in([job.trajectory.policy], [job.trajectory.objective]):
        try:
            needed = read_campaign(engine, job.campaign).package(kind, name)
        except InputError:
            return None  # It was deleted, or is a later release's. The next checks say which.
        if (here := package_of(kind, name)) != needed:
            has = f"has the {kind} {name} from {here}" if here else f"lacks the {kind} {name}"
            return f"{has}. The campaign needs {needed}: install it, and restart the worker."
    return None


def _refuse(engine: Engine, job: jobs.Job, worker: str, lack: str, stop: threading.Event) -> str:
    reason = f"Refused by {worker}, which {lack}"
    log.warning("%s, %s: %s", job.campaign, job.trajectory, reason)
    patiently(partial(jobs.refuse, engine, job, reason), stop)
    # Or this worker, being idle, would take every message from those that can do the job.
    for _ in range(100):
        if not stop.is_set():
            time.sleep(beat_seconds() / 10)
    return reason


@signals.worker_process_init.connect  # type: ignore[untyped-decorator]
def _listen(**_: Any) -> None:
    signal.signal(LEAVE, _leave)


def _leave(*_: Any) -> None:
    global _leaving
    if _stop is None:
        os._exit(0)
    _leaving = True
    _stop.set()
