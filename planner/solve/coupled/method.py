"""Plan a week whose sessions are tied together, from a first plan to the finished one."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from planner.errors import BrokenRule, NoScheduleError
from planner.model.schedule import Schedule, Session
from planner.rules.limits import Limits
from planner.rules.order import NO_ORDER
from planner.rules.sequencing import timed_together
from planner.rules.tally import Tally
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, Filling, points_of
from planner.solve.base.solution import IMPOSSIBLE, floored
from planner.solve.coupled.columns import Offer
from planner.solve.coupled.compact import solve_compact
from planner.solve.coupled.ledger import Ledger
from planner.solve.coupled.problem import Problem
from planner.solve.coupled.search import Search
from planner.solve.coupled.start import as_ledger, first_fit, most_staying, promises_kept
from planner.solve.relaxed import Relaxed
from planner.solve.schedule.layout import lay_out
from planner.timetable.week import Week

#: A week with at most so many ways to book a case goes to the compact model, for so many nodes.
_SMALL, _NODES = 300, 2000
#: Above this value, the integer solver's tolerances could hide a point.
_EXACT_POINTS = 1e9


class Planned(NamedTuple):
    """`filling` has every session and case, pinned ones too. It is None if no plan was found."""

    filling: Filling | None
    bound: float
    #: False if the clock ended the search.
    in_time: bool = True
    costs: Mapping[tuple[str, str], float] = {}


def is_impossible(week: Week, demands: Sequence[Demand], budget: Budget) -> bool:
    """Whether it is proven that the promises cannot all be kept."""
    fixed = (week.reference or frozenset()) if week.policy.family == "F" else None
    return promises_kept(Problem(week, demands, fixed), budget).bound == IMPOSSIBLE


def fit_first(week: Week, demands: Sequence[Demand], schedule: Schedule) -> Planned:
    """The heuristic. It finds no plan if it leaves out a promised case, and it proves nothing."""
    plan = first_fit(Problem(week, demands, schedule), schedule)
    return Planned(plan.filling() if plan.keeps_promises else None, plan.points)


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
    problem = Problem(week, demands, None if free else schedule, places)
    if free or problem.is_tied:
        return _planned(problem, schedule, budget, gap, printed, relaxed)
    # Nothing ties one discipline to another, and each can often be proven.
    parts = []
    for demand in demands:
        problem = Problem(week, [demand], schedule, places)
        parts.append(_planned(problem, schedule, budget.unwatched(), gap or 0, printed, relaxed))
        if parts[-1].filling is None:
            return parts[-1]
    filling = {session: own for part in parts for session, own in (part.filling or {}).items()}
    return Planned(filling, sum(part.bound for part in parts), all(part.in_time for part in parts))


def _planned(
    problem: Problem,
    start: Schedule,
    budget: Budget,
    gap: float | None,
    printed: bool,
    relaxed: Relaxed | None,
) -> Planned:
    """Each step runs only while the plan is short of the bound."""
    plan = first_fit(problem, start)
    if problem.places or not plan.keeps_promises:
        found = most_staying(plan, budget) if problem.places else promises_kept(problem, budget)
        if found.plan is None:
            return Planned(None, IMPOSSIBLE if found.proven else 0, found.proven)
        plan = found.plan.top_up()
    cases = {option.item.case.case_id: option.item.points for option in problem.options}
    bound: float = sum(cases.values()) + points_of(problem.past)
    in_time, costs = True, {}
    if printed:
        plan, bound = _solved_whole(plan, bound, budget, nodes=-1)
    elif relaxed and not problem.places:
        bound = min(bound, relaxed.bound_for(problem.demands))
        if (other := as_ledger(problem, relaxed.assignment)).keeps_promises:
            plan = max(plan, other, key=lambda ledger: ledger.points)
    if plan.points < bound and not budget.spent:
        search = Search(plan, bound, budget, gap)
        size = sum(problem.program.variables[o.offer.count].most for o in problem.options)
        if size <= _SMALL and search.bound - search.plan.points > (gap or 0) * search.bound:
            search.offer(*_solved_whole(search.plan, search.bound, budget, _NODES))
        search.improve()
        plan, bound, costs = search.plan, search.bound, search.costs()
        in_time &= not search.hurried
    in_time &= not budget.spent
    return Planned(_laid_out(plan.exchanged(), budget), bound, in_time, costs)


def _solved_whole(plan: Ledger, bound: float, budget: Budget, nodes: int) -> tuple[Ledger, float]:
    """The better of this plan and the compact model's, and the better bound."""
    problem, past = plan.problem, points_of(plan.problem.past)
    found = solve_compact(
        problem, problem.options, lambda o: o.item.points, budget, nodes, plan.points - past + 0.5
    )
    if found.plan and found.plan.keeps_promises:
        plan = max(plan, found.plan.top_up(), key=lambda own: own.points)
    reached = plan.points if found.proven else max(plan.points, found.bound + past)
    margin = 0 if bound < _EXACT_POINTS else 1e-6 * bound
    return plan, min(bound, floored(min(bound, reached + margin)))


def _laid_out(plan: Ledger, budget: Budget) -> Filling:
    """The plan in a schedule that stays as near to the reference as its sessions allow."""
    problem, rooms = plan.problem, plan.problem.rooms
    if rooms is None:
        return plan.filling()
    columns = [column for column in plan.columns if column.options]
    outside = {problem.sessions[session][0] for session in (*rooms.pinned, *problem.week.granted)}
    wanted = Counter[tuple[str, Offer | None]](
        (c.offer.session.discipline, c.offer) for c in columns if c.offer not in outside
    )

    def offer_of(session: Session) -> Offer | None:
        return problem.sessions[session][0] if session in problem.sessions else None

    schedule = lay_out(rooms, plan.counts, problem.demands, wanted, offer_of, budget)
    assert schedule is not None  # The model does not merge days.
    return Ledger(problem, problem.counts(schedule), columns).exchanged().filling(schedule)


def in_some_order(week: Week, filling: Filling) -> Filling:
    """The search times each session by itself. Drop whoever keeps a patient in two at once."""
    cases = week.opened({s: [item.case for item in filling[s]] for s in filling})
    if timed_together({s: cases[s] for s in cases if not s.is_past}) is not None:
        return filling
    tally = Tally(Limits(week), {s: cases[s] if s.is_past else () for s in cases})
    items = {item.case: item for booked in filling.values() for item in booked}
    places = [
        (case, session) for session in cases if not session.is_past for case in cases[session]
    ]
    for case, session in sorted(places, key=lambda place: not week.is_promised(place[0])):
        others = (other for other in cases if not other.is_past)
        placed = any(tally.place(case, other) for other in (session, *others))
        if not placed and week.is_promised(case):
            text = f"Case {case.case_id} is promised a day with another of its patient's."
            raise NoScheduleError(
                [BrokenRule.of("pin", text, case.case_id), BrokenRule.of("start", NO_ORDER)]
            )
    return {session.undated: [items[case] for case in tally.cases[session]] for session in cases}
