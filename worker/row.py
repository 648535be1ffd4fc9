"""Tell Flower what one job is doing. Flower ignores a task's own state, so this sends events."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

from planner.solve.base.budget import WATCHER, Progress
from planner.store.jobs import Job
from worker.broker import Broker, BrokerDownError
from worker.settings import beat_seconds

PROGRESS = "task-progress"


class FlowerRow:
    """A thread sends the row once a beat, so a slow broker never holds up the solve.

    From `begin` until the block ends, that thread is the only user of `broker`.
    """

    def __init__(self, broker: Broker, request: Any) -> None:
        self._broker, self._worker = broker, request.hostname
        self._row = {"uuid": request.id, "started": time.time()}
        self._solve: tuple[int, float, Progress | None] | None = None
        self._revoked: str | None = None
        self._ended = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._thread:
            self._thread.join()
        if self._revoked:
            self._send("task-revoked", self._revoked)

    def begin(self, job: Job) -> None:
        self._row |= {"name": str(job.trajectory), "args": job.campaign}
        self._thread = threading.Thread(target=self._keep, args=[job], name="row", daemon=True)
        self._thread.start()

    @contextmanager
    def solving(self, week: int) -> Iterator[None]:
        """Follow the solves that this thread runs within the block."""
        began = time.monotonic()

        def watch(found: Progress | None) -> None:
            self._solve = week, began, found

        watch(None)
        token = WATCHER.set(watch)
        try:
            yield
        finally:
            WATCHER.reset(token)

    def revoke(self, reason: str) -> None:
        """End the row as REVOKED: neither a success nor a failure."""
        self._revoked = reason

    def _keep(self, job: Job) -> None:
        while not self._ended.wait(beat_seconds()):
            self._send(PROGRESS, self._line(job))

    def _line(self, job: Job) -> str:
        if self._solve is None:
            return "starting"
        week, began, found = self._solve
        line = f"week {week}/{job.weeks}: {time.monotonic() - began:.1f} s"
        if found and found.value is not None:
            line += f", best {found.value:,.16g}"
            if found.bound is not None:
                line += f", gap {(found.bound - found.value) / (abs(found.bound) or 1):.3%}"
        return line

    def _send(self, event: str, line: str) -> None:
        with suppress(BrokerDownError):
            self._broker.announce(self._worker, event, **self._row, result=line)
