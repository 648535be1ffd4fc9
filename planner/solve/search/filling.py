"""Give free time to waiting cases. It is seeded and counts its work, so it repeats itself."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from planner.model.cases import Case
from planner.rules.tally import Tally
from planner.solve.base.budget import Budget
from planner.solve.search import kernel
from planner.solve.search.claims import most_claims
from planner.solve.search.compiled import INTERPRETED, compiled, is_loaded
from planner.solve.search.options import Gap, Rating, ints, options_of
from planner.timetable.week import OpenSession

#: The work that one core does in about a second.
WORK_A_SECOND = 1.5e8
#: Less work than this is done sooner than the compiled kernel is loaded.
_LITTLE_WORK = 2e5
#: A small problem is given less than is asked for, but at least so much.
_LEAST_WORK = 2e4
#: The heat falls, and the clock is read, after each such part of the work.
_SLICES, _LONGEST_SLICE = 40, 5e6


class Stage(NamedTuple):
    """A share of the work, under a share of the prices. A heat of 1 risks a gap's usual case."""

    work: float
    prices: float
    hot: float
    cold: float


_PLAIN = Stage(0.93, 0, 0.2, 0.01), Stage(0.07, 0, 1e-9, 1e-9)
_PRICED = Stage(0.25, 0.7, 0.1, 0.04), Stage(0.2, 0.4, 0.04, 0.02), Stage(0.1, 0, 0.02, 0.002)
#: What is left of the work goes to annealing parts again: so many gaps, with so much work each.
_AGAIN, _PART, _WORK_A_GAP = Stage(0, 0, 0.05, 0.002), 8, 5e5


