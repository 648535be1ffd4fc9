"""What is known so far about a discipline's best value in given bins."""

from planner.solve.base.solution import IMPOSSIBLE
from planner.solve.packing.by_duration import CasesByDuration, Packing, split
from planner.solve.packing.first_fit import first_fit


class Bracket:
    """`packing` is worth `lower` points, and none more than `upper`. Each may be `IMPOSSIBLE`."""

    def __init__(self, cases: CasesByDuration, capacities: tuple[int, ...], upper: float) -> None:
        self.cases, self.capacities, self.upper = cases, capacities, upper
        self.packing: Packing = [[] for _ in capacities]
        self.lower = cases.value([])

    @property
    def closed(self) -> bool:
        return self.lower >= self.upper

    @property
    def floor(self) -> float:
        """The least value that would be an improvement."""
        return 0 if self.lower == IMPOSSIBLE else self.lower + self.cases.step

    def offer(self, packing: Packing) -> None:
        """Top the packing up, and keep it if it is the best so far."""
        free = [size - sum(own) for size, own in zip(self.capacities, packing, strict=True)]
        if self.cases.value(packing) < self.upper and max(free) >= self.cases.durations[-1]:
            _, waiting = split(self.cases.items, packing)
            pairs = zip(packing, first_fit(waiting, free), strict=True)
            packing = [own + [item.slots for item in added] for own, added in pairs]
        if (value := self.cases.value(packing)) > self.lower:
            self.packing, self.lower = packing, value
