"""The second bound: the linear program over whole session contents, by column generation.

Put any price on each duration. No packing is worth more than what the cases earn above their
price, plus each bin's dearest possible content. The program only looks for good prices. This
Lagrangian bound is computed from them afresh, so it holds whatever the LP's tolerances, and for
any bins.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program
from planner.solve.base.scip import LinearProgram
from planner.solve.base.solution import floored, rounding_error
from planner.solve.packing.by_duration import CasesByDuration, Counts, Limits

Floats = NDArray[np.float64]
#: How many bins there are of each capacity. The master's LP may give fractions.
Bins = Mapping[int, float]


class Pattern(NamedTuple):
    """A content for a bin of some capacity."""

    capacity: int
    content: tuple[int, ...]


@dataclass(frozen=True)
class Prices:
    of_duration: Floats
    #: What the cases earn above their price.
    surplus: float
    #: By capacity, the dearest content.
    of_bin: Floats

    def bound(self, bins: Bins) -> float:
        return self.surplus + math.fsum(self.of_bin[size] * count for size, count in bins.items())


class Relaxation(NamedTuple):
    """The LP's solution, which may take fractions of cases and of patterns, and what it proves."""

    bound: float
    prices: Prices
    counts: Floats
    #: How often each pattern is used, the most used first.
    used: dict[Pattern, float]


