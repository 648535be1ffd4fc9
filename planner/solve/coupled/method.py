"""Plan a week whose sessions are tied together: the search finds plans, and SCIP bounds them."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from planner.model.schedule import Schedule, Session
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, Filling, Item, points_of
from planner.solve.base.solution import IMPOSSIBLE, floored
from planner.solve.coupled.columns import Offer
from planner.solve.coupled.compact import Found, solve_compact
from planner.solve.coupled.master import Master
from planner.solve.coupled.problem import Problem
from planner.solve.coupled.rounding import schedules
from planner.solve.coupled.seating import Seated, Seating
from planner.solve.relaxed import Relaxed, divisible_bound
from planner.solve.schedule.layout import lay_out
from planner.solve.search.filling import WORK_A_SECOND
from planner.timetable.week import Week

#: Seconds' worth of search for each session: for a first plan, and for the best that can be had.
_QUICK, _THOROUGH = 0.0025, 0.15
#: The most seconds' worth that any week gets: of search, for the bound, and to choose a schedule.
_MOST_SEARCH, _MOST_BOUNDING, _MOST_CHOOSING = 12, 8, 8
#: So many schedules are tried, each by so many times the work of a first plan.
_SCHEDULES, _JUDGING = 5, 10
#: About the seconds that a tight bound takes, for each case that could be booked.
_BOUNDING = 5e-4
#: About the seconds for each case that it takes to set a search up, or to finish a plan after one.
_HANDLING = 3e-5
#: Unless another is asked for, the search ends within this gap.
_USUAL_GAP = 0.0005
#: A week with at most so many ways to book a case goes to the compact model, for so many nodes.
_SMALL, _NODES = 300, 2000
#: Above this value, the integer solver's tolerances could hide a point.
_EXACT_POINTS = 1e9


class Planned(NamedTuple):
    """`filling` has every session and case, pinned ones too. It is None if no plan was found."""

    filling: Filling | None
    bound: float
    #: False if the time limit took work from the search.
    in_time: bool = True
    costs: Mapping[tuple[str, str], float] = {}


def is_impossible(week: Week, demands: Sequence[Demand], budget: Budget) -> bool:
    """Whether it is proven that the promises cannot all be kept. The demands hold only those."""
    fixed = (week.reference or frozenset()) if week.policy.family == "F" else None
    return (
        solve_compact(Problem(week, demands, fixed), lambda option: 0, budget).bound == IMPOSSIBLE
    )


def fit_first(week: Week, demands: Sequence[Demand], schedule: Schedule) -> Planned:
    """The heuristic. It finds no plan if it leaves out a promised case, and it proves nothing."""
    plan = Seating(week, demands, {}).filled(schedule, Budget())
    return Planned(plan.filling if plan.keeps_promises else None, plan.points)


def plan_coupled(
    week: Week,
    demands: Sequence[Demand],
    schedule: Schedule,
    budget: Budget,
    *,
    free: bool = False,
    places: Mapping[str, Session] | None = None,
    gap: float | None,
    printed: bool,
    relaxed: Relaxed | None = None,
) -> Planned:
    """The best plan found, and a true bound. If it is `free`, the schedule is only a start."""
    seating = Seating(week, demands, places or {})
    planner = _Planner(seating, schedule, budget, free)
    if (refusal := planner.keep_promises(relaxed)) is not None:
        return refusal
    if printed:
        planner.solve_whole(nodes=-1)
    planner.improve(gap)
    in_time = not (planner.hurried or seating.hurried or budget.spent)
    return Planned(planner.laid_out(), planner.bound, in_time, planner.costs)


class _Planner:
    """Each step runs only while `plan` is short of `bound`.

    A step's work follows from the time limit as it was stated, and never from the clock.
    """

    def __init__(self, seating: Seating, schedule: Schedule, budget: Budget, free: bool) -> None:
        self._seating, self._week, self._free = seating, seating.week, free
        self._schedule = schedule
        self._problem: Problem | None = None
        self._sessions = max(1, len(schedule) + len(self._week.granted))
        self._cases = sum(len(demand.items) for demand in seating.demands)
        reserve = min(_HANDLING * self._cases, budget.limit / 4)
        self._budget = budget = replace(budget, deadline=budget.deadline - reserve)
        self._seconds_left = 0.8 * budget.limit - 2 * _HANDLING * self._cases
        self.hurried = False
        self.costs: Mapping[tuple[str, str], float] = {}
        self.bound = divisible_bound(self._week, seating.demands, None if free else schedule)
        self.plan = seating.filled(schedule, budget, self._work(_QUICK * self._sessions))

    def keep_promises(self, relaxed: Relaxed | None) -> Planned | None:
        """Have every promise kept and the most patients staying. Gives the answer if none can."""
        seating, week, places = self._seating, self._week, self._seating.places
        if relaxed and not places:
            self.bound = min(self.bound, relaxed.bound)
            self._offer(
                seating.filled(self._held(relaxed.filling), self._budget, 0, relaxed.filling)
            )
        if self.plan.keeps_promises and self.plan.staying == seating.could_stay:
            return None

        def matters(item: Item) -> bool:
            return week.is_promised(item.case) or item.case.case_id in places

        few = [replace(d, items=tuple(filter(matters, d.items))) for d in seating.demands]
        problem = Problem(week, few, None if self._free else self._schedule, places)
        # In a replan it is not cut short: no patient loses a place for want of time.
        found = solve_compact(
            problem, problem.stays, self._budget.unlimited() if places else self._budget
        )
        if found.filling is None:
            return Planned(None, IMPOSSIBLE if found.proven else 0, found.proven)
        self._take(found)
        self._search(self._held(found.filling), _QUICK * self._sessions, found.filling)
        return None if self.plan.keeps_promises else Planned(None, IMPOSSIBLE)

    def improve(self, asked: float | None) -> None:
        gap = _USUAL_GAP if asked is None else asked
        self._budget.report(self.plan.points, self.bound)
        # A plan within its gap still gets the resources' prices, unless any will do.
        if self.plan.points >= self.bound or (gap >= 1 and not self._free):
            return
        prices: Mapping[int, float] | None = None
        bounding = _BOUNDING * self._cases * (4 if self._free else 1)
        # When time is short the plan comes first.
        if 2 * bounding < self._seconds_left and not self._budget.spent:
            master = Master(self.problem, self.plan.filling, self._budget.portion(0.6))
            allowed = min(_MOST_BOUNDING, self._seconds_left / 2)
            self._tighten(master.generate(300, self.plan.points + 0.99, allowed))
            self.costs, prices = master.costs(), master.row_prices()
            if self._is_small() and not self._is_within(asked if asked and asked < 1 else 0):
                self.solve_whole(_NODES)
            if self._free and self.plan.points < self.bound and gap > _USUAL_GAP:
                prices = self._choose_schedule(master, 1, prices)
            if self._free and not self._is_within(gap if gap > _USUAL_GAP else 0):
                prices = self._choose_schedule(master, _SCHEDULES, prices)
            self._seconds_left -= master.work
        else:
            self.hurried = self._free or not self._is_within(gap)
        thorough = min(_MOST_SEARCH, _THOROUGH * self._sessions)
        for share in (1,) if gap <= _USUAL_GAP else (1 / 16, 1 / 4, 1):
            if self._is_within(gap):
                break
            if self._seconds_left < _QUICK * self._sessions or self._budget.spent:
                self.hurried = True
                break
            filling = self.plan.filling
            self._search(self._held(filling), share * thorough, filling, prices)

    def _choose_schedule(
        self, master: Master, tries: int, prices: Mapping[int, float]
    ) -> Mapping[int, float]:
        """Judge some schedules by a short search each. Gives the prices under the best."""
        allowed = master.work + min(_MOST_CHOOSING, (self._seconds_left - master.work) / 2)
        seconds = _QUICK * self._sessions * (_JUDGING if tries > 1 else 1)
        for schedule, prices_under_it in schedules(master, allowed, tries):
            before = self.plan
            self._search(schedule, seconds, None, prices_under_it)
            if self.plan is not before:
                prices = prices_under_it
        return prices

    @property
    def problem(self) -> Problem:
        if self._problem is None:
            seating, schedule = self._seating, None if self._free else self._schedule
            self._problem = Problem(
                self._week, seating.demands, schedule, seating.places, seating.limits
            )
            self._problem.keep(self.plan.staying)
        return self._problem

    def solve_whole(self, nodes: int) -> None:
        """Give the compact model the plan to beat."""
        past = points_of(self.problem.past)
        above = self.plan.points - past + 0.5
        found = solve_compact(self.problem, lambda o: o.item.points, self._budget, nodes, above)
        self._take(found)
        reached = max(self.plan.points, found.points if found.proven else found.bound + past)
        self._tighten(reached + (0 if self.bound < _EXACT_POINTS else 1e-6 * self.bound))

    def laid_out(self) -> Filling:
        """The plan in a schedule that stays as near to the reference as its sessions allow."""
        filling = self.plan.filling
        if not self._free or (
            self._problem is None and self._held(filling) == self._week.reference
        ):
            return filling
        problem = self.problem
        assert problem.rooms
        columns = [column for column in problem.columns(filling) if column.options]
        outside = {problem.sessions[s][0] for s in (*problem.rooms.pinned, *self._week.granted)}
        wanted = Counter[tuple[str, Offer | None]](
            (c.offer.session.discipline, c.offer) for c in columns if c.offer not in outside
        )

        def offer_of(session: Session) -> Offer | None:
            return problem.sessions[session][0] if session in problem.sessions else None

        counts = problem.counts(self._held(filling))
        schedule = lay_out(problem.rooms, counts, problem.demands, wanted, offer_of, self._budget)
        assert schedule is not None  # The model does not merge days.
        moved = self._seating.filled(schedule, self._budget, 0, problem.filling(schedule, columns))
        return moved.better(self.plan).filling

    def _search(
        self,
        schedule: Schedule,
        seconds: float,
        start: Filling | None,
        prices: Mapping[int, float] | None = None,
    ) -> None:
        self._offer(
            self._seating.filled(schedule, self._budget, self._work(seconds), start, prices)
        )

    def _take(self, found: Found) -> None:
        if found.filling is not None:
            self._offer(
                self._seating.filled(self._held(found.filling), self._budget, None, found.filling)
            )

    def _offer(self, plan: Seated) -> None:
        self.plan = self.plan.better(plan)
        self._budget.report(self.plan.points, self.bound)

    def _tighten(self, bound: float) -> None:
        self.bound = min(self.bound, floored(bound)) if bound < math.inf else self.bound
        self._budget.report(self.plan.points, self.bound)

    def _work(self, seconds: float) -> float:
        allowed = min(seconds, max(self._seconds_left, self._budget.limit / 10))
        self._seconds_left -= allowed + _HANDLING * self._cases
        self.hurried |= allowed < seconds
        return allowed * WORK_A_SECOND

    def _held(self, filling: Filling) -> Schedule:
        return frozenset(filling.keys() - self._week.granted.keys())

    def _is_within(self, gap: float) -> bool:
        return self.bound - self.plan.points <= gap * self.bound

    def _is_small(self) -> bool:
        variables = self.problem.program.variables
        return sum(variables[o.offer.count].most for o in self.problem.options) <= _SMALL