class Search:
    """The `cases` come most pressing first, and the `gaps` earliest first.

    The `tally` holds the bookings that must stay. Nothing is added to it before `book`.
    """

    def __init__(
        self, tally: Tally, cases: Sequence[Case], gaps: Sequence[Gap], rating: Rating
    ) -> None:
        self._tally, self._cases, self._gaps, self._rating = tally, cases, gaps, rating
        self._options = self._unpriced = options_of(tally.limits, cases, gaps, rating)
        self._state, self._run = self._empty(), INTERPRETED
        #: Whether the clock has taken work from it.
        self.hurried = False

    def start_from(self, places: Mapping[Case, OpenSession]) -> None:
        """Seat these cases, as far as the limits allow."""
        INTERPRETED.seat(self._options, self._state, self._in_turn(self._gaps_of(places)))

    def anneal(
        self, work: float, budget: Budget, prices: Mapping[int, float] | None = None
    ) -> None:
        """Improve on first fit, with so much work. If time is short, it cools sooner.

        `prices` are what a unit of each row is worth elsewhere. They steer the early moves.
        """
        size = len(self._options.case)
        work = min(work, _LEAST_WORK + size**3)
        if size:
            self._load(work, may_compile=True)
            self._anneal(work, budget, prices, 1)

    def improve(self, work: float, heat: float, *, may_compile: bool) -> None:
        """Anneal at a share of the usual `heat`, and go back to first fit if that was no worse."""
        size = len(self._options.case)
        work = min(work, _LEAST_WORK + size**3 * may_compile)
        if not size:
            return
        self._load(work, may_compile=may_compile)
        self._run.seat(self._options, self._state, self._in_turn())
        before, worth = kernel.State._make(map(np.copy, self._state)), self._worth()
        self._anneal(work, Budget(), None, heat)
        if self._worth() <= worth:
            self._state = before

    def _load(self, work: float, *, may_compile: bool) -> None:
        is_much = work > _LITTLE_WORK or len(self._options.case) > 2000
        self._run = compiled() if is_loaded() or (may_compile and is_much) else INTERPRETED

    def _anneal(
        self, work: float, budget: Budget, prices: Mapping[int, float] | None, heat: float
    ) -> None:
        self._run.seat(self._options, self._state, self._in_turn())
        self._heat = heat * self._usual_points()
        left = 1.0
        for stage in _PLAIN if prices is None else _PRICED:
            self._reprice(
                {row: stage.prices * price for row, price in (prices or {}).items() if stage.prices}
            )
            self._cool(
                np.arange(len(self._gaps)),
                stage,
                stage.work * work,
                budget.portion(stage.work / left),
            )
            left -= stage.work
        self._anneal_parts(left * work, budget)
        self._run.polish(self._options, self._state)

    def prove(self, claims: range) -> bool:
        """Have SCIP win the most of these claims, while all who have a higher one keep it.

        It says whether that changed anything. If so, those with lower claims are waiting again.
        """
        won = most_claims(self._options, self._empty(), self._state.chosen, claims)
        if won is not None:
            self._state = self._empty()
            self._run.seat(self._options, self._state, won)
        return won is not None

    def book(
        self,
        place: Callable[[Case, OpenSession], bool],
        homes: Mapping[Case, OpenSession] | None = None,
    ) -> None:
        """Book what has been chosen, and then by first fit whoever else there is time for.

        The search knows no start times, so `place` may still refuse a case. Those who stay in
        their `homes` are booked before the others.
        """
        options, state = self._options, self._state

        def placed(option: int) -> bool:
            return place(self._cases[options.case[option]], self._gaps[options.gap[option]].session)

        turns = self._in_turn()
        chosen = turns[state.chosen[options.case[turns]] == turns]
        if homes:
            has_moved = self._gaps_of(homes)[options.case[chosen]] != options.gap[chosen]
            chosen = chosen[np.argsort(has_moved, kind="stable")]
        for option in chosen.tolist():
            if not placed(option):
                kernel.change(options, state, option, -1)
        waiting = turns[state.chosen[options.case[turns]] < 0]
        for option in waiting[options.slots[waiting] <= state.free[options.gap[waiting]]].tolist():
            if kernel.fits(options, state, option) and placed(option):
                kernel.change(options, state, option, 1)

    def _gaps_of(self, places: Mapping[Case, OpenSession]) -> kernel.Ints:
        numbers = {gap.session: number for number, gap in enumerate(self._gaps)}
        return ints([numbers.get(places.get(case), -1) for case in self._cases])  # type: ignore[arg-type]

    def _cool(self, gaps: kernel.Ints, stage: Stage, work: float, budget: Budget) -> None:
        """Where the clock runs ahead of the work, slices are left out, so that it ends cold."""
        slices, seconds = max(_SLICES, math.ceil(work / _LONGEST_SLICE)), budget.seconds
        for turn in range(slices):
            if budget.seconds <= seconds * (0.9 - turn / slices) < math.inf or budget.spent:
                self.hurried = True
                continue
            heat = self._heat * stage.hot * (stage.cold / stage.hot) ** (turn / slices)
            until = self._state.now[kernel.WORK] + int(work / slices)
            self._run.anneal(self._options, self._state, gaps, heat, until)

    def _anneal_parts(self, work: float, budget: Budget) -> None:
        """One long cooling leaves some parts unlucky. Each gets more tries, and keeps its best."""
        chance, codes = random.Random(0), [gap.session.discipline for gap in self._gaps]
        while work > _WORK_A_GAP and not budget.spent:
            code = chance.choice(codes)
            alike = [number for number, other in enumerate(codes) if other == code]
            part = ints(chance.sample(alike, min(_PART, len(alike))))
            before, worth = kernel.State._make(map(np.copy, self._state)), self._worth()
            self._cool(part, _AGAIN, _WORK_A_GAP * len(part), budget)
            work -= _WORK_A_GAP * len(part)
            if self._worth() < worth:
                self._state = before._replace(now=self._state.now)

    def _worth(self) -> tuple[int, int]:
        booked = self._state.chosen[self._state.chosen >= 0]
        return sum(self._options.claims[booked].tolist()), sum(
            self._options.points[booked].tolist()
        )

    def _in_turn(self, gap_of_case: kernel.Ints | None = None) -> kernel.Ints:
        """The options in the order of first fit; or only each case's in the gap given."""
        options = self._options
        turns = np.lexsort((-options.points, options.case, -options.claims))
        return (
            turns
            if gap_of_case is None
            else turns[(gap_of_case[options.case] == options.gap)[turns]]
        )

    def _usual_points(self) -> kernel.Floats:
        options, state = self._options, self._state
        booked = (options.points[state.inside[gap, :count]] for gap, count in enumerate(state.size))
        return np.array(
            [np.sort(points)[len(points) // 2] if len(points) else 0 for points in booked], float
        )

    def _reprice(self, prices: Mapping[int, float]) -> None:
        """The same bookings, with each option worth less by the price of what it spends."""
        before, chosen = self._options, self._state.chosen
        if prices or before is not self._unpriced:
            gap_of_case = np.where(chosen >= 0, before.gap[chosen], -1)
            limits = self._tally.limits
            self._options = (
                options_of(limits, self._cases, self._gaps, self._rating, prices)
                if prices
                else self._unpriced
            )
            self._state = self._empty()
            self._run.seat(self._options, self._state, self._in_turn(gap_of_case))

    def _empty(self) -> kernel.State:
        tally, free = self._tally, ints([gap.slots for gap in self._gaps])
        most_cases = max(1, *(free // self._options.shortest), 0) + 1
        return kernel.State(
            chosen=np.full(len(self._cases), -1, np.int64),
            free=free,
            size=np.zeros(len(free), np.int64),
            inside=np.zeros((len(free), most_cases), np.int64),
            left=np.array([tally.left(row) for row in range(len(tally.limits.most))], float),
            wanted=ints([tally.wanted(hold) for hold in range(len(tally.limits.hold_rows))]),
            steps=np.zeros(2 * kernel.MOST_GAPS * most_cases + 4, np.int64),
            touched=np.zeros(kernel.MOST_GAPS, np.int64),
            now=ints([20_270_111, 0, 0, 0, 0, 0]),
        )
