"""Give the solver a week that has no appointments to keep."""

import datetime as dt
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from planner.booking.diary import Diary
from planner.booking.hospital import WEEK, Appointment, DatedSession, monday_of
from planner.errors import NoScheduleError, OutOfTimeError
from planner.model.cases import Case, Pin
from planner.model.schedule import Schedule, Session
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


def solve_week(diary: Diary, monday: dt.date, earliest: dt.date) -> None:
    """Book the week. The cases that are in it already, for a promise, stay in it.

    The solver first tries to keep every promise of the week, in whichever sessions are best. If it
    cannot, it keeps those that were placed, where they were placed.
    """
    ahead = [i for i, own in diary.booked.items() if monday_of(own.session.on) == monday]
    placed = {i: diary.take_out(i) for i in ahead if diary.booked[i].session.on >= earliest}
    if len(placed) == len(ahead):
        week = replace(diary.with_other_weeks(monday), today=max(monday, earliest))
        waiting = [case for case in _ready(diary, week) if case.case_id not in placed]
        free, fixed = [], []
        for case_id, own in placed.items():
            case, (on, room, kind, _) = diary.cases[case_id], own.session
            half = case.pin.kind if case.pin and case.pin.kind else kind
            fixed.append(replace(case, pin=Pin(on, room, half)))
            free.append(replace(case, must_do=True))
        week = replace(week, kept_free=_kept_free(diary, week, waiting, placed))
        for cases in ([*free, *waiting], [*fixed, *_without_promises(waiting)]):
            with suppress(NoScheduleError, OutOfTimeError):
                placed = {
                    booking.case.case_id: Appointment(
                        DatedSession(planned.date, *planned.session[1:]), booking.start
                    )
                    for planned in _planned(week, cases).sessions
                    for booking in planned.bookings
                }
                break
    for case_id, own in placed.items():
        diary.put(case_id, own)


def choose_sessions(diary: Diary, monday: dt.date, earliest: dt.date) -> Schedule:
    """The best schedule for the cases that are waiting, in a theatre that has none."""
    week = week_rules(diary.theatre, monday, "UEE", None, earliest)
    week = replace(week, earlier_stays=diary.with_other_weeks(monday).earlier_stays)
    cases = _ready(diary, week)
    try:
        return _planned(week, cases).schedule
    except (NoScheduleError, OutOfTimeError):
        return _planned(week, _without_promises(cases)).schedule


def _ready(diary: Diary, week: Week) -> list[Case]:
    waiting = (case for case_id, case in diary.cases.items() if case_id not in diary.booked)
    sunday = week.date(6)
    return [
        case
        for case in waiting
        if case.ready_on <= sunday and (not case.pin or week.today <= case.pin.on <= sunday)
    ]


def _without_promises(cases: Sequence[Case]) -> list[Case]:
    return [replace(c, must_do=False) if c.must_do else c for c in cases if not c.pin]


def _kept_free(
    diary: Diary, week: Week, waiting: Sequence[Case], placed: dict[str, Appointment]
) -> dict[Session, int]:
    """The time for urgent cases, less what the week's promises need of it.

    Nor may it bar a long case for good: one that is due, and fits in no other session, may use it.
    """
    kept, slots = diary.kept_free(week.monday), diary.theatre.slots
    for session in (session for session in kept if kept[session]):
        taken = sum(slots(diary.cases[i]) for i, own in placed.items() if own.session == session)
        capacity = diary.capacity(session)
        own = diary.sessions(week.monday, session.discipline)
        longest = max(diary.capacity(other) - kept[other] for other in own)
        barred = [
            slots(case)
            for case in waiting
            if case.discipline == session.discipline
            and longest < slots(case) <= capacity
            and case.due_on < week.monday + 2 * WEEK
        ]
        kept[session] = min(kept[session], capacity - max([taken, *barred]))
    return {session.undated: slots for session, slots in kept.items()}


def _planned(week: Week, cases: Sequence[Case]) -> Plan:
    load_for(week.theatre, cases)
    scores = week.scores(week.theatre.objective, cases)
    found = solve(week, cases, scores, Budget(time.perf_counter() + _SECONDS), gap=_GAP)
    return checked_plan(week, Options(), scores, cases, found.assignment, {})
