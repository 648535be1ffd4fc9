"""A first plan that keeps every promise, or the proof that there is none."""

from planner.model.schedule import Schedule
from planner.solve.base.budget import Budget
from planner.solve.coupled.columns import Column
from planner.solve.coupled.compact import Found, solve_compact
from planner.solve.coupled.ledger import Ledger
from planner.solve.coupled.problem import Problem
from planner.timetable.week import Assignment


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


def as_ledger(problem: Problem, assignment: Assignment) -> Ledger:
    """The plan, without the cases that break a rule."""
    options = {(option.item.case.case_id, option.offer): option for option in problem.options}
    plan = Ledger(problem, problem.counts(frozenset(assignment) - problem.week.granted.keys()))
    for session in filter(problem.sessions.__contains__, assignment):
        offer, _ = problem.sessions[session]
        found = (options.get((case.case_id, offer)) for case in assignment[session])
        plan.add(Column(offer, tuple(option for option in found if option)))
    return plan.top_up()
