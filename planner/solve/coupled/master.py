"""Column generation: the linear program over sessions' contents, and its Lagrangian bound."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program
from planner.solve.base.scip import LinearProgram
from planner.solve.coupled.columns import Column
from planner.solve.coupled.knapsacks import Floats, Ints
from planner.solve.coupled.ledger import Ledger
from planner.solve.coupled.pricing import Pricer
from planner.solve.coupled.problem import Problem

#: What a broken promise costs in the linear program, in which the best case gains 1e4.
_PENALTY = 1e6
#: Prices lean this far towards those that gave the best bound (Wentges smoothing).
_SMOOTHING = 0.7
#: Work is counted, so that a search is repeatable. These make its unit about a second on one core.
_PRICING_WORK, _CELL_WORK, _STEP_WORK, _STEPS_TO_START = 1.7e-3, 1.8e-8, 3e-8, 20


class Frame:
    """The problem's program as arrays, and the work done on it so far."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget, self.pricer = problem, budget, Pricer(problem)
        rows, variables = problem.program.rows, problem.program.variables
        entries = [(r, v, a) for r, row in enumerate(rows) for v, a in row.terms.items()]
        table = np.array(entries).reshape(-1, 3)
        self.rows, self.variables = table[:, 0].astype(np.intp), table[:, 1].astype(np.intp)
        self.amounts = table[:, 2]
        # One more row, which is always free, stands for "no row".
        self.row_least = np.array([*(row.least for row in rows), -math.inf])
        self.row_most = np.array([*(row.most for row in rows), math.inf])
        self.least = np.array([variable.least for variable in variables], float)
        self.most = np.array([variable.most for variable in variables], float)
        self.priority = np.array([variable.priority for variable in variables])
        self.links = np.array([offer.link for offer in problem.offers], np.intp)
        self.counts = np.array([offer.count for offer in problem.offers], np.intp)
        self.has_terms = np.bincount(self.rows, minlength=len(rows) + 1) > 0
        self.units = [row for o in problem.offers for h in o.holds.values() for row in h.units]
        rows_of, _, starts = self.pricer.loads(np.arange(len(problem.options)))
        #: By option, whether it helps to keep a promise.
        self.promised = np.logical_or.reduceat(self.row_least[rows_of] > 0, starts)
        self.work = 0.0

    def activity(self, values: Floats) -> Floats:
        weights = self.amounts * values[self.variables]
        return np.bincount(self.rows, weights, len(self.row_most)).astype(float)


class Node(NamedTuple):
    """A state of the search: the sessions that are settled, and the variables' bounds."""

    ledger: Ledger
    least: Floats
    most: Floats


