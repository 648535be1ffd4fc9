"""The master problem: choose a share for each discipline that the schedule's rules allow.

Shares are valued at their bounds. The chosen ones are packed, bounds fall where packing shows
them too high, and the choice is made again until it holds. Column generation solves the master's
linear relaxation, and reduced-cost fixing leaves SCIP only the shares and the sessions that could
be in an optimum.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.base.reduced_costs import ReducedCosts
from planner.solve.base.scip import PSEUDOCOSTS, LinearProgram, Result, optimise
from planner.solve.base.solution import IMPOSSIBLE
from planner.solve.packing.bracket import Bracket
from planner.solve.packing.by_duration import Counts
from planner.solve.packing.packer import Effort
from planner.solve.packing.patterns import Floats
from planner.solve.schedule.cuts import Unlisted
from planner.solve.schedule.exchanges import Exchanges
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
    def __init__(self, rooms: RoomModel, disciplines: Sequence[Shares]) -> None:
        self.best: ChosenShares | None = None
        #: No choice of shares has more points than this.
        self.bound = sum(own.top for own in disciplines)
        self._rooms, self._program, self._unlisted = rooms, rooms.program.copy(), []
        self._disciplines = disciplines
        program, held = self._program, rooms.free_by(rooms.week.capacity)
        #: The rows that make the schedule hold a share's sessions, and that take one share each.
        self._links: dict[Listed, dict[int, int]] = {}
        for own in disciplines:
            by_size = {size: held[own.code, size] for size in own.sizes}
            if own.counts is None:
                self._unlisted.append(Unlisted(own, program, by_size, rooms.growth_cost))
            else:
                rows = {n: program.row("held", total(at, -1), most=0) for n, at in by_size.items()}
                self._links[Listed(own, own.counts)] = rows
        self._one_share = {own: program.row("share", {}, least=1, most=1) for own in self._links}
        self._lp = LinearProgram(program, self.bound / max(1, len(disciplines)))
        self._lp_rows, self._broken_promise = len(program.rows), -1.0 - self.bound
        self._columns = {
            own: {0: self._lp.add_column(self._entries(own, 0), 0)} for own in self._links
        }
        self._prices: list[float] = []
        #: What taking each share must lose against the LP's bound: its reduced cost.
        self._losses: dict[Listed, Floats] = {}
        #: Choices whose value is known, kept where rounding could pass one off as a better one.
        self._settled: list[tuple[Mapping[Listed, int], Mapping[Shares, Share]]] = []
        #: How far rounding can put a bound out. SCIP meets a cut only to within its tolerances.
        self._error = self._blur = 1e-9 * sum(own.shares.top for own in self._unlisted)

    def search(self, whole: Budget) -> None:
        """Improve `best` and `bound` until they meet, but leave time to make a plan of them."""
        # With no choice at all, the rest of the time has to find a schedule as well as fill it.
        first, later = whole.portion(0.8), whole.portion(0.95)
        size = _FIRST_CORE * len(self._disciplines)
        nodes = 10 if self._unlisted else -1
        while costs := self._relax(budget := later if self.best else first):
            if costs.bound < self._floor:
                self._lower_bound_to(self._floor + self._error, budget)
                return
            reach = self._reach(costs, size)
            found, chosen = self._choose(costs, reach, nodes, budget)
            holds = not found.values or self._holds(found.values, chosen, later)
            self._lower_bound_to(found.bound + self._blur, budget)
            if not found.proven and self._unlisted:
                nodes *= 4
                if self.best:
                    self._exchange(self.best, nodes, later)
            elif costs.bound - reach >= (self._floor if holds else found.objective):
                size *= 3
            elif holds and self.bound == (self.best.points if self.best else IMPOSSIBLE):
                return

    def _exchange(self, start: ChosenShares, sweeps: int, budget: Budget) -> None:
        """Sweep until nothing gains. With no reference, a proof is far off, so keep on trying."""
        search = Exchanges(self._rooms, self._disciplines, start.values, start.brackets)
        before, slack = start.points, 0.0
        for _ in range(sweeps):
            search.sweep(slack, budget)
            shares = {own: search.share(own) for own in self._disciplines}
            points = self._offer(shares, search.brackets, search.values)
            self._lower_bound_to(self.bound, budget)
            stuck, before = points <= before and not slack, points
            if budget.spent or (stuck and self._rooms.grain is Grain.REFERENCE):
                break
            slack = stuck * (self.bound - points) / len(shares)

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

    def _worth(self, own: Listed) -> Floats:
        worth: Floats = own.upper - self._rooms.growth_cost * own.growth
        return worth.clip(self._broken_promise)

    def _entries(self, own: Listed, at: int) -> dict[int, float]:
        entries = {self._links[own][size]: count for size, count in own[at].items() if count}
        return {**entries, self._one_share[own]: 1}

    def _relax(self, budget: Budget) -> ReducedCosts | None:
        """Solve the linear relaxation by column generation, and set the prices and the losses."""
        lp, program, again = self._lp, self._program, True
        while again:
            for _, terms, least, most in program.rows[self._lp_rows :]:
                self._lp_rows = lp.add_row(least, most, terms) + 1
            worths = {own: self._worth(own) for own in self._columns}
            for own, worth in worths.items():
                for at, column in self._columns[own].items():
                    lp.set_gain(column, worth[at])
            if lp.solve(budget) is None:
                # The LP may also have failed, so only SCIP's proof counts as "no schedule".
                choosing = set(self._one_share.values())
                rules = [row for at, row in enumerate(program.rows) if at not in choosing]
                first = {"limits/solutions": 1}
                if optimise(Program(program.variables, rules), budget, settings=first).impossible:
                    self.bound = IMPOSSIBLE
                return None
            prices, values, again = list(lp.prices()), lp.values(), False
            for own, worth in worths.items():
                for row in self._links[own].values():
                    prices[row] = prices[row] if prices[row] > 1e-9 else 0
                gain = own.plus(worth, {n: -prices[row] for n, row in self._links[own].items()})
                top, row = int(gain.argmax()), self._one_share[own]
                if gain[top] > prices[row] + 1e-5 and top not in self._columns[own]:
                    self._columns[own][top], again = lp.add_column(self._entries(own, top), 0), True
                prices[row] = gain[top]
                self._losses[own] = np.where(own.upper < 0, math.inf, gain[top] - gain)
            for unlisted in self._unlisted:
                unlisted.cut(values, budget)
            again = again or len(program.rows) > self._lp_rows or self._any_fell(values, budget)
        self._prices, costs = prices, ReducedCosts(program, prices)
        self._error = max(self._error, costs.error)
        self._lower_bound_to(costs.bound + costs.error + self._blur, budget)
        return costs

    def _any_fell(self, values: Sequence[float], budget: Budget) -> bool:
        """Where packing has been hard, price the shares that the LP uses before trusting it."""
        fell = False
        for own, columns in self._columns.items():
            for at, column in columns.items():
                if own.shares.packer.prices and values[column] > 1e-6:
                    fell |= bool(own.upper[at] > own.narrow(at, Effort.PRICE, budget).upper)
        return fell

    def _reach(self, costs: ReducedCosts, size: int) -> float:
        """The loss that lets in so many shares and sessions, besides those that lose nothing."""
        losses = np.concatenate([np.abs(costs.gains), *self._losses.values()])
        losses = losses[(losses > 0.5) & (losses <= costs.bound - self._floor)]
        return float(np.partition(losses, size)[size]) if len(losses) > 3 * size else math.inf

    def _choose(
        self, relaxed: ReducedCosts, reach: float, nodes: int, budget: Budget
    ) -> tuple[Result, dict[Listed, int]]:
        """Let SCIP look among the shares within reach for a choice that beats the best."""
        program, picks, allowance = self._program.copy(), {}, relaxed.bound - self._floor
        for own, losses in self._losses.items():
            within = np.flatnonzero(losses <= min(reach, allowance + self._error))
            picks[own] = self._with_shares(program, own, within)
        more_than = {own.shares: own.remember(program) for own in self._unlisted}
        for choice, shares in self._settled:
            same = [picks[own][at] for own, at in choice.items() if at in picks[own]]
            more = [at for own in more_than for at in more_than[own][(*shares[own].values(),)]]
            program.row("settled", total(same) | total(more, -1), most=len(choice) - 1)
        settings = {"propagating/probing/maxprerounds": 0}
        cuts_after = None if self._unlisted else 100
        if self._rooms.grain is Grain.REFERENCE:
            cuts_after, settings["separating/maxroundsroot"] = 10, 5
        if self._unlisted:
            # Rows of prices make strong branching slow.
            settings |= {**PSEUDOCOSTS, "limits/nodes": nodes}
        costs, gap = ReducedCosts(program, self._prices), self._rooms.growth_cost / 2
        found = costs.optimise(budget, self._floor, reach, gap, cuts_after, settings)
        self._error = max(self._error, costs.error + self._blur)
        taken = {at for at, value in enumerate(found.values or ()) if value > 0.5}
        return found, {own: at for own in picks for at, v in picks[own].items() if v in taken}

    def _with_shares(self, program: Program, own: Listed, numbers: Counts) -> dict[int, int]:
        """Add a variable for each of these shares. Returns them by the shares' numbers."""
        code, worths = own.shares.code, self._worth(own)[numbers].tolist()
        picks = [program.variable("share", gain=worth) for worth in worths]
        program.extend(self._one_share[own], total(picks))
        for size, counts in zip(own.shares.sizes, own.counts[numbers].T.tolist(), strict=True):
            terms = {at: count for at, count in zip(picks, counts, strict=True) if count}
            program.extend(self._links[own][size], terms)
            if len(set(counts)) > 1:
                # The search branches on the number of sessions first.
                name = f"count[{code},{size}]"
                count = program.variable(name, max(counts), least=min(counts), priority=1)
                program.row(name, {**terms, count: -1}, least=0, most=0)
        return dict(zip(numbers.tolist(), picks, strict=True))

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
