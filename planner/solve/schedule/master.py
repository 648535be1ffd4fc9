"""The master problem: choose a share for each discipline that the schedule's rules allow.

Shares are valued at their bounds. The chosen ones are packed, bounds fall where packing shows
them too high, and the choice is made again until it holds. Column generation solves the master's
linear relaxation, and reduced-cost fixing leaves SCIP only the shares that could be in an optimum.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner.solve.base.budget import Budget
from planner.solve.base.program import total
from planner.solve.base.scip import LinearProgram, optimise
from planner.solve.base.solution import IMPOSSIBLE, floored
from planner.solve.packing.packer import Bracket, Effort
from planner.solve.schedule.rooms import RoomModel, count_held
from planner.solve.schedule.shares import Shares
from planner.week.rules import Range

FIRST_SHORTLIST = 12


@dataclass(frozen=True)
class ChosenShares:
    """Sessions by (discipline, capacity), their packings, and room model values that hold them."""

    wanted: Mapping[tuple[str, int], int]
    brackets: Mapping[str, Bracket]
    values: Sequence[float]
    worth: float


class Master:
    def __init__(self, rooms: RoomModel, shares: Sequence[Shares], budget: Budget) -> None:
        self.best: ChosenShares | None = None
        #: No choice of shares has more points than this.
        self.bound: float = sum(int(own.upper.max(initial=0)) for own in shares)
        self._rooms, self._held = rooms, rooms.free_by(rooms.week.capacity)
        if rooms.week.policy.max_distance is not None:
            self._drop_shares_out_of_reach(shares, budget)
        program = rooms.program.copy()
        #: The rows that make the schedule hold a share's sessions, and that take one share each.
        self._links = {
            own: {n: program.row("", total(self._held[own.code, n], -1), most=0) for n in own.sizes}
            for own in shares
        }
        self._one_share = {own: program.row("", {}, least=1, most=1) for own in shares}
        self._lp, self._broken_promise = LinearProgram(program), -1.0 - self.bound
        self._columns = {own: {0: self._column(own, 0)} for own in shares}
        #: What taking each share must lose against the LP's bound: its reduced cost.
        self._losses: dict[Shares, NDArray[np.float64]] = {}

    def _drop_shares_out_of_reach(self, shares: Sequence[Shares], budget: Budget) -> None:
        """A small distance leaves each count of sessions a narrow range, which the LP finds."""
        lp = LinearProgram(self._rooms.program)

        def most(variables: Sequence[int], sign: int) -> float:
            for at in variables:
                lp.set_gain(at, sign)
            reached = lp.solve(budget)
            for at in variables:
                lp.set_gain(at, 0)
            return math.inf if reached is None else math.floor(reached + 1e-4)

        for own in shares:
            held = [self._held[own.code, size] for size in own.sizes]
            own.keep_between([-most(n, -1) for n in held], [most(n, 1) for n in held])

    def search(self, budget: Budget) -> None:
        """Improve `best` and `bound` until they meet, or the budget is spent."""
        length = FIRST_SHORTLIST
        while (ceiling := self._relax(budget)) is not None and ceiling >= self._floor:
            lists, left_out = self._shortlists(ceiling - self._floor, length)
            values, chosen, bound = self._choose(lists, budget)
            self._lower_bound_to(max(bound, ceiling - left_out), budget)
            if values is not None and not self._holds(values, chosen, budget):
                continue
            if budget.spent or ceiling - left_out < self._floor:
                return
            length = length * 2 if self.best is None else length * 4

    @property
    def _floor(self) -> float:
        """What a choice must beat."""
        return self.best.worth + self._rooms.growth_cost / 2 if self.best else -0.5

    def _lower_bound_to(self, bound: float, budget: Budget) -> None:
        """`bound` is on points less growth, so points are at most half a point above it."""
        found = self.best.worth if self.best else IMPOSSIBLE
        if (highest := max(bound, found)) < self.bound:
            self.bound = floored(highest + 0.5) if highest > -0.5 else IMPOSSIBLE
        budget.report(floored(found + 0.5), self.bound)

    def _worth(self, shares: Shares) -> NDArray[np.float64]:
        worth: NDArray[np.float64] = shares.upper - self._rooms.growth_cost * shares.growth
        return worth.clip(self._broken_promise)

    def _column(self, own: Shares, at: int) -> int:
        entries = {self._links[own][size]: count for size, count in own[at].items() if count}
        return self._lp.add_column({**entries, self._one_share[own]: 1}, 0)

    def _relax(self, budget: Budget) -> float | None:
        """The linear relaxation's bound, by column generation. It also sets the losses."""
        while True:
            worths = {own: self._worth(own) for own in self._columns}
            for own, worth in worths.items():
                for at, column in self._columns[own].items():
                    self._lp.set_gain(column, worth[at])
            if (ceiling := self._lp.solve(budget)) is None:
                # The LP may also have failed, so only SCIP's proof counts as "no schedule".
                if optimise(self._rooms.program, budget).impossible:
                    self.bound = IMPOSSIBLE
                return None
            duals, values, added = self._lp.prices(), self._lp.values(), False
            for own, worth in worths.items():
                gain = own.plus(worth, {n: -duals[row] for n, row in self._links[own].items()})
                top, price = int(gain.argmax()), duals[self._one_share[own]]
                ceiling += max(0, gain[top] - price)
                if gain[top] > price + 1e-5 and top not in self._columns[own]:
                    self._columns[own][top], added = self._column(own, top), True
                self._losses[own] = np.where(own.upper < 0, math.inf, (gain[top] - gain).round(5))
            again = added or self._any_fell(values, budget)
            self._lower_bound_to(ceiling, budget)
            if not again:
                return ceiling

    def _any_fell(self, values: Sequence[float], budget: Budget) -> bool:
        """Where packing has been hard, price the shares that the LP uses before trusting it."""
        fell = False
        for own, columns in self._columns.items():
            for at, column in columns.items():
                if own.packer.prices and values[column] > 1e-6:
                    fell |= bool(own.upper[at] > own.narrow(at, Effort.PRICE, budget).upper)
        return fell

    def _shortlists(self, allowance: float, length: int) -> tuple[dict[Shares, list[int]], float]:
        """Each discipline's best shares within the allowance, and the least loss of any cut off."""
        lists, left_out = {}, math.inf
        for own, losses in self._losses.items():
            within = np.flatnonzero(losses <= allowance + 1e-3)
            ranked = within[np.argsort(losses[within], kind="stable")]
            lists[own] = ranked[:length].tolist()
            left_out = min(left_out, losses[ranked[length:]].min(initial=math.inf))
        return lists, float(left_out)

    def _choose(
        self, lists: Mapping[Shares, Sequence[int]], budget: Budget
    ) -> tuple[Sequence[float] | None, dict[Shares, int], float]:
        """The best choice from the shortlists that beats the best so far, and a bound on them."""
        program, picks, offset = self._rooms.program.copy(), {}, 0.0
        for shares, shortlist in lists.items():
            if not shortlist:
                return None, {}, IMPOSSIBLE
            code, worth = shares.code, self._worth(shares)
            # Only differences matter, and small numbers keep SCIP's tolerances far below a point.
            offset += (base := float(worth[shortlist[0]]))
            picks[shares] = pick = {
                program.variable(f"share[{code},{at}]", gain=worth[at] - base): at
                for at in shortlist
            }
            program.row(f"one_share[{code}]", total(pick), least=1, most=1)
            for size in shares.sizes:
                counts = {variable: shares[at][size] for variable, at in pick.items()}
                if (limits := Range(min(counts.values()), max(counts.values()))).most:
                    count_held(program, f"{code},{size}", counts, limits, self._held[code, size])
        gap, above = self._rooms.growth_cost / 2, self._floor - offset
        result = optimise(program, budget, cuts_after=self._rooms.cuts_after, above=above, gap=gap)
        if (values := result.values) is None:
            return None, {}, IMPOSSIBLE if result.proven else result.bound + offset
        chosen = {own: at for own in picks for v, at in picks[own].items() if values[v] > 0.5}
        return values, chosen, result.bound + offset

    def _holds(self, values: Sequence[float], chosen: Mapping[Shares, int], budget: Budget) -> bool:
        """Pack the chosen shares, cheap steps first. False once a bound turns out too high."""
        claimed = sum(own.upper[at] for own, at in chosen.items())
        growth = self._rooms.growth_cost * sum(int(own.growth[at]) for own, at in chosen.items())
        wanted = {(own.code, size): n for own, at in chosen.items() for size, n in own[at].items()}
        for effort in (Effort.DIVE, Effort.EXACT):
            brackets = {own.code: own.narrow(at, effort, budget) for own, at in chosen.items()}
            worth = sum(bracket.lower for bracket in brackets.values()) - growth
            if worth > (self.best.worth if self.best else IMPOSSIBLE):
                self.best = ChosenShares(wanted, brackets, values, worth)
            if sum(bracket.upper for bracket in brackets.values()) < claimed:
                return False
        return True
