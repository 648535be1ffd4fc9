"""A discipline's cases by duration, which is all that packing needs to know of them.

Cases of one duration differ only in score, so a selection is a count for each duration: so many
of the best.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain

from planner.solve.base.demand import Item, slots_of
from planner.solve.base.solution import IMPOSSIBLE

#: The durations in each bin.
Packing = list[list[int]]


class CasesByDuration:
    def __init__(self, items: Iterable[Item], longest: int, total: int) -> None:
        """Keep what can count in bins of at most `longest` slots each and `total` together."""
        self.longest, self.total = longest, total
        self.items: list[Item] = []
        points: dict[int, list[int]] = {}
        self.needed = Counter[int]()
        for item in items:
            if item.case.must_do:
                self.needed[item.slots] += 1
            elif (
                not item.points
                or item.slots > longest
                or len(points.get(item.slots, ())) >= total // item.slots
            ):
                continue
            points.setdefault(item.slots, []).append(item.points)
            self.items.append(item)
        #: By duration, longest first: the cases' points, the needed ones and then the best.
        self.points = dict(sorted(points.items(), reverse=True))
        self.sums = {slots: [0, *accumulate(own)] for slots, own in self.points.items()}
        self.slots = slots_of(self.items)
        self.all_points = sum(item.points for item in self.items)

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
        wanted[item.slots] -= 1
        (booked if wanted[item.slots] >= 0 else waiting).append(item)
    return booked, waiting
