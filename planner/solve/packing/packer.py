"""A discipline's best value in given sessions, narrowed from both sides in steps of rising cost.

It knows sessions only as bins with a capacity, and neither their days nor their rooms.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from planner.solve.base.budget import Budget
from planner.solve.base.demand import Item
from planner.solve.base.solution import floored
from planner.solve.packing.arcflow import pack_exactly
from planner.solve.packing.by_duration import CasesByDuration, Packing, split
from planner.solve.packing.first_fit import first_fit
from planner.solve.packing.knapsack import Knapsack
from planner.solve.packing.patterns import Patterns, Prices
from planner.solve.packing.subset_sum import fit


class Effort(IntEnum):
    """The steps: subset sums, the pattern LP, rounding that LP, and arc-flow in SCIP."""

    NONE = 0
    FIT = 1
    PRICE = 2
    DIVE = 3
    EXACT = 4


@dataclass
class Bracket:
    """`packing` is worth `lower` points, and none more than `upper`. Each may be `IMPOSSIBLE`."""

    capacities: tuple[int, ...]
    packing: Packing
    lower: float
    upper: float
    effort: Effort = Effort.NONE
    prices: Prices | None = None

    @property
    def closed(self) -> bool:
        return self.lower >= self.upper


class Packer:
    def __init__(self, items: Iterable[Item], sizes: Sequence[int], total: int) -> None:
        """For any bins of the capacities in `sizes` that hold at most `total` slots together."""
        self.cases = CasesByDuration(items, max(sizes, default=0), total)
        self.knapsack = Knapsack(self.cases)
        #: All the prices found so far. Each bounds every set of bins.
        self.prices: list[Prices] = []
        self._sizes = [size for size in sizes if size > 0]
        self._patterns: Patterns | None = None
        self._brackets: dict[tuple[int, ...], Bracket] = {}

    def narrow(
        self, capacities: Iterable[int], effort: Effort, budget: Budget, upper: float = math.inf
    ) -> Bracket:
        """Work on the bins, largest first, up to the effort. `upper` is a bound known otherwise."""
        key = tuple(sorted((size for size in capacities if size > 0), reverse=True))
        if key not in self._brackets:
            bound = floored(float(self.knapsack.bounds(sum(key))))
            self._brackets[key] = Bracket(key, [[] for _ in key], self.cases.value([]), bound)
        bracket = self._brackets[key]
        bracket.upper = min(bracket.upper, upper)
        steps = (self._fit, self._price, self._dive, self._solve)
        while not bracket.closed and bracket.effort < effort and not budget.spent:
            steps[bracket.effort](bracket, budget)
            if bracket.effort + 1 == Effort.EXACT and not bracket.closed:
                break  # Out of time, and to be tried again if more is given.
            bracket.effort = Effort(bracket.effort + 1)
        return bracket

    def _offer(self, bracket: Bracket, packing: Packing) -> None:
        """Top the packing up, and keep it if it is the best so far."""
        if self.cases.value(packing) < bracket.upper:
            free = [size - sum(own) for size, own in zip(bracket.capacities, packing, strict=True)]
            _, waiting = split(self.cases.items, packing)
            pairs = zip(packing, first_fit(waiting, free), strict=True)
            packing = [own + [item.slots for item in added] for own, added in pairs]
        if (value := self.cases.value(packing)) > bracket.lower:
            bracket.packing, bracket.lower = packing, value

    def _fit(self, bracket: Bracket, budget: Budget) -> None:
        capacity = sum(bracket.capacities)
        if bracket.upper == self.knapsack.bounds(capacity):
            tries = 8 + self.cases.longest // 4
            self._offer(bracket, fit(self.knapsack.selection(capacity), bracket.capacities, tries))

    def _price(self, bracket: Bracket, budget: Budget) -> None:
        if self._patterns is None:
            self._patterns = Patterns(self.cases, self._sizes)
        for capacity, content in zip(bracket.capacities, bracket.packing, strict=True):
            self._patterns.add(capacity, content)
        if prices := self._patterns.prices(bracket.capacities, budget):
            if bracket.prices is None:
                self.prices.append(prices)
            bracket.prices = prices
            bracket.upper = min(bracket.upper, floored(prices.bound(bracket.capacities)))

    def _dive(self, bracket: Bracket, budget: Budget) -> None:
        """Keep the contents that the LP uses most, and fill the other bins as in the first step."""
        self._price(bracket, budget)
        if self._patterns is None or budget.spent:
            return
        packing: Packing = [[] for _ in bracket.capacities]
        left = Counter({slots: len(points) for slots, points in self.cases.points.items()})
        for times, capacity, content in self._patterns.solution():
            for _ in range(int(times + 1e-6)):
                bins = enumerate(bracket.capacities)
                at = next(at for at, size in bins if size == capacity and not packing[at])
                packing[at] = list((Counter(content) & left).elements())
                left -= Counter(packing[at])
        if empty := [at for at, own in enumerate(packing) if not own]:
            _, waiting = split(self.cases.items, packing)
            sizes = [bracket.capacities[at] for at in empty]
            rest = Knapsack(CasesByDuration(waiting, max(sizes), sum(sizes)))
            for at, own in zip(empty, fit(rest.selection(sum(sizes)), sizes, 8), strict=True):
                packing[at] = own
        self._offer(bracket, packing)

    def _solve(self, bracket: Bracket, budget: Budget) -> None:
        if bracket.prices is None:
            return  # The pattern LP was cut short. The bracket stays open, so nothing is claimed.
        floor = max(0, bracket.lower + 1)
        packing, bound = pack_exactly(
            self.cases, bracket.capacities, bracket.prices, floor, bracket.upper, budget
        )
        if packing:
            self._offer(bracket, packing)
        bracket.upper = max(bracket.lower, floored(min(bracket.upper, bound)))
