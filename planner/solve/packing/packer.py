"""A discipline's best value in given sessions, narrowed from both sides in steps of rising cost.

It knows sessions only as bins with a capacity, and neither their days nor their rooms.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import cached_property

from planner.solve.base.budget import Budget
from planner.solve.base.demand import Item
from planner.solve.packing.bracket import Bracket
from planner.solve.packing.branching import Search
from planner.solve.packing.by_duration import CasesByDuration
from planner.solve.packing.knapsack import Knapsack
from planner.solve.packing.patterns import Bins, Patterns, Prices
from planner.solve.packing.subset_sum import fit


class Effort(IntEnum):
    """The steps: subset sums, the pattern LP, and then rounds of branch and price."""

    FIT = 1
    PRICE = 2
    DIVE = 3
    #: More rounds than any time limit allows.
    EXACT = 40


class Packer:
    def __init__(self, items: Iterable[Item], sizes: Sequence[int], total: int) -> None:
        """For any bins of the capacities in `sizes` that hold at most `total` slots together."""
        self.cases = CasesByDuration(items, max(sizes, default=0), total)
        self.knapsack = Knapsack(self.cases, self.cases.limits, total)
        #: All the prices found so far. Each bounds every set of bins.
        self.prices: list[Prices] = []
        self._sizes = [size for size in sizes if size > 0]
        self._brackets: dict[tuple[int, ...], Bracket] = {}
        self._searches: dict[Bracket, Search] = {}
        self._efforts = Counter[Bracket]()

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(self.cases, self._sizes)

    def narrow(
        self, capacities: Iterable[int], effort: int, budget: Budget, upper: float = math.inf
    ) -> Bracket:
        """Work on the bins, largest first, up to the effort. `upper` is a bound known otherwise."""
        if (key := _key(capacities)) not in self._brackets:
            bound = self.knapsack.bound(sum(key))
            self._brackets[key] = Bracket(self.cases, key, bound)
        bracket = self._brackets[key]
        bracket.upper = min(bracket.upper, upper)
        while not bracket.closed and self._efforts[bracket] < effort and not budget.spent:
            self._efforts[bracket] += 1
            if self._efforts[bracket] == Effort.FIT:
                self._fit(bracket)
            elif self._efforts[bracket] == Effort.PRICE:
                self._price(bracket, budget)
            else:
                self._searches.setdefault(bracket, Search(bracket, self._patterns)).advance(budget)
        return bracket

    def known(self, capacities: Iterable[int]) -> float:
        """The bound that earlier work on these very bins has reached, if there was any."""
        bracket = self._brackets.get(_key(capacities))
        return bracket.upper if bracket else math.inf

    def _fit(self, bracket: Bracket) -> None:
        bins = bracket.capacities
        if bracket.upper == self.knapsack.bound(sum(bins)):
            selection = self.knapsack.selection(sum(bins))
            bracket.offer(fit(selection, bins, bracket.packing, 10 * len(bins)))

    def _price(self, bracket: Bracket, budget: Budget) -> None:
        for capacity, content in zip(bracket.capacities, bracket.packing, strict=True):
            self._patterns.add(capacity, content)
        bracket.upper = min(bracket.upper, self.price(Counter(bracket.capacities), budget))

    def price(self, bins: Bins, budget: Budget) -> float:
        """The pattern LP's bound for these bins. Its prices join the others."""
        limits = self.cases.limits
        if found := self._patterns.relax(bins, limits, 0 * limits.least, 0, budget):
            self.prices.append(found.prices)
        return found.bound if found else math.inf


def _key(capacities: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted((size for size in capacities if size > 0), reverse=True))
