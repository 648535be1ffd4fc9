"""How long a solve may still run."""

import math
import threading
import time
from dataclasses import dataclass

from planner.errors import StoppedError


@dataclass(frozen=True)
class Budget:
    """A deadline on `time.perf_counter`, and the caller's way to stop before it."""

    deadline: float = math.inf
    stop: threading.Event | None = None

    @property
    def seconds(self) -> float:
        """The time left. Every loop asks for it, so this is also where a stop is noticed."""
        if self.stop is not None and self.stop.is_set():
            raise StoppedError("The solve was stopped.")
        return max(0.0, self.deadline - time.perf_counter())

    @property
    def spent(self) -> bool:
        return self.seconds == 0

    def share(self, fraction: float) -> "Budget":
        """A part of the time left, so that later steps get theirs."""
        return Budget(time.perf_counter() + fraction * self.seconds, self.stop)

    def unlimited(self) -> "Budget":
        return Budget(stop=self.stop)
