"""The search: a bound by column generation, a plan by diving, then large-neighbourhood search."""

import math
import random
from collections import defaultdict

import numpy as np

from planner.solve.base.budget import Budget
from planner.solve.base.solution import floored
from planner.solve.coupled.columns import Offer
from planner.solve.coupled.dive import dive
from planner.solve.coupled.ledger import Ledger
from planner.solve.coupled.master import Frame, Master, Node
from planner.solve.coupled.neighbourhoods import draw, opened

#: The usual work for each session: with a fixed schedule, and with a free one.
_WORK = 0.22, 0.75
#: The most usual work for any week, and the least that finding the bound is allowed.
_MOST_WORK, _LEAST_ROOT_WORK = 24, 3
#: Unless another is asked for, the search ends within this gap.
_USUAL_GAP = 0.0005
#: The search ends after so many draws in a row of parts that it has already tried.
_REPEATS = 60
#: Rounds of pricing before the dive of a part.
_ROUNDS = 8


class Search:
    """`plan` always keeps every rule, and no plan has more points than `bound`."""

    def __init__(self, plan: Ledger, bound: float, budget: Budget, gap: float | None) -> None:
        self.plan, self.bound, self._budget, self._gap = plan, bound, budget, gap
        self._frame = frame = Frame(plan.problem, budget.portion(0.5))
        self._every = np.arange(len(plan.problem.options))
        start = Node(Ledger(plan.problem, plan.counts), frame.least, frame.most)
        root = Master(frame, start, self._every, plan.columns)
        self._usual = min(_MOST_WORK, _WORK[plan.problem.rooms is not None] * len(plan.columns))
        work = max(_LEAST_ROOT_WORK, self._usual / 2)
        tolerance = max(0.01, min((gap or 0) * plan.points / 10, 50 * self._tolerance))
        self.offer(plan, root.generate(300, plan.points + 0.99, tolerance, work))
        #: Whether the clock cut the bound short.
        self.hurried = frame.budget.spent
        frame.budget = budget
        self._prices, self._profits = root.prices, root.best_profits
        self._pool = list(root.columns)
        if self.plan.points < self.bound and root.value > -math.inf:
            root.narrow(self._prices, plan, (column for _, column in root.solution()[1]))
            self.offer(dive(root, -math.inf, 5 * self._tolerance))

    def offer(self, plan: Ledger | None, bound: float = math.inf) -> None:
        """Take the plan if it keeps its promises and is no worse, and the bound if it is lower."""
        if plan and plan.top_up().keeps_promises and plan.points >= self.plan.points:
            self.plan = plan
        if bound < self.bound:
            self.bound = floored(bound)
        self._budget.report(self.plan.points, self.bound)

    def improve(self) -> None:
        """Refill parts of the plan until it is within the gap of the bound, or the work is done."""
        frame, chance, tried, repeats = self._frame, random.Random(0), set(), 0
        work = self._usual * (1 if self._gap is None else 2)
        gap = _USUAL_GAP if self._gap is None else self._gap
        work = max(work, frame.work + self._usual / 4)
        while frame.work < work and repeats < _REPEATS and not self._budget.spent:
            if self.bound - self.plan.points <= gap * self.bound:
                return
            offers = draw(self.plan, self._regrets(), chance)
            own = (o.number for c in self.plan.columns if c.offer in offers for o in c.options)
            repeats = repeats + 1 if (part := (offers, frozenset(own))) in tried else 0
            if not repeats:
                tried.add(part)
                self._refill(offers)

    def costs(self) -> dict[tuple[str, str], float]:
        """By (kind, name), the price in points of all that there is of a resource.

        In the linear program, twice as much of it would gain at most that.
        """
        frame, costs = self._frame, defaultdict[tuple[str, str], float](float)
        can_bind = ~frame.has_terms | (frame.activity(frame.most) > frame.row_most)
        for number, row in frame.problem.rows.items():
            rule, limit = frame.problem.limits.labels[number]
            if rule.resource and can_bind[row]:
                rent = self._prices[row] * frame.row_most[row] * frame.pricer.unit
                costs[rule.resource, limit.subject] += float(rent)
        return {key: cost for key, cost in costs.items() if cost >= 1}

    @property
    def _tolerance(self) -> float:
        """Points too few to search for: a small part of what the lesser booked cases are worth."""
        points = sorted(
            o.item.points for c in self.plan.columns for o in c.options if o.item.points
        )
        return 0.01 * points[len(points) // 10] if points else 0.01

    def _regrets(self) -> dict[tuple[str, int], float]:
        """By discipline and day, how far the sessions are from the best at the root's prices."""
        frame = self._frame
        regrets = {(o.session.discipline, o.session.day): 0.0 for o in frame.problem.offers}
        for column in self.plan.columns:
            offer, loads = column.offer, column.loads()
            cost = sum(self._prices[row] * n for row, n in loads.items() if row != offer.link)
            short = self._profits[offer.number] + cost - column.points / frame.pricer.unit
            regrets[offer.session.discipline, offer.session.day] += max(0, short)
        return regrets

    def _refill(self, offers: tuple[Offer, ...]) -> None:
        frame, plan, tolerance = self._frame, self.plan, self._tolerance
        now = [column for column in plan.columns if column.offer in offers and column.options]
        options = self._every[np.isin(frame.pricer.offer, [offer.number for offer in offers])]
        master = Master(frame, opened(frame, plan, offers), options, now)
        master.narrow(self._prices, plan, now)
        master.seed(self._pool)
        if master.generate(_ROUNDS, plan.points + tolerance, tolerance) > plan.points + tolerance:
            self.offer(dive(master, plan.points, tolerance))
