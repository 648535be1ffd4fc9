"""The first bound: the best selection if a discipline's sessions were one long session."""

import numpy as np
from numpy.typing import NDArray

from planner.solve.base.solution import IMPOSSIBLE
from planner.solve.packing.by_duration import CasesByDuration


class Knapsack:
    """One dynamic program answers for every total capacity up to the cases' own limit."""

    def __init__(self, cases: CasesByDuration) -> None:
        self._needed = list(cases.needed.elements())
        self._size = max(0, min(cases.total, cases.slots) - sum(self._needed))
        self._taken = []
        promised = sum(item.points for item in cases.items if item.case.must_do)
        self._best = best = np.full(self._size + 1, promised, dtype=np.int64)
        self._optional = [i for i in cases.items if not i.case.must_do and i.slots <= self._size]
        for item in self._optional:
            with_it = best[: -item.slots] + item.points
            better = with_it > best[item.slots :]
            self._taken.append(np.packbits(better).tobytes())
            np.maximum(best[item.slots :], with_it, out=best[item.slots :])

    def bounds(self, capacities: NDArray[np.int64] | int) -> NDArray[np.float64]:
        """Points for each total capacity, `IMPOSSIBLE` if the must-do cases exceed it."""
        left = capacities - sum(self._needed)
        return np.where(left < 0, IMPOSSIBLE, self._best[np.clip(left, 0, self._size)])

    def selection(self, capacity: int) -> list[int]:
        """The durations of the cases behind the bound."""
        left = min(capacity - sum(self._needed), self._size)
        chosen = list(self._needed)
        for item, taken in zip(reversed(self._optional), reversed(self._taken), strict=True):
            at = left - item.slots
            if at >= 0 and taken[at >> 3] & (128 >> (at & 7)):
                chosen.append(item.slots)
                left = at
        return chosen
