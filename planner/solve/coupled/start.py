"""A first plan that keeps every promise, or the proof that there is none."""

from collections.abc import Sequence
from dataclasses import replace

from planner.model.schedule import Schedule
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, Filling
from planner.solve.base.solution import Solution
from planner.solve.coupled.columns import Column
from planner.solve.coupled.compact import Found, solve_compact
from planner.solve.coupled.ledger import Ledger
from planner.solve.coupled.problem import Problem
from planner.solve.exact import choose_and_fill, fill_exactly


def first_fit(problem: Problem, schedule: Schedule) -> Ledger:
    """It may leave promised cases out."""
    return Ledger(problem, problem.counts(schedule)).top_up()


def promises_kept(problem: Problem, budget: Budget) -> Found:
    """Any plan with just the promised cases."""
    promised = (o for o in problem.options if problem.week.is_promised(o.item.case))
    return solve_compact(problem, promised, lambda option: 0, budget)


def most_staying(plan: Ledger, budget: Budget) -> Found:
    """In a replan, keep the most patients in their session, and require as many from here on."""
    problem, found = plan.problem, Found(plan, 0, proven=True)
    if not plan.keeps_promises or plan.used[problem.staying] < sum(
        map(problem.stays, problem.options)
    ):
        is_promised = problem.week.is_promised
        options = (o for o in problem.options if problem.stays(o) or is_promised(o.item.case))
        # Not cut short: no patient loses a place for want of time.
        found = solve_compact(problem, options, problem.stays, budget.unlimited())
    if found.plan:
        problem.keep(round(found.plan.used[problem.staying]))
    return found


def by_packing(plan: Ledger, budget: Budget) -> tuple[Ledger, float, bool]:
    """Try the method that knows no resources: the best plan, a bound, and whether it finished.

    It gives a bound if a promised date only means that the case must be done, and a plan if each
    promised date stays in its session of `plan`. Where beds are enough, the two often meet.
    """
    problem, week = plan.problem, plan.problem.week
    dated = {s: [i for i in own if week.needs_a_room(i.case)] for s, own in plan.filling().items()}
    loose, seated = [], []
    for demand in problem.demands:
        own = {
            s: items for s, items in dated.items() if items and s.discipline == demand.discipline
        }
        others = tuple(item for item in demand.items if not week.needs_a_room(item.case))
        must = (i._replace(case=replace(i.case, must_do=True)) for s in own for i in own[s])
        queue = sorted((*must, *others), key=lambda item: (not item.case.must_do, item.rank))
        loose.append(replace(demand, items=tuple(queue)))
        pinned = demand.pinned | {s: [*demand.pinned.get(s, ()), *own[s]] for s in own}
        seated.append(replace(demand, items=others, pinned=pinned))
    bounds, finished = [], True
    for demands in (loose, seated) if any(dated.values()) else (loose,):
        found: Solution | None
        if problem.schedule is None:
            found, bound = choose_and_fill(week, demands, budget)
        else:
            found = fill_exactly(week, demands, problem.schedule, budget)
            bound = found.bound
        finished &= found is not None and found.points == bound
        bounds.append(bound + sum(i.points for d in demands for s in d.pinned for i in d.pinned[s]))
        if found and (other := _as_ledger(problem, demands, found)).keeps_promises:
            plan = max(plan, other, key=lambda own: own.points)
    return plan, bounds[0], finished


def _as_ledger(problem: Problem, demands: Sequence[Demand], found: Solution) -> Ledger:
    """The solution, without the cases that break a rule."""
    options = {(option.item.case.case_id, option.offer): option for option in problem.options}
    filling: Filling = {s: list(own) for demand in demands for s, own in demand.pinned.items()}
    for session, items in found.filling.items():
        filling.setdefault(session, []).extend(items)
    plan = Ledger(problem, problem.counts(found.schedule))
    for session, items in filling.items():
        offer, _ = problem.sessions[session]
        own = (options.get((item.case.case_id, offer)) for item in items)
        plan.add(Column(offer, tuple(option for option in own if option)))
    return plan.top_up()
