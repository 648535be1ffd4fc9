"""Branch and bound on SCIP's LP solver, for the small programs that take only a few nodes.

Most of a week's programs are settled before SCIP would have finished setting them up. As in the
packer, the LP only suggests prices, and every bound is computed afresh from them.
"""

import heapq
import math
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program
from planner.solve.base.scip import Basis, LinearProgram, Result, optimise

Floats = NDArray[np.float64]

_NODES, _TOLERANCE = 300, 1e-6


def is_small(program: Program) -> bool:
    """With more rows, SCIP's propagation and cuts soon repay the time that they take."""
    return len(program.rows) <= 500


def optimise_small(
    program: Program, budget: Budget, *, above: float | None = None, gap: float = 0, **options: Any
) -> Result:
    """As `optimise`, which takes over if the tree grows. The variables must be bounded.

    A program that is not small gets one node, since its relaxation may well come out whole.
    """
    ours = _Tree(program, above, gap).search(_NODES if is_small(program) else 1, budget)
    if ours.proven or budget.spent:
        return ours
    start = ours.values and dict(enumerate(ours.values))
    theirs = optimise(program, budget, above=above, gap=gap, start=start or None, **options)
    best = max(theirs, ours, key=lambda own: own.objective)
    return Result(best.values, best.objective, min(ours.bound, theirs.bound), theirs.proven)


class _Node(NamedTuple):
    """Nodes sort by `shortfall`, which is minus their bound, and then the newest first."""

    shortfall: float
    age: int
    least: Floats
    most: Floats
    #: The branch that led here: 1 for up and 0 for down, the variable, and how far it had to move.
    branch: tuple[int, int, float] | None = None
    #: The parent's basis, if other nodes are solved in between.
    basis: Basis | None = None


class _Tree:
    def __init__(self, program: Program, above: float | None, gap: float) -> None:
        fields = chain.from_iterable(own[1:] for own in program.variables)
        columns = np.fromiter(fields, float).reshape(-1, 5).T
        self._least, self._most, self._gains, self._whole, self._priority = columns
        terms = [row.terms for row in program.rows]
        self._rows = np.arange(len(terms)).repeat(list(map(len, terms)))
        self._columns = np.fromiter(chain.from_iterable(terms), np.intp)
        self._factors = np.fromiter(chain.from_iterable(own.values() for own in terms), float)
        self._sides = np.array([row[2:] for row in program.rows], dtype=float).reshape(-1, 2).T
        self._lp = LinearProgram(program, np.abs(self._gains).max(initial=1), plain=True)
        #: Pseudocosts: by direction and variable, the bound lost per unit moved, and how often.
        self._lost, self._moves = np.zeros((2, 2, len(self._gains)))
        self._values: list[float] | None = None
        self._objective, self._gap = -math.inf, gap
        #: What a node must beat, and the highest bound among those given up.
        self._floor = self._bound = -math.inf if above is None else above

    def search(self, nodes: int, budget: Budget) -> Result:
        """Dive, and then go on from the open node with the best bound."""
        waiting, dive = list[_Node](), [_Node(-math.inf, 0, self._least, self._most)]
        while dive or waiting:
            node = dive.pop() if dive else heapq.heappop(waiting)
            if self._given_up(-node.shortfall):
                continue
            nodes -= 1
            if nodes < 0 or (children := self._children(node, nodes, budget)) is None:
                bound = max(self._bound, *(-own.shortfall for own in (node, *waiting)))
                return Result(self._values, self._objective, bound, proven=False)
            if children:
                heapq.heappush(waiting, children.pop()._replace(basis=self._lp.basis()))
                dive = children
        return Result(self._values, self._objective, self._bound, proven=True)

    def _given_up(self, bound: float) -> bool:
        if hopeless := bound <= self._floor + _TOLERANCE:
            self._bound = max(self._bound, bound)
        return hopeless

    def _children(self, node: _Node, age: int, budget: Budget) -> list[_Node] | None:
        """Solve the node and split it, nearer side first. None if the LP's answer does not hold."""
        lp, least, most = self._lp, node.least, node.most
        for at in np.flatnonzero((least != self._least) | (most != self._most)).tolist():
            lp.set_bounds(at, least[at], most[at])
        self._least, self._most = least, most
        if node.basis:
            lp.set_basis(node.basis)
        if (objective := lp.solve(budget, dual=True)) is None:
            return [] if self._has_no_solution() else None
        bound = self._priced(self._gains, lp.prices())
        if node.branch:
            way, at, moved = node.branch
            self._lost[way, at] += max(0, -node.shortfall - bound) / moved
            self._moves[way, at] += 1
        if self._given_up(bound):
            return []
        values = np.array(lp.values()).clip(least, most)
        broken = np.flatnonzero(self._whole * np.abs(values - values.round()) > _TOLERANCE)
        if not len(broken):
            if objective > self._floor:
                self._values, self._objective = values.tolist(), objective
                self._floor = objective + self._gap
            return [] if self._given_up(bound) else None
        at = self._branching_variable(broken, values)
        raised, lowered, part = least.copy(), most.copy(), values[at] % 1
        raised[at], lowered[at] = math.ceil(values[at]), math.floor(values[at])
        up = _Node(-bound, age, raised, most, (1, at, 1 - part))
        down = _Node(-bound, age, least, lowered, (0, at, part))
        return [up, down] if part > 0.5 else [down, up]

    def _priced(self, gains: Floats, given: ArrayLike) -> float:
        """The bound that any prices on the rows give for the node."""
        prices = np.array(given, dtype=float)
        sides = np.where(prices > 0, self._sides[1], self._sides[0])
        unlimited = np.isinf(sides)
        prices[unlimited] = sides[unlimited] = 0
        charged = np.bincount(self._columns, self._factors * prices[self._rows], len(gains))
        reduced = gains - charged
        earned = reduced * np.where(reduced > 0, self._most, self._least)
        return float((prices * sides).sum() + earned.sum())

    def _has_no_solution(self) -> bool:
        """Farkas' lemma: prices that bound an objective of 0 below 0 rule every solution out."""
        if not len(ray := np.array(self._lp.ray())) or not ray.any():
            return False
        return self._priced(0 * self._gains, -ray / np.abs(ray).max()) < -1e-9

    def _branching_variable(self, broken: NDArray[np.intp], values: Floats) -> int:
        """Among those of the highest priority, the one expected to lose most on both sides."""
        broken = broken[self._priority[broken] == self._priority[broken].max()]
        usual = (self._lost.sum() + 1e-3) / (self._moves.sum() + 1e-3)
        moves, part = self._moves[:, broken], values[broken] % 1
        rates = np.where(moves > 0, self._lost[:, broken] / np.maximum(1, moves), usual)
        losses = np.maximum(rates * [part, 1 - part], _TOLERANCE)
        return int(broken[losses.prod(axis=0).argmax()])
