"""The first bound: the best selection if a discipline's sessions were one long session."""

import numpy as np
from numpy.typing import NDArray

from planner.solve.base.solution import IMPOSSIBLE
from planner.solve.packing.by_duration import CasesByDuration, Limits


class Knapsack:
    """One dynamic program answers for every total capacity up to `total`, within the limits."""

    def __init__(self, cases: CasesByDuration, limits: Limits, total: int) -> None:
        self._certain = cases.listed(limits.least)
        ranges = zip(cases.points.items(), *(side.tolist() for side in limits), strict=True)
        optional = [(slots, p) for (slots, own), least, most in ranges for p in own[least:most]]
        self._size = max(0, min(total - sum(self._certain), sum(slots for slots, _ in optional)))
        self._best = best = np.full(self._size + 1, max(0, cases.value([self._certain])), np.int64)
        self._steps = []
        # Once a case adds nothing at any capacity, neither can a later one of its duration.
        useless = {slots for slots in cases.points if slots > self._size}
        for slots, points in sorted(optional, key=lambda case: -(case[1] // case[0])):
            if slots in useless:
                continue
            with_it, without = best[:-slots] + points, best[slots:]
            if np.count_nonzero(better := with_it > without):
                self._steps.append((slots, np.packbits(better).tobytes()))
                np.maximum(without, with_it, out=without)
            else:
                useless.add(slots)

    def bounds(self, capacities: NDArray[np.int64]) -> NDArray[np.float64]:
        """Points for each total capacity, `IMPOSSIBLE` if the certain cases exceed it."""
        left = capacities - sum(self._certain)
        return np.where(left < 0, IMPOSSIBLE, self._best.take(left, mode="clip"))

    def bound(self, capacity: int) -> float:
        left = capacity - sum(self._certain)
        return IMPOSSIBLE if left < 0 else int(self._best[min(left, self._size)])

    def selection(self, capacity: int) -> list[int]:
        """The durations of the cases behind the bound."""
        left, chosen = min(capacity - sum(self._certain), self._size), list(self._certain)
        for slots, taken in reversed(self._steps):
            at = left - slots
            if at >= 0 and taken[at >> 3] & (128 >> (at & 7)):
                chosen.append(slots)
                left = at
        return chosen
