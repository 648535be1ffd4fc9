"""Keep a claim alive while the solver runs, and notice when it is gone."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self, TypeVar

from sqlalchemy import Engine

from planner.errors import StoppedError
from planner.store import jobs
from planner.store.engine import DatabaseDownError, DatabaseRefusalError
from worker.settings import beat_seconds

T = TypeVar("T")

_MAX_REFUSALS = 3

log = logging.getLogger(__name__)


class Lease:
    """Renews in a thread, and sets `stop` if the job was cancelled or went to another worker."""

    def __init__(self, engine: Engine, held: jobs.Claim, stop: threading.Event) -> None:
        self._engine, self._held, self._stop = engine, held, stop
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="lease", daemon=True)
        self.renewed()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()

    def renewed(self) -> None:
        """A stored week renews the lease too, which saves the thread a write."""
        self._renewed_at = time.monotonic()

    def _keep(self) -> None:
        beat = beat_seconds()
        while not self._ended.wait(beat):
            if time.monotonic() - self._renewed_at < beat / 2:
                continue
            # Only the database can say that the lease is lost, so an outage stops nothing.
            with suppress(DatabaseDownError):
                if not jobs.renew(self._engine, self._held):
                    self._stop.set()
                    return


def patiently(action: Callable[[], T], stop: threading.Event) -> T:
    """Wait for the database however long it takes. Its outage is no fault of the job's.

    A statement that the server refuses, as for its time limit, is tried only a few times.
    """
    failures = refusals = 0
    while True:
        try:
            return action()
        except DatabaseDownError as error:
            failures += 1
            refusals += isinstance(error, DatabaseRefusalError)
            if refusals == _MAX_REFUSALS:
                raise
            # The first failure is often just a connection from before a restart.
            if failures == 2:
                log.warning("%s Waiting for it.", error)
        if stop.is_set():
            raise StoppedError("Stopped while waiting for the database.")
        time.sleep(min(beat_seconds(), 0.05 * failures))
