"""How long a solve may still run, and who is told how it is going."""

import math
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from planner.errors import StoppedError


class Progress(NamedTuple):
    """The seconds spent, the best value found and the bound on it. None until there is one."""

    seconds: float
    value: float | None
    bound: float | None


#: Set this to follow every solve that the thread starts, however deep in its calls.
WATCHER: ContextVar[Callable[[Progress], None] | None] = ContextVar("watcher", default=None)


@dataclass(frozen=True)
class Budget:
    """A deadline on `time.perf_counter`, and the caller's ways to stop a solve and to follow it.

    `watcher` is called in the solving thread whenever the value or the bound has moved, which may
    be many times a second. It should be quick, and what it raises ends the solve.
    """

    deadline: float = math.inf
    stop: threading.Event | None = None
    watcher: Callable[[Progress], None] | None = field(default_factory=WATCHER.get)
    #: The seconds that were given. Unlike the time left, they are the same on every machine.
    limit: float = math.inf
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        """The time left. Every loop asks for it, so this is also where a stop is noticed."""
        if self.stop is not None and self.stop.is_set():
            raise StoppedError("The solve was stopped.")
        return max(0.0, self.deadline - time.perf_counter())

    @property
    def spent(self) -> bool:
        return self.seconds == 0

    def portion(self, fraction: float) -> "Budget":
        """A part of the time left, so that later steps get theirs."""
        deadline = time.perf_counter() + fraction * self.seconds
        return replace(self, deadline=deadline, limit=fraction * self.limit)

    def unlimited(self) -> "Budget":
        return replace(self, deadline=math.inf, limit=math.inf)

    def unwatched(self) -> "Budget":
        """For a side problem, whose values and bounds are not those of the week."""
        return replace(self, watcher=None)

    def report(self, value: float, bound: float) -> None:
        """Tell the watcher. A search gives points without the pinned cases, infinite if unknown."""
        if self.watcher:
            known = (points if math.isfinite(points) else None for points in (value, bound))
            self.watcher(Progress(time.perf_counter() - self.started, *known))
