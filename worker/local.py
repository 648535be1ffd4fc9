"""The Celery worker on this machine, as its launcher sees it."""

import logging
import os
import secrets
import socket
import time
from contextlib import suppress
from dataclasses import replace

from sqlalchemy import Engine

from planner.errors import PlannerError
from planner.store import jobs
from planner.store.engine import DatabaseDownError
from worker.processes import Process, python_module
from worker.settings import WorkerSettings

log = logging.getLogger(__name__)

_MAX_SHORT_LIVES = 5
_SHORT_LIFE_SECONDS = 20
_ENVIRONMENT = {
    # There is a process for each core already.
    "OPENBLAS_NUM_THREADS": "1",
    # Where children are spawned, as on macOS, the tracker warns as it tidies up after our exit.
    "PYTHONWARNINGS": "ignore:semaphore_tracker",
}


class WorkerDownError(PlannerError):
    """The worker ends as soon as it starts."""


class LocalWorker:
    def __init__(
        self, engine: Engine, settings: WorkerSettings, processes: int, verbose: bool
    ) -> None:
        self.name = f"worker-{secrets.token_hex(3)}@{socket.gethostname()}"
        self._engine, self._short_lives = engine, 0
        flags = ["--verbose"] if verbose else []
        self._command = python_module("worker.node", self.name, processes, *flags)
        self._settings = settings
        self._start()

    @property
    def alive(self) -> bool:
        return self._process.alive

    def tend(self) -> None:
        """Free the jobs of dead processes, well before their leases end; replace a dead worker."""
        if self._short_lives >= _MAX_SHORT_LIVES:
            raise WorkerDownError("The worker keeps ending as it starts; its messages are above.")
        ended = not self.alive
        if ended:
            self._process.stop()
        for pid in jobs.busy_processes(self._engine, self.name):
            if ended or not _exists(pid):
                jobs.process_died(self._engine, self.name, pid)
        if ended:
            short = time.monotonic() - self._started < _SHORT_LIFE_SECONDS
            self._short_lives = self._short_lives + 1 if short else 0
            log.warning("The worker %s has ended. Starting it again.", self.name)
            self._start()

    def move_to(self, queue: str) -> None:
        """Hand back the jobs, and start afresh on another queue."""
        self.stop()
        self._settings = replace(self._settings, queue=queue)
        self._start()

    def stop(self) -> None:
        self._process.stop()
        with suppress(DatabaseDownError):
            if jobs.busy_processes(self._engine, self.name):
                jobs.release_all(self._engine, self.name)

    def _start(self) -> None:
        environment = self._settings.environment() | _ENVIRONMENT
        self._process, self._started = Process(self._command, environment), time.monotonic()


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True
