"""Column generation: the linear program over sessions' contents, and its Lagrangian bound."""

import math
from collections import defaultdict

import numpy as np

from planner.solve.base.budget import Budget
from planner.solve.base.demand import Filling, points_of
from planner.solve.base.program import Program
from planner.solve.base.scip import LinearProgram
from planner.solve.coupled.columns import Column
from planner.solve.coupled.knapsacks import Floats
from planner.solve.coupled.pricing import Pricer
from planner.solve.coupled.problem import Problem

#: What a broken promise costs in the linear program, in which the best case gains 1e4.
_PENALTY = 1e6
#: Prices lean this far towards those that gave the best bound (Wentges smoothing).
_SMOOTHING = 0.7
#: The bound is near enough to the program's value within this share of it.
_TOLERANCE = 1e-4
#: Work is counted, so that a solve is repeatable. These make its unit about a second on one core.
_PRICING_WORK, _CELL_WORK, _STEP_WORK, _STEPS_TO_START = 1.7e-3, 1.8e-8, 3e-8, 20


class Master:
    """It starts from a `plan`. A row joins the program when a column first uses it."""

    def __init__(self, problem: Problem, plan: Filling, budget: Budget) -> None:
        self.problem, self.budget, self._pricer = problem, budget, Pricer(problem)
        rows, variables = problem.program.rows, problem.program.variables
        entries = [(r, v, a) for r, row in enumerate(rows) for v, a in row.terms.items()]
        table = np.array(entries).reshape(-1, 3)
        self._term_rows, self._term_variables = table[:, :2].T.astype(np.intp)
        self._amounts = table[:, 2]
        # One more row, which is always free, stands for "no row".
        self._row_least = np.array([*(row.least for row in rows), -math.inf])
        self._row_most = np.array([*(row.most for row in rows), math.inf])
        self.least = np.array([variable.least for variable in variables], float)
        self.most = np.array([variable.most for variable in variables], float)
        self.priority = np.array([variable.priority for variable in variables])
        self._links = np.array([offer.link for offer in problem.offers], np.intp)
        self._counts = np.array([offer.count for offer in problem.offers], np.intp)
        self._past = points_of(problem.past)
        self._lp, self._rows = LinearProgram(Program()), dict[int, int]()
        self._known: set[tuple[int, ...]] = set()
        #: The program's optimum in points, and minus infinity if the last solve found none.
        self.value, self.work = -math.inf, 0.0
        #: The prices that gave the best bound.
        self._prices = np.zeros(len(self._row_most))
        terms: list[dict[int, float]] = [{} for _ in variables]
        for row, at, amount in entries:
            terms[at][row] = amount
        for variable, own_terms in zip(variables, terms, strict=True):
            self._enter(own_terms, 0, variable.most, variable.least)
        for row in problem.promises:
            self._enter({row: 1}, -_PENALTY)
        self._bounds = self.least, self.most
        self.restrict(self.least, self.most)
        for column in problem.columns(plan):
            self._add(column)

    def restrict(self, least: Floats, most: Floats) -> None:
        """Give the variables these bounds, and price only the offers that can still be held."""
        for at in np.flatnonzero((least != self._bounds[0]) | (most != self._bounds[1])).tolist():
            self._lp.set_bounds(at, least[at], most[at])
        self._bounds = least, most
        self._options = np.flatnonzero(most[self._counts][self._pricer.offer] > 0)
        self._loads = self._pricer.loads(self._options)

    def generate(self, rounds: int, above: float = -math.inf, work: float = math.inf) -> float:
        """Add columns until `value` is all but the bound, and return the bound.

        It also stops once the bound is not `above` that, after so many `rounds` of pricing, or when
        `work` has been done in all.
        """
        bound = math.inf
        for turn in range(rounds + 1):
            solved, last = self._solve(dual=turn == 0), turn == rounds or self.work > work
            tolerance = max(0.01, _TOLERANCE * self.value)
            if not solved or last or bound - self.value <= tolerance:
                break
            duals = np.zeros(len(self._prices))
            duals[list(self._rows)] = self._lp.prices()
            duals[np.isinf(np.where(duals > 0, self._row_most, self._row_least))] = 0
            # Smoothed prices may find no column that helps. Then the program's own are tried.
            for lean in (_SMOOTHING, 0) if turn else (0,):
                prices = lean * self._prices + (1 - lean) * duals
                priced = self._pricer.price(self._options, self._profits(prices), prices)
                self.work += _PRICING_WORK + priced.cells * _CELL_WORK
                if (found := self._bound(prices, priced.profits)) < bound:
                    bound, self._prices = found, prices
                if bound <= above or bound - self.value <= tolerance:
                    return bound
                if sum(self._add(column, duals) for column in priced.columns):
                    break
            else:
                break
        return bound

    @property
    def breaks_promises(self) -> bool:
        first = len(self.least)
        penalties = slice(first, first + len(self.problem.promises))
        return self.value > -math.inf and sum(self._lp.values()[penalties]) > 1e-6

    def values(self) -> Floats:
        return np.array(self._lp.values()[: len(self.least)])

    def row_prices(self) -> dict[int, float]:
        """By its row in the limits, the points that one more unit of a shared limit would gain."""
        problem, unit = self.problem, self._pricer.unit
        shared = (row for row in problem.rows if problem.limits.labels[row][1].on)
        prices = {row: float(self._prices[problem.rows[row]]) * unit for row in shared}
        return {row: price for row, price in prices.items() if price > 0}

    def costs(self) -> dict[tuple[str, str], float]:
        """By (kind, name), the price in points of all that there is of a resource.

        In the linear program, twice as much of it would gain at most that.
        """
        problem, costs = self.problem, defaultdict[tuple[str, str], float](float)
        variables = problem.program.variables
        for number, price in self.row_prices().items():
            rule, limit = problem.limits.labels[number]
            row = problem.program.rows[problem.rows[number]]
            can_bind = not row.terms or sum(variables[at].most for at in row.terms) > row.most
            if rule.resource and can_bind:
                costs[rule.resource, limit.subject] += price * row.most
        return {key: cost for key, cost in costs.items() if cost >= 1}

    def _profits(self, prices: Floats) -> Floats:
        """What each option gains, less the price of its loads."""
        rows, amounts, starts = self._loads
        cost = np.add.reduceat(prices[rows] * amounts, starts) if len(starts) else 0
        return np.asarray(self._pricer.gains[self._options] - cost)

    def _solve(self, dual: bool) -> bool:
        value = self._lp.solve(self.budget, dual=dual)
        size = len(self._rows) + len(self._known)
        self.work += (_STEPS_TO_START + self._lp.steps()) * size * _STEP_WORK
        self.value = -math.inf if value is None else value * self._pricer.unit + self._past
        return value is not None

    def _bound(self, prices: Floats, profits: Floats) -> float:
        """The Lagrangian bound, which is true at any prices of the right signs."""
        prices, (least, most) = prices.copy(), self._bounds
        prices[self._links] = profits
        above, below = prices > 0, prices < 0
        sides = prices[above] @ self._row_most[above] + prices[below] @ self._row_least[below]
        costs = np.bincount(
            self._term_variables, prices[self._term_rows] * self._amounts, len(most)
        )
        bound = sides - np.minimum(costs * least, costs * most).sum()
        return float(bound * self._pricer.unit + self._past)

    def _add(self, column: Column, duals: Floats | None = None) -> bool:
        """Add the column if it is new and, at these duals, would improve the program."""
        key = tuple(option.number for option in column.options)
        if not key or key in self._known:
            return False
        loads, gain = column.loads(), column.points / self._pricer.unit
        if duals is not None and gain - sum(duals[r] * a for r, a in loads.items()) < 1e-6:
            return False
        self._known.add(key)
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
