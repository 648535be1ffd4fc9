"""A discipline's cases by duration, which is all that packing needs to know of them.

Cases of one duration differ only in score, so a selection is a count for each duration, and means
that many of its best cases.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.solve.base.demand import Item
from planner.solve.base.solution import IMPOSSIBLE

#: The durations in each bin.
Packing = list[list[int]]
#: A count for each of `CasesByDuration.durations`.
Counts = NDArray[np.int64]


class Limits(NamedTuple):
    """The selections that take from `least` to `most` cases of each duration."""

    least: Counts
    most: Counts

    def split(self, at: int, count: int) -> tuple["Limits", "Limits"]:
        """Those with fewer than `count` cases of one duration, and those with at least as many."""
        least, most = self.least.copy(), self.most.copy()
        most[at], least[at] = count - 1, count
        return Limits(self.least, most), Limits(least, self.most)


class CasesByDuration:
    def __init__(self, items: Iterable[Item], longest: int, total: int) -> None:
        """Keep what can count in bins of at most `longest` slots each and `total` together."""
        self.longest, self.total = longest, total
        self.items: list[Item] = []
        points: dict[int, list[int]] = {}
        self.needed = Counter[int]()
        for item in items:
            slots, own = item.slots, points.get(item.slots, ())
            if item.case.must_do:
                self.needed[slots] += 1
            elif not item.points or slots > longest or len(own) >= total // slots:
                continue
            points.setdefault(slots, []).append(item.points)
            self.items.append(item)
        #: By duration, longest first: the cases' points, the needed ones and then the best.
        self.points = dict(sorted(points.items(), reverse=True))
        self.sums = {slots: [0, *accumulate(own)] for slots, own in self.points.items()}
        self.durations = np.array(list(self.points), dtype=np.int64)
        #: Every value is a multiple of this.
        self.step = math.gcd(*chain.from_iterable(points.values())) or 1
        every = self.counts(item.slots for item in self.items)
        self.limits = Limits(self.counts(self.needed.elements()), every)

    def counts(self, durations: Iterable[int]) -> Counts:
        taken = Counter(durations)
        return np.array([taken.get(slots, 0) for slots in self.points], dtype=np.int64)

    def listed(self, counts: Counts) -> list[int]:
        """Each duration as often as it is counted, longest first."""
        return list(self.durations.repeat(counts).tolist())

    def value(self, packing: Sequence[Sequence[int]]) -> float:
        """The packing's points, or `IMPOSSIBLE` if it leaves out a case that must be done."""
        taken = Counter(chain.from_iterable(packing))
        if any(taken[slots] < count for slots, count in self.needed.items()):
            return IMPOSSIBLE
        return sum(self.sums[slots][count] for slots, count in taken.items())


def split(items: Iterable[Item], packing: Packing) -> tuple[list[Item], list[Item]]:
    """The items that the packing books, which are the first of each duration, and the others."""
    wanted, booked, waiting = Counter(chain.from_iterable(packing)), list[Item](), list[Item]()
    for item in items:
        if wanted.get(item.slots):
            wanted[item.slots] -= 1
            booked.append(item)
        else:
            waiting.append(item)
    return booked, waiting
