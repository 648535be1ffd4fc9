"""Run a policy's two steps, the schedule and then the cases, each exactly or by heuristic."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf

from planner.errors import BrokenRule, NoScheduleError, OutOfTimeError
from planner.model.cases import Case
from planner.model.schedule import Schedule, Session
from planner.model.scores import Scores
from planner.solve.base.budget import Budget, Progress
from planner.solve.base.demand import Demand, demands_of, each_filled, keeps_promises, points_of
from planner.solve.base.solution import IMPOSSIBLE, Solution
from planner.solve.conflicts import conflict, fixed_schedule_conflict
from planner.solve.coupled.method import fit_first, plan_coupled
from planner.solve.exact import choose_and_fill, fill_exactly
from planner.solve.packing.arranging import improved
from planner.solve.packing.first_fit import topped_up
from planner.solve.printed import printed_heuristic_schedule, solve_printed
from planner.solve.relaxed import Relaxed, arranged, bookable, is_worth_trying, loosened
from planner.solve.replan import refill
from planner.solve.schedule.candidates import heuristic_schedule
from planner.solve.schedule.fallback import fallback_schedule
from planner.timetable.week import Assignment, Week
from planner.week.plan import Status

log = logging.getLogger("planner.solve")

_EXACT_METHOD_RAN = "The heuristic left out a case that must be done, so the exact method ran."
_TIME_RAN_OUT = (
    "The time ran out before a plan with every case that must be done was found. "
    "Raise the time limit."
)


@dataclass(frozen=True)
class SolvedWeek:
    """`bound` is in points, and None for a heuristic policy."""

    assignment: Assignment
    status: Status
    bound: int | None
    notes: tuple[str, ...]
    #: By (kind, name), the points that a surgeon, equipment or ward is estimated to cost.
    costs: Mapping[tuple[str, str], float] = field(default_factory=dict)


def solve(
    week: Week,
    cases: Collection[Case],
    scores: Scores,
    budget: Budget,
    *,
    printed: bool = False,
    places: Mapping[str, Session] | None = None,
    gap: float | None = None,
) -> SolvedWeek:
    """Plan the week. With `places`, a fixed schedule's booked cases stay there if they can.

    `gap` only matters to a week that the paper's method does not cover.
    """
    demands, policy = demands_of(week, cases, scores, places or {}), week.policy
    log.info("Planning the week of %s under %s, from %d cases", week.monday, policy, len(cases))
    if policy.family == "F" and (reasons := fixed_schedule_conflict(week, demands)):
        fixed = BrokenRule.of("policy", f"{policy} keeps the schedule as it is.")
        raise NoScheduleError([fixed, *reasons])

    def steps(demands: Sequence[Demand], budget: Budget, pinned_points: int) -> _Steps:
        budget = _in_users_values(budget, scores, pinned_points)
        return _Steps(week, demands, budget if policy.exact else budget.unwatched(), printed)

    pinned_points = sum(points_of(demand.pinned) for demand in demands)
    if few := is_worth_trying(week, demands):
        demands = [bookable(week, demand) for demand in demands]
    if not any(demand.restricted for demand in demands):
        return _solve_by_length(steps(demands, budget, pinned_points), places)
    relaxed = None
    if few:
        loose = [loosened(week, demand) for demand in demands]
        found = _solve_by_length(steps(loose, budget.portion(0.7), pinned_points), places)
        listed = {case.case_id: case for demand in demands for case in demand.restricted}
        chosen = {s: [listed.get(c.case_id, c) for c in own] for s, own in found.assignment.items()}
        staying = {
            c.case_id for s in chosen for c in chosen[s] if (places or {}).get(c.case_id) == s
        }
        if (assignment := arranged(week, chosen, staying)) is not None:
            return replace(found, assignment=assignment)
        if found.bound is not None:
            items = {item.case: item for demand in demands for item in demand.items}
            filling = {s: [items[case] for case in chosen[s] if case in items] for s in chosen}
            relaxed = Relaxed(filling, found.bound)
    return _solve_coupled(steps(demands, budget, 0), places, gap, relaxed)


def _solve_by_length(steps: "_Steps", places: Mapping[str, Session] | None) -> SolvedWeek:
    """The paper's two steps, which know of a case only its discipline, its length and its pin."""
    week, demands, budget, policy = steps.week, steps.demands, steps.budget, steps.week.policy
    notes: tuple[str, ...] = ()
    if places is not None:
        solution = refill(week, demands, places, budget.unwatched(), printed=steps.printed)
    elif policy.exact:
        solution = steps.exact()
    else:
        schedule = steps.reference if policy.family == "F" else steps.heuristic_schedule()
        solution = steps.filled(schedule) if policy.exact_cases else steps.first_fit(schedule)
        if not keeps_promises(demands, solution.filling):
            solution = steps.exact()
            notes = (_EXACT_METHOD_RAN,)
    if solution.bound == IMPOSSIBLE:
        raise NoScheduleError(conflict(week, demands, budget))
    if not keeps_promises(demands, solution.filling):
        raise OutOfTimeError(_TIME_RAN_OUT)

    assignment: dict[Session, list[Case]] = {s: [] for s in (*solution.schedule, *week.granted)}
    for filling in (*(demand.pinned for demand in demands), solution.filling):
        for session, items in filling.items():
            assignment[session] += [item.case for item in items]
    status: Status = "optimal" if policy.exact else "heuristic"
    if not steps.in_time or solution.points != solution.bound:
        status = "time-limit"
    budget.report(solution.points, solution.bound if policy.exact else inf)
    log.info("Booked %d cases: %s", sum(map(len, assignment.values())), status)
    bound = int(solution.bound) + sum(points_of(demand.pinned) for demand in demands)
    return SolvedWeek(assignment, status, bound if policy.exact else None, notes)


