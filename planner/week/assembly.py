"""The one place where a `Plan` is put together, whoever chose its cases."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from planner.errors import BrokenPlanError, BrokenRule
from planner.model.cases import Case
from planner.model.schedule import Session
from planner.model.scores import Scores
from planner.rules.checker import broken_rules
from planner.rules.order import NO_ORDER
from planner.rules.sequencing import timed_together
from planner.timetable.handover import Earlier
from planner.timetable.week import Assignment, Week
from planner.week.options import Options
from planner.week.plan import Plan, PlannedSession
from planner.week.planned import following, in_order, planned_session
from planner.week.punctuality import punctual
from planner.week.replanning import Booked, in_earlier_order, places_kept
from planner.week.waiting import Guards


def checked_plan(
    week: Week,
    options: Options,
    scores: Scores,
    cases: Collection[Case],
    assignment: Assignment,
    earlier: Booked,
    safe: Callable[[Session, Sequence[Case]], bool] | None = None,
) -> Plan:
    """Break ties, order and time each session's cases, and pass the result through the checker.

    `earlier` is the plan being replaced, if any. `safe` tests a session against a limit on risk.
    """
    places, starts = (
        places_kept(earlier, week, cases) if earlier else {},
        Earlier.of(earlier).starts,
    )
    kept = (c.case_id for s, own in assignment.items() for c in own if places.get(c.case_id) == s)
    guards = Guards(frozenset(kept), safe)
    if week.policy.exact_cases:
        assignment = punctual(week, scores, assignment, guards)
    ordered = {
        week.open(session): in_earlier_order(
            earlier, session, in_order(assignment[session], options.order, scores)
        )
        for session in sorted(assignment, key=week.in_order)
    }
    coming = {session: cases for session, cases in ordered.items() if not session.is_past}
    if (bookings := timed_together(coming)) is None:
        raise BrokenPlanError([BrokenRule.of("start", NO_ORDER)])
    for session in ordered.keys() - coming.keys():
        as_they_were = [(case, starts.get(case.case_id)) for case in ordered[session]]
        bookings[session] = following(week, session.undated, as_they_were)
    sessions = [planned_session(session, bookings[session]) for session in ordered]
    if broken := broken_rules(week, cases, {own.session: own.bookings for own in sessions}):
        raise BrokenPlanError(broken)
    return replace(plan_of(week, options, scores, cases, sessions), guards=guards)


def plan_of(
    week: Week,
    options: Options,
    scores: Scores,
    cases: Collection[Case],
    sessions: Sequence[PlannedSession],
) -> Plan:
    """These sessions as a plan that claims no bound. It is not checked."""
    booked = {case.case_id: case for own in sessions for case in own.cases}
    value = scores.value(scores.points(booked.values()))
    waiting = tuple(case for case in cases if case.case_id not in booked)
    return Plan(week, options, "heuristic", value, None, tuple(sessions), waiting, scores)
