"""The master problem: choose a share for each discipline that the schedule's rules allow.

Shares are valued at their bounds. The chosen ones are packed, bounds fall where packing shows
them too high, and the choice is made again until it holds. The master's LP, solved by column
generation, prices every share, so that SCIP only sees the few that could be in an optimum.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.base.scip import LinearProgram, optimise
from planner.solve.packing.packer import Bracket, Effort, floored
from planner.solve.schedule.rooms import RoomModel
from planner.solve.schedule.shares import Shares

FIRST_SHORTLIST = 12


@dataclass(frozen=True)
class Choice:
    """For each discipline a share and its packing; and the room model's values that hold them."""

    shares: tuple[int, ...]
    brackets: tuple[Bracket, ...]
    values: Sequence[float]
    worth: float


class Master:
    def __init__(self, rooms: RoomModel, tables: Sequence[Shares], budget: Budget) -> None:
        self.tables = tables
        self.best: Choice | None = None
        #: No choice has more points than this. -1 once it is proven that there is no choice.
        self.bound = sum(max(0, int(table.upper.max())) for table in tables)
        # Growth beyond the reference breaks ties: all of it together costs under half a point.
        self._step = 0.5 / (1 + 3 * 2 * len({place[:2] for place in rooms.week.offered}))
        self._program = rooms.program.copy()
        held: defaultdict[tuple[str, int], list[int]] = defaultdict(list)
        for session, at in rooms.free_sessions():
            held[session.discipline, rooms.week.capacity(session)].append(at)
        self._held = [[held[t.demand.discipline, size] for size in t.sizes] for t in tables]
        self._rooms, self._cuts_after = rooms.program, rooms.cuts_after
        if rooms.week.policy.max_distance is not None:
            self._drop_shares_out_of_reach(budget)
        self._links = [
            [self._program.row("", total(own, -1), most=0) for own in sizes] for sizes in self._held
        ]
        self._ones = [self._program.row("", {}, least=1, most=1) for _ in tables]
        self._lp = LinearProgram(self._program)
        self._columns: list[dict[int, int]] = [{} for _ in tables]
        self._broken_promise = -1.0 - self.bound
        for which in range(len(tables)):
            self._add_column(which, 0)

    def _drop_shares_out_of_reach(self, budget: Budget) -> None:
        """A small distance leaves each count of sessions a narrow range, which the LP finds."""
        lp = LinearProgram(self._rooms)

        def most(variables: Sequence[int], sign: int) -> float:
            for at in variables:
                lp.set_gain(at, sign)
            reached = lp.solve(budget)
            for at in variables:
                lp.set_gain(at, 0)
            return math.inf if reached is None else math.floor(reached + 1e-4)

        for table, held in zip(self.tables, self._held, strict=True):
            table.keep_between([-most(own, -1) for own in held], [most(own, 1) for own in held])

    def search(self, budget: Budget) -> None:
        length = FIRST_SHORTLIST
        while relaxation := self._relax(budget):
            ceiling, losses = relaxation
            self._lower_bound_to(ceiling)
            floor = self._floor
            if ceiling < floor:
                return
            lists, left_out = _shortlists(losses, ceiling - floor, length)
            values, shares, bound = self._choose(lists, floor, budget)
            self._lower_bound_to(max(bound, ceiling - left_out))
            if values is not None and not self._holds(values, shares, budget):
                continue
            if budget.spent or ceiling - left_out < self._floor:
                return
            length = length * 2 if self.best is None else length * 4

    @property
    def _floor(self) -> float:
        """What a choice must beat."""
        return self.best.worth + self._step / 2 if self.best else -0.5

    def _lower_bound_to(self, bound: float) -> None:
        """`bound` is on points less growth, so points are at most half a point above it."""
        found = self.best.worth if self.best else -math.inf
        if (highest := max(bound, found)) < self.bound:
            self.bound = floored(highest + 0.5) if highest > -0.5 else -1

    def _worth(self, which: int) -> NDArray[np.float64]:
        table = self.tables[which]
        return np.where(
            table.upper < 0, self._broken_promise, table.upper - self._step * table.growth
        )

    def _add_column(self, which: int, at: int) -> None:
        counts = self.tables[which].counts[at].tolist()
        entries = {row: n for row, n in zip(self._links[which], counts, strict=True) if n}
        self._columns[which][at] = self._lp.add_column({**entries, self._ones[which]: 1}, 0)

    def _relax(self, budget: Budget) -> tuple[float, list[NDArray[np.float64]]] | None:
        """The LP's bound, and what each share must lose against it."""
        while True:
            worths = [self._worth(which) for which in range(len(self.tables))]
            for worth, columns in zip(worths, self._columns, strict=True):
                for at, column in columns.items():
                    self._lp.set_gain(column, worth[at])
            if (ceiling := self._lp.solve(budget)) is None:
                # The LP may also have failed, so only SCIP's proof counts as "no schedule".
                any_schedule = optimise(self._rooms, budget)
                if any_schedule.proven and any_schedule.values is None:
                    self.bound = -1
                return None
            duals, values = self._lp.prices(), self._lp.values()
            losses, added = [], False
            for which, (table, gain) in enumerate(zip(self.tables, worths, strict=True)):
                for column, row in enumerate(self._links[which]):
                    gain -= table.counts[:, column] * duals[row]
                top = int(gain.argmax())
                ceiling += max(0, gain[top] - duals[self._ones[which]])
                if gain[top] > duals[self._ones[which]] + 1e-5 and top not in self._columns[which]:
                    self._add_column(which, top)
                    added = True
                losses.append(np.where(table.upper < 0, math.inf, (gain[top] - gain).round(5)))
            if not added and not self._any_fell(values, budget):
                return ceiling, losses
            self._lower_bound_to(ceiling)

    def _any_fell(self, values: Sequence[float], budget: Budget) -> bool:
        """Where packing has been hard, price the shares that the LP uses before trusting it."""
        fell = False
        for table, columns in zip(self.tables, self._columns, strict=True):
            for at, column in columns.items():
                if table.packer.prices and values[column] > 1e-6:
                    before = table.upper[at]
                    fell |= bool(table.narrow(at, Effort.PRICE, budget).upper < before)
        return fell

    def _choose(
        self, lists: Sequence[Sequence[int]], floor: float, budget: Budget
    ) -> tuple[Sequence[float] | None, tuple[int, ...], float]:
        """The best choice from the shortlists that is worth more than `floor`, and its bound."""
        program, picks, offset = self._rooms.copy(), [], 0.0
        for which, (table, shortlist) in enumerate(zip(self.tables, lists, strict=True)):
            if not shortlist:
                return None, (), -math.inf
            code, worth = table.demand.discipline, self._worth(which)
            # Only differences matter, and small numbers keep SCIP's tolerances far below a point.
            offset += (base := float(worth[shortlist[0]]))
            pick = {
                at: program.variable(f"share[{code},{at}]", gain=worth[at] - base)
                for at in shortlist
            }
            program.row(f"one_share[{code}]", total(pick.values()), least=1, most=1)
            for column, size in enumerate(table.sizes):
                counts = table.counts[shortlist, column].tolist()
                _link(
                    program,
                    f"{code},{size}",
                    dict(zip(pick.values(), counts, strict=True)),
                    self._held[which][column],
                )
            picks.append(pick)
        gap, above = self._step / 2, floor - offset
        result = optimise(program, budget, cuts_after=self._cuts_after, above=above, gap=gap)
        if (values := result.values) is None:
            return None, (), -math.inf if result.proven else result.bound + offset
        shares = tuple(next(at for at, v in pick.items() if values[v] > 0.5) for pick in picks)
        return values, shares, result.bound + offset

    def _holds(self, values: Sequence[float], shares: Sequence[int], budget: Budget) -> bool:
        """Pack the chosen shares, cheap steps first. False once a bound turns out too high."""
        chosen = list(zip(self.tables, shares, strict=True))
        claimed = sum(int(table.upper[at]) for table, at in chosen)
        growth = self._step * sum(int(table.growth[at]) for table, at in chosen)
        for effort in (Effort.DIVE, Effort.EXACT):
            brackets = tuple(table.narrow(at, effort, budget) for table, at in chosen)
            worth = sum(bracket.lower for bracket in brackets) - growth
            valid = all(bracket.lower >= 0 for bracket in brackets)
            if valid and (self.best is None or worth > self.best.worth):
                self.best = Choice(tuple(shares), brackets, values, worth)
            if sum(bracket.upper for bracket in brackets) < claimed:
                return False
        return True


def _link(program: Program, name: str, counts: dict[int, int], held: Sequence[int]) -> None:
    """The schedule holds the chosen share's sessions. SCIP branches on their number first."""
    least, most = min(counts.values()), max(counts.values())
    if most:
        count = program.variable(f"count[{name}]", most, least=least, priority=1)
        terms: dict[int, float] = {pick: number for pick, number in counts.items() if number}
        program.row(f"counted[{name}]", {**terms, count: -1}, least=0, most=0)
        program.row(f"held[{name}]", {**total(held), count: -1}, least=0)


def _shortlists(
    losses: Sequence[NDArray[np.float64]], allowance: float, length: int
) -> tuple[list[list[int]], float]:
    """Each discipline's best shares within the allowance, and the least loss of any cut off."""
    lists, left_out = [], math.inf
    for loss in losses:
        within = np.flatnonzero(loss <= allowance + 1e-3)
        ranked = within[np.argsort(loss[within], kind="stable")]
        lists.append(ranked[:length].tolist())
        if len(ranked) > length:
            left_out = min(left_out, float(loss[ranked[length]]))
    return lists, left_out
