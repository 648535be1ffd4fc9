"""The second bound: the linear program over whole session contents, by column generation.

Put any price on each duration. No packing is worth more than what the cases earn above their
price, plus each bin's dearest possible content. The program only looks for good prices; this
Lagrangian bound is computed from them afresh, so it holds whatever the LP's tolerances, and for
any bins.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program
from planner.solve.base.scip import LinearProgram
from planner.solve.packing.by_duration import CasesByDuration


@dataclass(frozen=True)
class Prices:
    of_duration: dict[int, float]
    #: What the cases earn above their price.
    surplus: float
    #: By capacity, the dearest content.
    of_bin: NDArray[np.float64]

    def bound(self, capacities: Sequence[int]) -> float:
        return self.surplus + math.fsum(self.of_bin[capacity] for capacity in capacities)


class Patterns:
    """Kept for the whole week: each solve starts from the last one's patterns and basis."""

    def __init__(self, cases: CasesByDuration, capacities: Sequence[int]) -> None:
        self._cases = cases
        program = Program()
        self._duration_rows = {}
        for slots, points in cases.points.items():
            needed = cases.needed[slots]
            # A needed case that finds no place costs more than all the others can earn.
            terms = {program.variable("", needed, gain=-1 - cases.all_points): -1.0}
            for worth, count in Counter(points[needed:]).items():
                terms[program.variable("", count, gain=worth)] = 1
            self._duration_rows[slots] = program.row("", terms, most=-needed)
        self._bin_rows = {size: program.row("", {}, most=0) for size in sorted(set(capacities))}
        self._lp, self._solved = LinearProgram(program), False
        self._columns: dict[tuple[int, tuple[int, ...]], int] = {}
        # Bounded copies of a duration, as 1, 2, 4, ... of it, make the pricing a 0-1 knapsack.
        self._bundles = [
            (slots, count)
            for slots, points in cases.points.items()
            for count in _bundles(min(len(points), cases.longest // slots))
        ]

    def add(self, capacity: int, content: Sequence[int]) -> bool:
        key = capacity, tuple(sorted(content))
        if key in self._columns or not content:
            return False
        entries = {self._duration_rows[slots]: -n for slots, n in Counter(content).items()}
        self._columns[key] = self._lp.add_column({**entries, self._bin_rows[capacity]: 1}, 0)
        return True

    def prices(self, capacities: Sequence[int], budget: Budget) -> Prices | None:
        """The prices with the lowest bound for these bins, or the best found in the time."""
        counts = Counter(capacities)
        for size, row in self._bin_rows.items():
            self._lp.set_sides(row, -math.inf, counts[size])
        best, first = None, True
        while (reached := self._lp.solve(budget, dual=first)) is not None:
            duals, first = self._lp.prices(), False
            prices, contents = self._price(
                {slots: max(0.0, duals[row]) for slots, row in self._duration_rows.items()}, counts
            )
            if best is None or prices.bound(capacities) < best.bound(capacities):
                best = prices
            added = [
                self.add(size, content)
                for size, content in contents.items()
                if prices.of_bin[size] > duals[self._bin_rows[size]] + 1e-7
            ]
            if not any(added):
                break
        self._solved = reached is not None
        return best

    def solution(self) -> list[tuple[float, int, tuple[int, ...]]]:
        """How often the last solve uses each (capacity, content), most used first."""
        if not self._solved:
            return []
        values = self._lp.values()
        used = [(values[column], *key) for key, column in self._columns.items()]
        return sorted((entry for entry in used if entry[0] > 1e-6), reverse=True)

    def _price(
        self, of_duration: dict[int, float], sizes: Counter[int]
    ) -> tuple[Prices, dict[int, list[int]]]:
        cases = self._cases
        dearest = np.zeros(cases.longest + 1)
        steps = []
        for slots, count in self._bundles:
            if price := of_duration[slots] * count:
                length = slots * count
                with_it = dearest[:-length] + price
                steps.append((slots, count, with_it > dearest[length:]))
                np.maximum(dearest[length:], with_it, out=dearest[length:])
        contents: dict[int, list[int]] = {}
        for size in sizes:
            left, contents[size] = size, []
            for slots, count, better in reversed(steps):
                if slots * count <= left and better[left - slots * count]:
                    contents[size] += [slots] * count
                    left -= slots * count
        surplus = math.fsum(
            best_surplus(cases, slots, price) for slots, price in of_duration.items()
        )
        return Prices(of_duration, surplus, dearest), contents


def best_surplus(cases: CasesByDuration, slots: int, price: float) -> float:
    """The most that one duration's cases earn above the price, the needed ones included."""
    points, count = cases.points[slots], cases.needed[slots]
    while count < len(points) and points[count] > price:
        count += 1
    return cases.sums[slots][count] - count * price


def _bundles(count: int) -> list[int]:
    """1, 2, 4, ... and a remainder, which add up to the count and can make any number below."""
    return [min(2**power, count - 2**power + 1) for power in range(count.bit_length())]
