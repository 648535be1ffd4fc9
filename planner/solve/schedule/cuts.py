"""Bound a discipline's value where it has too many shares to list.

The master has a variable for the value, and one for the number of sessions of each capacity. The
value is at most the knapsack bound of the total time. Where packing shows that bound too high,
Benders cuts are added: the value is at most a constant, plus a price for each session.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.packing.bracket import Bracket
from planner.solve.packing.packer import Effort
from planner.solve.packing.patterns import Prices
from planner.solve.schedule.menu import Menu
from planner.solve.schedule.reach import totals_within_reach
from planner.solve.schedule.rooms import RoomModel
from planner.solve.schedule.shares import Share, Shares


class Unlisted:
    def __init__(
        self, shares: Shares, rooms: RoomModel, program: Program, held: Mapping[int, Sequence[int]]
    ) -> None:
        """Add the variables to the program. `held` has the room model's variables by capacity."""
        self.shares, self._program, self._applied, code = shares, program, 0, shares.code
        # The value is counted in a unit that keeps the cuts' factors near those of other rows.
        self._unit = 2.0 ** max(0, int(shares.top).bit_length() - 10)
        self._value = program.variable(
            f"value[{code}]", shares.top / self._unit, gain=self._unit, whole=False
        )
        self._counts = {}
        for size, most in shares.most.items():
            name, gain = f"{code},{size}", -rooms.growth_cost * shares.steps[size]
            self._counts[size] = count = program.variable(f"count[{name}]", most, priority=1)
            growth = program.variable(f"growth[{name}]", most, gain=gain, whole=False)
            program.row(f"held[{name}]", {**total(held[size]), count: -1}, least=0)
            program.row(f"growth[{name}]", {count: 1, growth: -1}, most=shares.before[size])
        self._packed: dict[tuple[int, ...], Bracket] = {}
        self.menu = self._menu_of_totals(rooms)

    def _menu_of_totals(self, rooms: RoomModel) -> Menu:
        """Each option needs its time, and its changes to the reference, and bounds the value."""
        shares, program, code = self.shares, self._program, self.shares.code
        kept, given, step = rooms.credit, sum(shares.given), math.gcd(*shares.sizes) or 1
        options = totals_within_reach(rooms, code, shares.packer.cases.total - given, step)
        points = shares.packer.knapsack.bounds(given + options.slots)
        halves, time = rooms.free_half_days(code), {at: -n / step for n, at in self._counts.items()}
        keeping = {at: kept[at] for at in halves if at in kept}
        taking = {at: kept.get(at, 0) - n for at, n in halves.items() if kept.get(at) != n}
        counted = {
            program.row(f"new[{code}]", taking, most=0): options.new,
            program.row(f"lost[{code}]", keeping, most=options.keepable): options.lost,
        }
        other = {
            program.row(f"time[{code}]", time, most=0): options.slots / step,
            program.row(f"value[{code}]", {self._value: 1}, most=0): -points.clip(0) / self._unit,
        }
        return Menu(program, lambda: points.clip(max=0), counted, other)

    def share(self, values: Sequence[float]) -> Share:
        return {size: round(values[at]) for size, at in self._counts.items()}

    def claimed(self, values: Sequence[float]) -> float:
        return values[self._value] * self._unit

    def cut(self, values: Sequence[float], budget: Budget) -> None:
        """Add the cuts that are tightest at a solution of the master's LP."""
        shares, packer = self.shares, self.shares.packer
        bins = defaultdict[int, float](float, Counter(shares.given))
        for size, at in self._counts.items():
            bins[size] += max(0, values[at])
        if not packer.prices:
            self.narrow(self.share(values), Effort.PRICE, budget)
        elif packer.price(bins, budget) + 1 < self.claimed(values) * (1 - 1e-4):
            self._cut_at(packer.prices[-1])
        self._applied = len(packer.prices)

    def narrow(self, share: Share, effort: int, budget: Budget) -> Bracket:
        """Work on one share, and turn what is learnt into cuts."""
        packer = self.shares.packer
        bracket = packer.narrow(self.shares.bins(share), effort, budget)
        if effort > Effort.PRICE:
            self._packed[tuple(share.values())] = bracket
        for prices in packer.prices[self._applied :]:
            self._cut_at(prices)
        self._applied = len(packer.prices)
        return bracket

    def _cut_at(self, prices: Prices) -> None:
        given = prices.bound(Counter(self.shares.given))
        self._cut(given, {size: prices.of_bin[size] for size in self.shares.sizes})

    def remember(self, program: Program) -> dict[tuple[int, ...], list[int]]:
        """Hold each share that was packed to its bound, with all that have no more of any size.

        Returns, by the share's counts, the variables that say that there is more of a size.
        """
        exceeding = {}
        more: dict[tuple[int, int], int] = {}
        for counts, bracket in self._packed.items():
            for (size, at), count in zip(self._counts.items(), counts, strict=True):
                if (size, count) not in more and count < self.shares.most[size]:
                    more[size, count] = flag = program.variable(f"more[{size},{count}]")
                    program.row("", {at: 1, flag: -count - 1}, least=0)
            flags = [more[key] for key in zip(self._counts, counts, strict=True) if key in more]
            exceeding[counts] = flags
            if bracket.upper < 0:
                program.row("", total(flags), least=1)
            else:
                most, top = bracket.upper / self._unit, self.shares.top / self._unit
                program.row("", {self._value: 1, **total(flags, most - top)}, most=most)
        return exceeding

    def _cut(self, constant: float, prices: Mapping[int, float]) -> None:
        terms = {self._counts[size]: -price / self._unit for size, price in prices.items() if price}
        self._program.row("cut", {self._value: 1, **terms}, most=constant / self._unit)