def _solve_coupled(
    steps: "_Steps",
    places: Mapping[str, Session] | None,
    gap: float | None,
    relaxed: Relaxed | None,
) -> SolvedWeek:
    """The same two steps for a week whose sessions are tied together."""
    week, demands, policy = steps.week, steps.demands, steps.week.policy
    search = partial(
        plan_coupled, week, demands, budget=steps.budget, gap=gap, printed=steps.printed
    )
    free, found, notes = policy.family != "F", None, tuple[str, ...]()
    if not policy.exact:
        schedule = steps.heuristic_schedule() if free else steps.reference
        found = search(schedule) if policy.exact_cases else fit_first(week, demands, schedule)
    if found is None or found.filling is None:
        notes = () if found is None else (_EXACT_METHOD_RAN,)
        found = search(steps.any_schedule(), free=free, places=places, relaxed=relaxed)
    if found.bound == IMPOSSIBLE:
        raise NoScheduleError(conflict(week, demands, steps.budget))
    if found.filling is None:
        raise OutOfTimeError(_TIME_RAN_OUT)
    filling = found.filling
    points = points_of(filling)
    status: Status = "heuristic" if found.in_time and steps.in_time else "time-limit"
    if policy.exact and points == found.bound:
        status = "optimal"
    steps.budget.report(points, found.bound)
    log.info("Booked %d cases: %s", sum(map(len, filling.values())), status)
    assignment = {s: [item.case for item in own] for s, own in filling.items()}
    bound = int(found.bound) if policy.exact else None
    return SolvedWeek(assignment, status, bound, notes, found.costs)


def _in_users_values(budget: Budget, scores: Scores, pinned_points: int) -> Budget:
    """Pass a search's points on as the values that users see, and log them once a second."""
    next_line = 0.0

    def watcher(progress: Progress) -> None:
        nonlocal next_line
        seconds, *points = progress
        value, bound = (p if p is None else scores.value(int(p) + pinned_points) for p in points)
        if value is not None and next_line < inf and (seconds >= next_line or value == bound):
            next_line = inf if value == bound else seconds + 1
            log.info("After %.2f s the best value is %s, and the bound %s", seconds, value, bound)
        if budget.watcher:
            budget.watcher(Progress(seconds, value, bound))

    return replace(budget, watcher=watcher)


@dataclass
class _Steps:
    week: Week
    demands: Sequence[Demand]
    budget: Budget
    printed: bool
    #: False once the heuristic's own integer program has been cut short.
    in_time: bool = True

    @property
    def reference(self) -> Schedule:
        return self.week.reference or frozenset()

    def first_fit(self, schedule: Schedule) -> Solution:
        """Its bound is its own value: it is finished, though it proves nothing."""
        filling = each_filled(self.week, self.demands, schedule, partial(topped_up, filling={}))
        return Solution(schedule, filling, points_of(filling))

    def filled(self, schedule: Schedule) -> Solution:
        if not self.printed:
            return fill_exactly(self.week, self.demands, schedule, self.budget)
        found, bound = solve_printed(self.week, self.demands, schedule, self.budget)
        return self._tidied(found or Solution(schedule, {}, bound))

    def exact(self) -> Solution:
        week, demands, budget = self.week, self.demands, self.budget
        if week.policy.family == "F":
            return self.filled(self.reference)
        if self.printed:
            found, bound = solve_printed(week, demands, None, budget)
            found = found and self._tidied(found)
        else:
            found, bound = choose_and_fill(week, demands, budget)
        if bound == IMPOSSIBLE:
            raise NoScheduleError(conflict(week, demands, budget))
        if found and found.points == bound:
            return found
        # Cut short, so staying put may be better than what the search has reached.
        options = [found] if found else []
        if not found or self._reference_will_do():
            options.insert(0, fill_exactly(week, demands, self.any_schedule(), budget.unwatched()))
        best = max(options, key=lambda own: (keeps_promises(demands, own.filling), own.points))
        return best._replace(bound=bound)

    def heuristic_schedule(self) -> Schedule:
        method = printed_heuristic_schedule if self.printed else heuristic_schedule
        budget = self.budget.portion(0.7) if self.week.policy.exact_cases else self.budget
        schedule, _, self.in_time = method(self.week, self.demands, budget)
        return self.any_schedule() if schedule is None else schedule

    def _reference_will_do(self) -> bool:
        week = self.week
        return week.reference is not None and not fixed_schedule_conflict(week, self.demands)

    def any_schedule(self) -> Schedule:
        if self._reference_will_do():
            return self.reference
        if (schedule := fallback_schedule(self.week, self.demands, self.budget)) is None:
            raise NoScheduleError(conflict(self.week, self.demands, self.budget))
        return schedule

    def _tidied(self, solution: Solution) -> Solution:
        schedule, tidy = solution.schedule, partial(improved, filling=solution.filling)
        return solution._replace(filling=each_filled(self.week, self.demands, schedule, tidy))
