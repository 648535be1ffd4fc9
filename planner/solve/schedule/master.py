"""The master problem: choose a share for each discipline that the schedule's rules allow.

Shares are valued at their bounds. The chosen ones are packed, bounds fall where packing shows
them too high, and the choice is made again until it holds. Column generation solves the master's
linear relaxation, and reduced-cost fixing leaves SCIP only the shares and the sessions that could
be in an optimum.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.base.reduced_costs import ReducedCosts
from planner.solve.base.scip import PSEUDOCOSTS, LinearProgram, Result, optimise
from planner.solve.base.solution import IMPOSSIBLE
from planner.solve.base.tree import is_small, optimise_small
from planner.solve.packing.bracket import Bracket
from planner.solve.packing.by_duration import Counts
from planner.solve.packing.packer import Effort
from planner.solve.schedule.annealing import Annealing
from planner.solve.schedule.cuts import Unlisted
from planner.solve.schedule.menu import Menu
from planner.solve.schedule.rooms import Grain, RoomModel
from planner.solve.schedule.shares import Listed, Share, Shares

#: For each discipline, the shares and sessions with a loss that SCIP is first given.
_FIRST_CORE = 10


@dataclass(frozen=True)
class ChosenShares:
    """Sessions by (discipline, capacity), their packings, and room model values that hold them."""

    wanted: Mapping[tuple[str, int], int]
    brackets: Mapping[str, Bracket]
    values: Sequence[float]
    points: float
    #: The points less the cost of growth, which is under half a point.
    worth: float


class Master:
    def __init__(
        self,
        rooms: RoomModel,
        disciplines: Sequence[Shares],
        pool: Mapping[Shares, Counts] | None = None,
    ) -> None:
        """A `pool` lists some shares of the unlisted disciplines. Bounds then hold only for it."""
        self.best: ChosenShares | None = None
        #: No choice of shares has more points than this.
        self.bound = sum(own.top for own in disciplines)
        self._rooms, self._program, self._unlisted = rooms, rooms.program.copy(), []
        self._disciplines, self._pooled = disciplines, pool is not None
        program, held = self._program, rooms.free_by(rooms.week.capacity)
        self._listed: dict[Listed, Menu] = {}
        for own in disciplines:
            by_size = {size: held[own.code, size] for size in own.sizes}
            if (counts := pool[own] if pool and own.counts is None else own.counts) is None:
                self._unlisted.append(Unlisted(own, rooms, program, by_size))
            else:
                listed = Listed(own, counts)
                self._listed[listed] = listed.menu(program, by_size, rooms.growth_cost)
        self._menus = [*self._listed.values(), *(own.menu for own in self._unlisted)]
        self._lp = LinearProgram(program, self.bound / max(1, len(disciplines)))
        self._lp_rows, self._penalty = len(program.rows), 1.0 + self.bound
        #: The LP's last solution, and its prices.
        self._relaxed: Sequence[float] = []
        self._prices: list[float] = []
        #: Choices whose value is known, kept where rounding could pass one off as a better one.
        self._settled: list[tuple[Mapping[Listed, int], Mapping[Shares, Share]]] = []
        #: How far rounding can put a bound out. SCIP meets a cut only to within its tolerances.
        self._error = self._blur = 1e-9 * sum(own.shares.top for own in self._unlisted)

    def search(self, whole: Budget) -> None:
        """Improve `best` and `bound` until they meet, but leave time to make a plan of them."""
        # With no choice at all, the rest of the time has to find a schedule as well as fill it.
        first, later = whole.portion(0.8), whole.portion(0.95)
        size = _FIRST_CORE * len(self._disciplines)
        nodes = 100 if self._pooled else 1
        while costs := self._relax(budget := later if self.best else first):
            if costs.bound < self._floor:
                self._lower_bound_to(self._floor + self._error, budget)
                return
            if self._unlisted and not self.best and self._anneal(budget):
                continue
            reach = self._reach(costs, size)
            found, chosen = self._choose(costs, reach, nodes, budget)
            holds = not found.values or self._holds(found.values, chosen, later)
            self._lower_bound_to(found.bound + self._blur, budget)
            if not found.proven and self._pooled:
                return
            if not found.proven and self._unlisted:
                # A wider core gives the better bound, and annealing the better plan.
                nodes, size = 4 * nodes, 9 * size
                if self.best:
                    self._anneal(later)
            elif costs.bound - reach >= (self._floor if holds else found.objective):
                size *= 3
            elif holds and self.bound == (self.best.points if self.best else IMPOSSIBLE):
                return

    @cached_property
    def _annealing(self) -> Annealing:
        return Annealing(self._rooms, self._disciplines, self.bound)

    def _anneal(self, budget: Budget) -> bool:
        """Start from the best choice, or from a schedule near the LP's. True if there is a best."""
        start, floor = (self.best.values, self.best.points) if self.best else (None, -1)
        if start is None:
            program = self._rooms.program.copy()
            for at in range(len(program.variables)):
                program.set_gain(at, self._relaxed[at])
            start = optimise_small(program, budget, gap=self._rooms.half_days).values
        for shares, values in self._annealing.cool(start, floor, budget) if start else ():
            trimmed = {own: own.trimmed(share, budget) for own, share in shares.items()}
            brackets = {own.code: bracket for own, (_, bracket) in trimmed.items()}
            self._offer({own: share for own, (share, _) in trimmed.items()}, brackets, values)
            self._lower_bound_to(self.bound, budget)
        if self.best and not budget.spent:
            # Annealing changes few disciplines at a time. This may change them all at once.
            among = Master(self._rooms, self._disciplines, self._annealing.met())
            among.best = self.best
            among.search(budget.unwatched())
            self.best = among.best
            self._lower_bound_to(self.bound, budget)
        return self.best is not None

    def _offer(
        self,
        shares: Mapping[Shares, Share],
        brackets: Mapping[str, Bracket],
        values: Sequence[float],
    ) -> float:
        """Keep the choice if it is the best so far. Returns its points."""
        growth = self._rooms.growth_cost * sum(own.growth(share) for own, share in shares.items())
        points = sum(bracket.lower for bracket in brackets.values())
        if points - growth > (self.best.worth if self.best else IMPOSSIBLE):
            wanted = {(own.code, size): n for own in shares for size, n in shares[own].items()}
            self.best = ChosenShares(wanted, brackets, values, points, points - growth)
        return points

    @property
    def _floor(self) -> float:
        """What a choice must beat: the best, or less if rounding could hide one more point."""
        if self.best is None:
            return -0.5 - 2 * self._error
        tie = self.best.worth + self._rooms.growth_cost / 2
        return min(tie, self.best.points + 0.49 - 2 * self._error)

    def _lower_bound_to(self, bound: float, budget: Budget) -> None:
        """`bound` is on points less growth, so points are under half a point above it."""
        found = self.best.points if self.best else IMPOSSIBLE
        if bound < self.bound:
            points = math.floor(bound + 0.5 - self._rooms.growth_cost / 2) if bound > -0.5 else -1
            self.bound = max(found, points if points >= 0 else IMPOSSIBLE)
        budget.report(found, self.bound)

    def _relax(self, budget: Budget) -> ReducedCosts | None:
        """Solve the linear relaxation by column generation, and set the prices and the losses."""
        lp, program, again = self._lp, self._program, True
        while again:
            for _, terms, least, most in program.rows[self._lp_rows :]:
                self._lp_rows = lp.add_row(least, most, terms) + 1
            for menu in self._menus:
                menu.value_in(lp, self._penalty)
            if lp.solve(budget) is None:
                # The LP may also have failed, so only SCIP's proof counts as "no schedule".
                choosing = {menu.row for menu in self._menus}
                rules = [row for at, row in enumerate(program.rows) if at not in choosing]
                first = {"limits/solutions": 1}
                if optimise(Program(program.variables, rules), budget, settings=first).impossible:
                    self.bound = IMPOSSIBLE
                return None
            prices, values = list(lp.prices()), lp.values()
            again = sum(menu.price(lp, prices) for menu in self._menus) > 0
            for unlisted in () if again else self._unlisted:
                unlisted.cut(values, budget)
            again = again or len(program.rows) > self._lp_rows or self._any_fell(values, budget)
        self._relaxed, self._prices, costs = values, prices, ReducedCosts(program, prices)
        self._error = max(self._error, costs.error)
        self._lower_bound_to(costs.bound + costs.error + self._blur, budget)
        return costs

    def _any_fell(self, values: Sequence[float], budget: Budget) -> bool:
        """Price the shares that the LP uses, if packing has been hard or choosing will be slow."""
        fell, dear = False, not is_small(self._program)
        for own, menu in self._listed.items():
            for at, column in menu.columns.items():
                if (dear or own.shares.packer.prices) and values[column] > 1e-6:
                    fell |= bool(own.upper[at] > own.narrow(at, Effort.PRICE, budget).upper)
        return fell

    def _reach(self, costs: ReducedCosts, size: int) -> float:
        """The loss that lets in so many shares and sessions, besides those that lose nothing."""
        losses = np.concatenate([np.abs(costs.gains), *(menu.losses for menu in self._menus)])
        losses = losses[(losses > 0.5) & (losses <= costs.bound - self._floor)]
        return float(np.partition(losses, size)[size]) if len(losses) > 3 * size else math.inf

    def _choose(
        self, relaxed: ReducedCosts, reach: float, nodes: int, budget: Budget
    ) -> tuple[Result, dict[Listed, int]]:
        """Let SCIP look among the shares within reach for a choice that beats the best."""
        program, loss = self._program.copy(), min(reach, relaxed.bound - self._floor + self._error)
        picks = {own: menu.offer(program, loss) for own, menu in self._listed.items()}
        for own in self._unlisted:
            own.menu.offer(program, loss)
        more_than = {own.shares: own.remember(program) for own in self._unlisted}
        for choice, shares in self._settled:
            same = [picks[own][at] for own, at in choice.items() if at in picks[own]]
            more = [at for own in more_than for at in more_than[own][(*shares[own].values(),)]]
            program.row("settled", total(same) | total(more, -1), most=len(choice) - 1)
        deep = self._pooled or bool(self._unlisted)
        settings, cuts_after = {"propagating/probing/maxprerounds": 0}, 100
        if deep or self._rooms.grain is Grain.REFERENCE:
            # Here a few rounds of cuts do more than any branching, and strong branching is slow.
            settings, cuts_after = {**PSEUDOCOSTS, "separating/maxroundsroot": 5}, 0
        if deep:
            settings["limits/nodes"] = nodes
        if self._unlisted:
            settings["separating/maxroundsroot"] = 15
        costs, gap = ReducedCosts(program, self._prices), self._rooms.growth_cost / 2
        found = costs.optimise(budget, self._floor, reach, gap, cuts_after, settings, deep=deep)
        self._error = max(self._error, costs.error + self._blur)
        taken = {at for at, value in enumerate(found.values or ()) if value > 0.5}
        return found, {own: at for own in picks for at, v in picks[own].items() if v in taken}

    def _holds(self, values: Sequence[float], chosen: Mapping[Listed, int], budget: Budget) -> bool:
        """Pack the chosen shares, cheap steps first. False if their bounds turn out too high."""
        shares = {own.shares: own[at] for own, at in chosen.items()}
        shares |= {own.shares: own.share(values) for own in self._unlisted}
        claimed = sum(own.claimed(values) for own in self._unlisted) - self._blur - 0.5
        claimed += sum(own.upper[at] for own, at in chosen.items())
        for effort in range(Effort.DIVE, Effort.EXACT):
            brackets = {own.shares.code: own.narrow(n, effort, budget) for own, n in chosen.items()}
            for own in self._unlisted:
                brackets[own.shares.code] = own.narrow(shares[own.shares], effort, budget)
            points = self._offer(shares, brackets, values)
            upper = sum(bracket.upper for bracket in brackets.values())
            # A few more rounds cost less than another choice, and may spare one.
            if upper <= max(points, self._floor) or (upper < claimed and effort > Effort.DIVE + 1):
                break
        if points == upper and self._error > 0.1:
            self._settled.append((chosen, shares))
        return bool(upper >= claimed)
