"""The one place where a `Plan` is put together, whoever chose its cases."""

from collections.abc import Collection, Iterable

from planner.errors import BrokenPlanError
from planner.model.cases import Case
from planner.model.scores import Scores
from planner.week.checker import Assignment, broken_rules
from planner.week.options import Options
from planner.week.plan import Plan, PlannedSession
from planner.week.replanning import Booked, in_earlier_order
from planner.week.rules import Week
from planner.week.sequencing import in_order, timed


def checked_plan(
    week: Week, options: Options, cases: Collection[Case], assignment: Assignment, earlier: Booked
) -> Plan:
    """Order and time each session's cases, and pass the result through the rule checker."""
    scores, sessions = Scores(week.theatre, options.objective, week.monday), []
    for session in sorted(assignment, key=week.in_order):
        ordered = in_order(assignment[session], options.order, scores)
        sessions.append(timed(week, session, in_earlier_order(earlier, session, ordered)))
    if broken := broken_rules(week, cases, {own.session: own.bookings for own in sessions}):
        raise BrokenPlanError(broken)
    return plan_of(week, options, cases, sessions)


def plan_of(
    week: Week, options: Options, cases: Collection[Case], sessions: Iterable[PlannedSession]
) -> Plan:
    """These sessions as a plan that claims no bound. It is not checked."""
    scores, sessions = Scores(week.theatre, options.objective, week.monday), tuple(sessions)
    booked = {case.case_id: case for own in sessions for case in own.cases}
    value = scores.value(scores.points(booked.values()))
    waiting = tuple(case for case in cases if case.case_id not in booked)
    return Plan(week, options, "heuristic", value, None, sessions, waiting)
