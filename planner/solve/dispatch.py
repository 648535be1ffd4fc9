"""Run a policy's two steps, the schedule and then the cases, each exactly or by heuristic."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from planner.errors import BrokenRule, NoScheduleError, OutOfTimeError
from planner.model.cases import Case
from planner.model.schedule import Schedule, Session
from planner.model.scores import Scores
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, demands_of, points_of
from planner.solve.base.solution import Solution
from planner.solve.conflicts import conflict, fixed_schedule_conflict
from planner.solve.exact import choose_and_fill, fill_exactly
from planner.solve.packing.arranging import improved
from planner.solve.packing.first_fit import keeps_promises, topped_up
from planner.solve.printed import printed_heuristic_schedule, solve_printed
from planner.solve.replan import refill
from planner.solve.schedule.candidates import heuristic_schedule
from planner.solve.schedule.fallback import rough_schedule
from planner.week.checker import Assignment
from planner.week.plan import Status
from planner.week.rules import Week


@dataclass(frozen=True)
class Outcome:
    """`bound` is in points, and None for a heuristic policy."""

    assignment: Assignment
    status: Status
    bound: int | None
    notes: tuple[str, ...]


def solve(
    week: Week,
    cases: Collection[Case],
    scores: Scores,
    budget: Budget,
    *,
    printed: bool = False,
    places: Mapping[str, Session] | None = None,
) -> Outcome:
    """Plan the week. With `places`, a fixed schedule's booked cases stay there if they can."""
    demands = demands_of(week, cases, scores, places or {})
    steps, policy = _Steps(week, demands, budget, printed), week.policy
    notes: tuple[str, ...] = ()
    if policy.family == "F" and (reasons := fixed_schedule_conflict(week, demands)):
        raise NoScheduleError(
            BrokenRule.of("policy", r) for r in [f"{policy} keeps the schedule as it is.", *reasons]
        )
    if places is not None:
        solution = refill(week, demands, steps.reference, places, budget, printed=printed)
    elif policy.exact:
        solution = steps.exact()
    else:
        schedule = steps.reference if policy.family == "F" else steps.heuristic_schedule()
        solution = steps.filled(schedule) if policy.exact_cases else steps.first_fit(schedule)
        if not steps.keeps_promises(solution):
            solution = steps.exact()
            notes = ("The heuristic left out a case that must be done, so the exact method ran.",)
    if solution.bound < 0:
        raise NoScheduleError(conflict(week, demands, budget))
    if not steps.keeps_promises(solution):
        raise OutOfTimeError(
            "The time ran out before a plan with every case that must be done was found. "
            "Raise the time limit."
        )

    assignment: dict[Session, list[Case]] = {s: [] for s in (*solution.schedule, *week.extras)}
    for demand, filling in zip(demands, solution.fillings, strict=True):
        for session, items in (*demand.pinned.items(), *filling.items()):
            assignment[session] += [item.case for item in items]
    proven = steps.in_time and sum(map(points_of, solution.fillings)) == solution.bound
    if not policy.exact:
        return Outcome(assignment, "heuristic" if proven else "time-limit", None, notes)
    bound = solution.bound + sum(demand.pinned_points for demand in demands)
    return Outcome(assignment, "optimal" if proven else "time-limit", bound, notes)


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

    def keeps_promises(self, solution: Solution) -> bool:
        return all(map(keeps_promises, self.demands, solution.fillings))

    def first_fit(self, schedule: Schedule) -> Solution:
        """Its bound is its own value: it is finished, though it proves nothing."""
        sessions = [*schedule, *self.week.extras]
        fillings = [topped_up(d, d.room_left(self.week, sessions), {}) for d in self.demands]
        return Solution(schedule, fillings, sum(map(points_of, fillings)))

    def filled(self, schedule: Schedule) -> Solution:
        if not self.printed:
            return fill_exactly(self.week, self.demands, schedule, self.budget)
        found, bound = solve_printed(self.week, self.demands, schedule, self.budget)
        return self._tidied(found or self.first_fit(schedule), bound)

    def exact(self) -> Solution:
        week, demands, budget = self.week, self.demands, self.budget
        if week.policy.family == "F":
            return self.filled(self.reference)
        if self.printed:
            found, bound = solve_printed(week, demands, None, budget)
            found = found and self._tidied(found, bound)
        else:
            found, bound = choose_and_fill(week, demands, budget)
        if bound < 0:
            raise NoScheduleError(conflict(week, demands, budget))
        if found and sum(map(points_of, found.fillings)) == bound:
            return found
        # Cut short, so staying put may be better than what the search has reached.
        options = [found] if found else []
        if not found or self._reference_will_do():
            options.insert(0, fill_exactly(week, demands, self._any_schedule(), budget))
        best = max(options, key=lambda s: (self.keeps_promises(s), sum(map(points_of, s.fillings))))
        return Solution(best.schedule, best.fillings, bound)

    def heuristic_schedule(self) -> Schedule:
        method = printed_heuristic_schedule if self.printed else heuristic_schedule
        budget = self.budget.share(0.7) if self.week.policy.exact_cases else self.budget
        schedule, _, self.in_time = method(self.week, self.demands, budget)
        return self._any_schedule() if schedule is None else schedule

    def _reference_will_do(self) -> bool:
        week = self.week
        return week.reference is not None and not fixed_schedule_conflict(week, self.demands)

    def _any_schedule(self) -> Schedule:
        if self._reference_will_do():
            return self.reference
        if (schedule := rough_schedule(self.week, self.demands, self.budget)) is None:
            raise NoScheduleError(conflict(self.week, self.demands, self.budget))
        return schedule

    def _tidied(self, solution: Solution, bound: int) -> Solution:
        sessions = [*solution.schedule, *self.week.extras]
        fillings = [
            improved(demand, demand.room_left(self.week, sessions), filling)
            for demand, filling in zip(self.demands, solution.fillings, strict=True)
        ]
        return Solution(solution.schedule, fillings, bound)
