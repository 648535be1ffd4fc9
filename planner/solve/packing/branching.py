"""Close a bracket by branch and price, on the number of cases taken of each duration.

The value depends on those counts alone, and counts that the pattern LP allows can nearly always be
packed. So the tree only chooses cases. Subset sums and dives place them, and SCIP settles the few
selections that these cannot. Every bound is computed here, so none rests on a solver's tolerances.
"""

import heapq
from collections import Counter
from collections.abc import Set
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from planner.solve.base.budget import Budget
from planner.solve.base.solution import IMPOSSIBLE
from planner.solve.packing.arcflow import fit_exactly
from planner.solve.packing.bracket import Bracket
from planner.solve.packing.by_duration import Counts, Limits, Packing
from planner.solve.packing.knapsack import Knapsack
from planner.solve.packing.patterns import Pattern, Patterns, Relaxation
from planner.solve.packing.subset_sum import fit

#: Steps of local search for each bin.
_STEPS = 10


class Node(NamedTuple):
    """Nodes sort by `shortfall`, which is minus their bound, and then the newest first."""

    shortfall: float
    age: int
    limits: Limits


class Search:
    """A best-first search that can be left after any round, and taken up again."""

    def __init__(self, bracket: Bracket, patterns: Patterns) -> None:
        self._bracket, self._patterns, self._cases = bracket, patterns, bracket.cases
        self._bins = Counter(bracket.capacities)
        self._empty: Packing = [[] for _ in bracket.capacities]
        self._ages, self._rounds, self._dive_steps = count(0, -1), 0, 0
        self._open = [Node(-bracket.upper, next(self._ages), self._cases.limits)]
        #: Nodes whose `least` selection has been neither packed nor ruled out.
        self._doubtful: list[Node] = []
        self._tried: set[bytes] = set()

    def advance(self, budget: Budget) -> None:
        """One round: a dive, and some nodes of the tree. Each has twice the work of the last."""
        bracket, quota = self._bracket, 8 << self._rounds
        self._budget, self._failed = budget, False
        if bracket.lower == IMPOSSIBLE:
            self._place_the_needed(quota)
        self._dive_steps = quota + 2 * len(self._empty)
        self._dive(self._cases.limits, self._empty, self._rounds, frozenset())
        for _ in range(quota):
            if not self._open or bracket.closed or self._failed or budget.spent:
                break
            self._branch(heapq.heappop(self._open))
            self._tighten()
        if self._rounds > 2 or not self._open:
            self._settle(quota)
        self._rounds += 1

    def _add(self, bound: float, limits: Limits) -> None:
        heapq.heappush(self._open, Node(-bound, next(self._ages), limits))

    def _tighten(self) -> None:
        """No packing is worth more than the best found, or than the bound of a node still open."""
        bracket = self._bracket
        bounds = (-node.shortfall for node in (*self._open[:1], *self._doubtful))
        highest = max((bound for bound in bounds if bound >= bracket.floor), default=bracket.lower)
        bracket.upper = min(bracket.upper, highest)

    def _branch(self, node: Node) -> None:
        bracket, patterns, bound = self._bracket, self._patterns, -node.shortfall
        if bound < bracket.floor:
            return
        nothing = 0 * node.limits.least
        relaxed = patterns.relax(self._bins, node.limits, nothing, bracket.floor, self._budget)
        if relaxed is None:
            self._failed = True
            self._add(bound, node.limits)
            return
        if (bound := min(bound, relaxed.bound)) < bracket.floor:
            return
        limits = patterns.narrowed(node.limits, relaxed.prices, self._bins, bracket.floor)
        knapsack = Knapsack(self._cases, limits, total := sum(bracket.capacities))
        if bracket.floor <= knapsack.bound(total) <= bound:
            bound = knapsack.bound(total)
            self._pack(self._cases.counts(knapsack.selection(total)), relaxed)
        if min(bound, knapsack.bound(total)) < bracket.floor:
            return
        counts = relaxed.counts.clip(*limits)
        if (parts := np.abs(counts - counts.round())).max() > 1e-5:
            at = int((self._cases.durations * parts).argmax())
            for child in limits.split(at, int(counts[at]) + 1):
                self._add(bound, child)
            return
        self._pack(selection := counts.round().astype(np.int64), relaxed)
        if bound >= bracket.floor:
            # Set apart the selections that hold all of this one, which cannot fit unless it does.
            for at in np.flatnonzero(selection > limits.least).tolist():
                fewer, limits = limits.split(at, selection[at])
                self._add(bound, fewer)
            self._doubtful.append(Node(-bound, next(self._ages), limits))

    def _place_the_needed(self, nodes: int) -> None:
        """Any valid packing starts from the must-do cases, so see first whether they fit."""
        needed, bins = self._cases.listed(self._cases.limits.least), self._bracket.capacities
        self._bracket.offer(fit(needed, bins, self._empty, _STEPS * len(bins)))
        if self._bracket.lower == IMPOSSIBLE and self._fits(needed, nodes) is False:
            self._bracket.upper = IMPOSSIBLE

    def _settle(self, nodes: int) -> None:
        """Let SCIP decide the best doubtful selections."""
        for node in sorted(self._doubtful)[: 1 + nodes // 16]:
            bound, limits = -node.shortfall, node.limits
            durations = self._cases.listed(limits.least)
            fits = bound >= self._bracket.floor and self._fits(durations, nodes)
            if fits is not None:
                self._doubtful = [other for other in self._doubtful if other is not node]
            for at in np.flatnonzero(limits.most > limits.least).tolist() if fits else ():
                limits, more = limits.split(at, limits.least[at] + 1)
                self._add(bound, more)
        self._tighten()

    def _fits(self, durations: list[int], nodes: int) -> bool | None:
        """Whether they all fit; None if SCIP cannot tell in so many nodes."""
        packing, proven = fit_exactly(durations, self._bracket.capacities, nodes, self._budget)
        if packing:
            self._bracket.offer(packing)
        return packing is not None if proven else None

    def _pack(self, selection: Counts, relaxed: Relaxation) -> None:
        """Try to fit a selection: from the LP's patterns by subset sums, and then by a dive."""
        if selection.tobytes() in self._tried:
            return
        self._tried.add(selection.tobytes())
        bracket, packing, durations = self._bracket, self._empty, self._cases.listed(selection)
        left = Counter(durations)
        for pattern, times in relaxed.used.items():
            for _ in range(int(times + 0.5)):
                if Counter(pattern.content) <= left and (fuller := self._with(pattern, packing)):
                    packing, left = fuller, left - Counter(pattern.content)
        bracket.offer(fit([*left.elements()], bracket.capacities, packing, _STEPS * len(packing)))
        if bracket.lower < self._cases.value([durations]):
            self._dive_steps = 2 * len(packing)
            self._dive(Limits(selection, selection), self._empty, 1, frozenset())

    def _with(self, pattern: Pattern, packing: Packing) -> Packing:
        """The packing with the pattern in an empty bin of its capacity; [] if there is none."""
        for at, size in enumerate(self._bracket.capacities):
            if size == pattern.capacity and not packing[at]:
                return [*packing[:at], list(pattern.content), *packing[at + 1 :]]
        return []

    def _dive(self, limits: Limits, packing: Packing, detours: int, barred: Set[Pattern]) -> None:
        """Fix the LP's most used pattern, solve again, and so on: a limited discrepancy search.

        Up to `detours` times on the way, it also tries the next pattern in place of the first.
        """
        bracket, cases = self._bracket, self._cases
        empty = Counter(n for n, own in zip(bracket.capacities, packing, strict=True) if not own)
        if not empty or self._dive_steps <= 0 or bracket.closed:
            bracket.offer(packing)
            return
        self._dive_steps -= 1
        placed = cases.counts(chain.from_iterable(packing))
        relaxed = self._patterns.relax(empty, limits, placed, bracket.floor, self._budget)
        if relaxed is None or relaxed.bound < bracket.floor:
            return
        limits = self._patterns.narrowed(limits, relaxed.prices, empty, bracket.floor)
        knapsack = Knapsack(cases, limits, total := sum(empty.elements()) + sum(map(sum, packing)))
        whole = knapsack.bound(total)
        if whole >= bracket.floor and (whole <= relaxed.bound or empty.total() <= 2):
            rest = cases.listed(cases.counts(knapsack.selection(total)) - placed)
            bracket.offer(fit(rest, bracket.capacities, packing, 3 * _STEPS))
        for pattern in relaxed.used:
            if detours < 0 or min(whole, relaxed.bound) < bracket.floor:
                break
            now = placed + cases.counts(pattern.content)
            if pattern not in barred and (now <= limits.most).all():
                within = Limits(np.maximum(limits.least, now), limits.most)
                self._dive(within, self._with(pattern, packing) or packing, detours, barred)
                detours, barred = detours - 1, {*barred, pattern}