class Master:
    """The program for what `node` leaves open, with the cases that `options` may still book."""

    def __init__(self, frame: Frame, node: Node, options: Ints, seeds: Iterable[Column]) -> None:
        self.frame, self._all = frame, options
        self._lp = LinearProgram(Program())
        self._free = np.flatnonzero(node.least < node.most)
        self._fixed = frame.activity(np.where(node.least < node.most, 0, node.least))
        self._bounds = node.least, node.most
        self._row_least, self._row_most = frame.row_least, frame.row_most
        #: The program's rows that the linear program has so far, and where it has them.
        self._rows: dict[int, int] = {}
        self._known: set[tuple[int, ...]] = set()
        self.columns: list[Column] = []
        #: The program's optimum in points, and minus infinity if the last solve found none.
        self.value = -math.inf
        #: The prices that gave the best bound, and each offer's best profit at them.
        self.prices, self.best_profits = np.zeros(len(frame.row_most)), np.zeros(len(frame.links))
        self.move_to(node)
        entries: dict[int, dict[int, float]] = {at: {} for at in self._free.tolist()}
        free = (node.least < node.most)[frame.variables]
        for row, at, amount in zip(
            frame.rows[free].tolist(),
            frame.variables[free].tolist(),
            frame.amounts[free].tolist(),
            strict=True,
        ):
            entries[at][row] = amount
        for at, own in entries.items():
            self._enter(own, 0, node.most[at], node.least[at])
        broken = [row for row in frame.problem.promises if self._row_least[row] > 0]
        for row in broken:
            self._enter({row: 1}, -_PENALTY)
        self._first = len(entries) + len(broken)
        self.seed(seeds)

    def seed(self, columns: Iterable[Column]) -> None:
        """Add those of the columns whose cases can all still be booked."""
        usable = set(self.options.tolist())
        for column in columns:
            if column.options and all(option.number in usable for option in column.options):
                self._add(column)

    def move_to(self, node: Node) -> None:
        frame, self.node, rows = self.frame, node, np.array(list(self._rows), np.intp)
        used = np.array([*node.ledger.used, 0])
        used[frame.units] = 0  # The holds' variables count these.
        least, most = frame.row_least - used - self._fixed, frame.row_most - used - self._fixed
        if len(rows):
            changed = (least[rows] != self._row_least[rows]) | (most[rows] != self._row_most[rows])
            for row in rows[changed].tolist():
                self._lp.set_sides(self._rows[row], least[row], most[row])
        self._row_least, self._row_most = least, most
        changed = (node.least != self._bounds[0]) | (node.most != self._bounds[1])
        for column in np.flatnonzero(changed[self._free]).tolist():
            variable = self._free[column]
            self._lp.set_bounds(column, node.least[variable], node.most[variable])
        self._bounds = node.least, node.most
        self._settled = node.ledger.points / frame.pricer.unit

        left = frame.row_most - used - frame.activity(node.most)
        shut = (left < 1) & frame.has_terms
        pricer, at = frame.pricer, self._all
        at = at[~shut[frame.links[pricer.offer[at]]]]
        at = at[~pricer.holds(at, shut)]
        if len(at):
            rows, amounts, starts = pricer.loads(at)
            at = at[~np.logical_or.reduceat(amounts > left[rows] + 1e-9, starts)]
        self.options, self._loads = at, pricer.loads(at)

    def narrow(self, prices: Floats, plan: Ledger, keep: Iterable[Column]) -> None:
        """Price only the options that look best at these prices. Bounds are then estimates."""
        sessions = 1 + np.maximum(1.0, np.array(plan.counts)[self.frame.counts]) * 1.25
        core = self.frame.pricer.core(self.options, self.profits(prices), sessions)
        kept = [option.number for column in keep for option in column.options]
        promised = self.options[self.frame.promised[self.options]]
        self._all = np.unique(np.concatenate([core, promised, np.array(kept, np.intp)]))
        self.move_to(self.node)

    def profits(self, prices: Floats) -> Floats:
        """What each of `options` gains, less the price of its loads."""
        rows, amounts, starts = self._loads
        cost = np.add.reduceat(prices[rows] * amounts, starts) if len(starts) else 0
        return np.asarray(self.frame.pricer.gains[self.options] - cost)

    def generate(
        self, rounds: int, above: float, tolerance: float, work: float = math.inf
    ) -> float:
        """Add columns until `value` is within `tolerance` of the bound, and return the bound.

        It also stops once the bound is not `above` that. All of these are in points.
        `rounds` limits the pricing, and `work` the frame's count.
        """
        bound = math.inf
        for turn in range(rounds + 1):
            solved, last = self._solve(dual=turn == 0), turn == rounds or self.frame.work > work
            if not solved or last or bound - self.value <= tolerance:
                break
            duals = np.zeros(len(self.prices))
            duals[list(self._rows)] = self._lp.prices()
            duals[np.isinf(np.where(duals > 0, self._row_most, self._row_least))] = 0
            # Smoothed prices may find no column that helps. Then the program's own are tried.
            for lean in (_SMOOTHING, 0) if turn else (0,):
                prices = lean * self.prices + (1 - lean) * duals
                priced = self.frame.pricer.price(self.options, self.profits(prices), prices)
                self.frame.work += _PRICING_WORK + priced.cells * _CELL_WORK
                if (found := self._bound(prices, priced.profits)) < bound:
                    bound, self.prices, self.best_profits = found, prices, priced.profits
                if bound <= above or bound - self.value <= tolerance:
                    return bound
                if sum(self._add(column, duals) for column in priced.columns):
                    break
            else:
                break
        return bound

    def _solve(self, dual: bool) -> bool:
        value = self._lp.solve(self.frame.budget, dual=dual)
        size = len(self._rows) + len(self.columns)
        self.frame.work += (_STEPS_TO_START + self._lp.steps()) * size * _STEP_WORK
        self.value = (
            -math.inf if value is None else (value + self._settled) * self.frame.pricer.unit
        )
        return value is not None

    @property
    def breaks_promises(self) -> bool:
        return (
            self.value > -math.inf and sum(self._lp.values()[len(self._free) : self._first]) > 1e-6
        )

    def solution(self) -> tuple[Floats, list[tuple[float, Column]]]:
        """The variables' values, and the columns in use with their shares."""
        found, values = np.array(self._lp.values()), self.node.least.copy()
        values[self._free] = found[: len(self._free)]
        shares = found[self._first :]
        return values, [(shares[at], self.columns[at]) for at in np.flatnonzero(shares > 1e-6)]

    def _bound(self, prices: Floats, profits: Floats) -> float:
        """The Lagrangian bound, which is true at any prices of the right signs."""
        frame, prices = self.frame, prices.copy()
        prices[frame.links] = profits
        above, below = prices > 0, prices < 0
        sides = prices[above] @ self._row_most[above] + prices[below] @ self._row_least[below]
        costs = np.bincount(frame.variables, prices[frame.rows] * frame.amounts, len(frame.most))
        costs, least, most = costs[self._free], *(b[self._free] for b in self._bounds)
        bound = self._settled + sides - np.minimum(costs * least, costs * most).sum()
        return float(bound * frame.pricer.unit)

    def _add(self, column: Column, duals: Floats | None = None) -> bool:
        """Add the column if it is new and, at these duals, would improve the program."""
        if (key := tuple(option.number for option in column.options)) in self._known:
            return False
        loads, gain = column.loads(), column.points / self.frame.pricer.unit
        if duals is not None and gain - sum(duals[r] * a for r, a in loads.items()) < 1e-6:
            return False
        self._known.add(key)
        self.columns.append(column)
        self._enter(loads, gain)
        return True

    def _enter(
        self, loads: dict[int, float], gain: float, most: float = math.inf, least: float = 0
    ) -> None:
        for row in loads:
            if row not in self._rows:
                self._rows[row] = len(self._rows)
                self._lp.add_row(self._row_least[row], self._row_most[row])
        self._lp.add_column({self._rows[row]: a for row, a in loads.items()}, gain, most, least)
