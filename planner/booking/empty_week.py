"""Give the solver a week that has no bookings. What it proposes is where the search starts."""

import datetime as dt
import time
from collections.abc import Sequence
from dataclasses import replace

from planner.booking.draft import Draft
from planner.booking.hospital import WEEK, Appointment, DatedSession, monday_of
from planner.errors import NoScheduleError, OutOfTimeError
from planner.model.cases import Case
from planner.model.schedule import Schedule
from planner.solve.base.budget import Budget
from planner.solve.dispatch import solve
from planner.solve.search.compiled import load_for
from planner.timetable.build import week_rules
from planner.timetable.week import Week
from planner.week.assembly import checked_plan
from planner.week.options import Options
from planner.week.plan import Plan

#: A backstop. The search for a week with surgeons, equipment or beds ends on its count of work.
_SECONDS = 30
#: Any plan is within this gap, so no time goes on a tight bound.
_GAP = 1


def propose_empty_weeks(diary: Draft) -> dict[dt.date, Schedule]:
    """Have the solver fill each week that has no bookings, where the search cannot do as well.

    In a theatre without a schedule that chooses the sessions, which are returned.
    """
    is_free = diary.chooses_sessions
    if diary.needs_the_search and not is_free:
        return {}
    in_use = {monday_of(booked.session.on) for booked in diary.booked.values()}
    first = diary.earliest if is_free else diary.with_notice
    empty = [monday for monday in diary.mondays if monday not in in_use and monday + WEEK > first]
    schedules = {monday: _propose(diary, monday, first, is_free) for monday in empty}
    return schedules if is_free else {}


def _propose(diary: Draft, monday: dt.date, first: dt.date, is_free: bool) -> Schedule:
    week = diary.with_other_weeks(monday)
    if is_free:
        free = week_rules(diary.theatre, monday, "UEE", None, first)
        week = replace(free, earlier_stays=week.earlier_stays)
    week, sunday = replace(week, today=max(monday, first)), week.date(6)
    cases = [
        case
        for case in diary.waiting()
        if case.ready_on <= sunday and (not case.pin or week.today <= case.pin.on <= sunday)
    ]
    try:
        plan = _planned(week, cases)
    except (NoScheduleError, OutOfTimeError):
        plan = _planned(week, [replace(case, must_do=False) for case in cases if not case.pin])
    if is_free:
        diary.hold(monday, plan.schedule)
    for planned in plan.sessions:
        session = DatedSession(planned.date, *planned.session[1:])
        for booking in planned.bookings:
            case = diary.cases[booking.case.case_id]
            if session.on >= diary.first_day(case):
                diary.place_at(case, Appointment(session, booking.start))
    return plan.schedule


def _planned(week: Week, cases: Sequence[Case]) -> Plan:
    load_for(week.theatre, cases)
    scores = week.scores(week.theatre.objective, cases)
    found = solve(week, cases, scores, Budget(time.perf_counter() + _SECONDS), gap=_GAP)
    return checked_plan(week, Options(), scores, cases, found.assignment, {})