class Patterns:
    """Kept for the whole week: each solve starts from the last one's patterns and basis."""

    def __init__(self, cases: CasesByDuration, capacities: Sequence[int]) -> None:
        self._cases, program = cases, Program()
        #: By duration, each run of cases with equal points: its variable, first case and length.
        self._runs: dict[int, list[tuple[int, int, int]]] = {}
        self._duration_rows = {}
        all_points = sum(own[-1] for own in cases.sums.values())
        for slots, points in cases.points.items():
            # A case that must be taken and finds no place costs more than all can earn.
            terms, first = {program.variable("", math.inf, gain=-1 - all_points): -1.0}, 0
            self._runs[slots] = []
            for worth, run in groupby(points):
                count = len(list(run))
                terms[variable := program.variable("", count, gain=worth)] = 1
                self._runs[slots].append((variable, first, count))
                first += count
            self._duration_rows[slots] = program.row("", terms, most=0)
        self._bin_rows = {size: program.row("", {}, most=0) for size in sorted(set(capacities))}
        self._lp = LinearProgram(program, max(map(max, cases.points.values())))
        self._starts = [runs[0][0] - 1 for runs in self._runs.values()]
        self._patterns: dict[Pattern, int] = {}
        self._first_pattern = len(program.variables)
        self._limits = Limits(0 * cases.limits.least, cases.limits.most)
        self._placed = 0 * cases.limits.least
        #: By duration and count, the points of so many cases.
        self._sums = np.zeros((len(cases.sums), 1 + cases.limits.most.max()))
        for row, sums in zip(self._sums, cases.sums.values(), strict=True):
            row[: len(sums)] = sums

    def add(self, capacity: int, content: Sequence[int]) -> bool:
        pattern = Pattern(capacity, tuple(sorted(content)))
        if pattern in self._patterns or not content:
            return False
        entries = {self._duration_rows[slots]: -n for slots, n in Counter(content).items()}
        self._patterns[pattern] = self._lp.add_column({**entries, self._bin_rows[capacity]: 1}, 0)
        return True

    def relax(
        self, bins: Bins, limits: Limits, placed: Counts, floor: float, budget: Budget
    ) -> Relaxation | None:
        """Solve for these bins, when the `placed` cases are in others. None if the LP failed.

        It stops early once the bound is under `floor`.
        """
        self._restrict(bins, limits, placed)
        most = np.minimum(
            limits.most - placed, self._cases.longest // self._cases.durations
        ).tolist()
        found = None
        while (reached := self._lp.solve(budget, dual=found is None)) is not None:
            duals, values = self._lp.prices(), self._lp.values()
            of_duration = np.maximum(0, duals[: len(most)])
            surplus = math.fsum(self._earnings(of_duration, limits, placed).max(axis=1))
            of_bin, contents = self._dearest(of_duration, most, bins)
            prices = Prices(of_duration, surplus, of_bin)
            if found is None or prices.bound(bins) < found.bound(bins):
                found = prices
            if (bound := floored(found.bound(bins))) < floor or bound <= reached:
                break
            dearer = [n for n in bins if of_bin[n] > duals[self._bin_rows[n]] * (1 + 1e-14) + 1e-6]
            if not sum(self.add(size, contents[size]) for size in dearer):
                break
        if found is None:
            return None
        taken = np.array(values[: self._first_pattern])
        taken[self._starts] = 0
        used = zip(self._patterns, values[self._first_pattern :], strict=False)
        by_use = sorted((pair for pair in used if pair[1] > 1e-6), key=lambda p: -round(p[1], 6))
        return Relaxation(bound, found, np.add.reduceat(taken, self._starts), dict(by_use))

    def narrowed(self, limits: Limits, prices: Prices, bins: Bins, floor: float) -> Limits:
        """Reduced-cost fixing: leave out the counts that lose too much to reach `floor`."""
        earnings = self._earnings(prices.of_duration, limits, 0 * limits.least)
        allowance = prices.bound(bins) - floor + 2 * rounding_error(prices.bound(bins))
        within = earnings >= earnings.max(axis=1, keepdims=True) - allowance
        return Limits(within.argmax(axis=1), within.shape[1] - 1 - within[:, ::-1].argmax(axis=1))

    def _restrict(self, bins: Bins, limits: Limits, placed: Counts) -> None:
        """Change the LP only where it differs from the last solve's."""
        lp, before, durations = self._lp, self._limits, self._cases.durations
        for size, row in self._bin_rows.items():
            lp.set_sides(row, -math.inf, bins.get(size, 0))
        for at in np.flatnonzero(placed != self._placed):
            lp.set_sides(self._duration_rows[durations[at]], -math.inf, placed[at])
        for at in np.flatnonzero((limits.least != before.least) | (limits.most != before.most)):
            least, most = int(limits.least[at]), int(limits.most[at])
            for variable, first, count in self._runs[durations[at]]:
                lp.set_bounds(variable, *(max(0, min(count, n - first)) for n in (least, most)))
        self._limits, self._placed = limits, placed

    def _earnings(self, of_duration: Floats, limits: Limits, placed: Counts) -> Floats:
        """By duration and count, what so many cases earn above the price of those not placed."""
        counts = np.arange(self._sums.shape[1])
        allowed = (counts >= limits.least[:, None]) & (counts <= limits.most[:, None])
        earned = self._sums - (counts - placed[:, None]) * of_duration[:, None]
        return np.where(allowed, earned, -math.inf)

    def _dearest(
        self, of_duration: Floats, most: Sequence[int], sizes: Iterable[int]
    ) -> tuple[Floats, dict[int, list[int]]]:
        """The pricing knapsack: the dearest content's price by capacity, and some contents."""
        dearest, steps = np.zeros(self._cases.longest + 1), []
        durations, prices = self._cases.points, of_duration.tolist()
        for slots, price, copies in zip(durations, prices, most, strict=True):
            # Bundles of 1, 2, 4, ... cases and a remainder can make up any number of copies.
            for power in range(copies.bit_length() if price else 0):
                count = min(2**power, copies - 2**power + 1)
                length = slots * count
                with_it, without = dearest[:-length] + price * count, dearest[length:]
                steps.append((slots, count, (with_it > without).tobytes()))
                np.maximum(without, with_it, out=without)
        contents: dict[int, list[int]] = {}
        for size in sizes:
            left, contents[size] = size, []
            for slots, count, better in reversed(steps):
                if slots * count <= left and better[left - slots * count]:
                    contents[size] += [slots] * count
                    left -= slots * count
        return dearest, contents
