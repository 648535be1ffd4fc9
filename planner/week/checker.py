"""The rule checker. It uses no solver, and every plan passes it before anyone sees the plan.

Each rule is a function that yields what is broken. Numbers in brackets are the paper's equations.
"""

from collections import Counter
from collections.abc import Collection, Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case, Pin
from planner.model.schedule import (
    HALVES_OF,
    Session,
)
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import Assignment, Timetable, Week
from planner.week.resource_checker import resource_rules_broken
from planner.week.time_checker import time_rules_broken

Broken = Iterator[BrokenRule]

broken = BrokenRule.of


def broken_rules(week: Week, cases: Collection[Case], timetable: Timetable) -> list[BrokenRule]:
    """Every rule that the timetable breaks. `cases` is the whole waiting list."""
    schedule = frozenset(timetable.keys() - week.granted.keys())
    return broken_schedule_rules(week, schedule) + broken_case_rules(week, cases, timetable)


def broken_case_rules(
    week: Week, cases: Collection[Case], timetable: Timetable
) -> list[BrokenRule]:
    """The same for the cases alone, whichever sessions are held."""
    assignment = {session: [b.case for b in own] for session, own in timetable.items()}
    return [
        *(found for rule in _CASE_RULES for found in rule(week, cases, assignment)),
        *resource_rules_broken(week, assignment),
        *time_rules_broken(week, timetable),
    ]


def _listed_once(week: Week, cases: Collection[Case], assignment: Assignment) -> Broken:
    """Only cases of the list are booked, and each at most once: (4)."""
    listed = {case.case_id: case for case in cases}
    booked = [case for own in assignment.values() for case in own]
    for case in booked:
        if (entry := listed.get(case.case_id)) is not case and entry != case:
            yield not_listed(case.case_id)
    for case_id, count in Counter(case.case_id for case in booked).items():
        if count > 1:
            yield broken("once", f"Case {case_id} is booked {count} times.", case_id)


def not_listed(case_id: str) -> BrokenRule:
    return broken("list", f"Case {case_id} is not on the waiting list.", case_id)


def _within_capacity(week: Week, cases: Collection[Case], assignment: Assignment) -> Broken:
    """A session's cases fit in its hours, less its slack: (3)."""
    slot = week.theatre.slot_minutes
    for session, booked in assignment.items():
        used, capacity = sum(map(week.theatre.slots, booked)), week.capacity(session)
        if used > capacity and week.hours(session) and not week.is_past(session):
            text = f"The session ({session}) holds {used * slot} minutes of {capacity * slot}."
            yield broken("sessions", text, session=session)


def _own_and_ready(week: Week, cases: Collection[Case], assignment: Assignment) -> Broken:
    """A case is booked in a session of its own discipline, and not before it is ready."""
    for session, booked in assignment.items():
        date = week.date(session.day)
        for case in booked:
            name, where = f"Case {case.case_id}", (case.case_id, session)
            if case.discipline != session.discipline:
                text = f"{name} is {case.discipline}'s, but is booked in ({session})."
                yield broken("discipline", text, *where)
            if case.ready_on > date:
                yield broken("not_before", f"{name} is not ready before {case.ready_on}.", *where)
            if case.pin and case.pin.on > week.date(6):
                yield broken("pin", f"{name} is pinned to {case.pin.on}, in a later week.", *where)


def _promises_kept(week: Week, cases: Collection[Case], assignment: Assignment) -> Broken:
    """Extra sessions are held, pinned cases are in their sessions, and must-do cases are booked."""
    for extra in (extra for extra in week.granted if extra not in assignment):
        yield broken("extra", f"The extra session ({extra}) is missing.", session=extra)
    places = {case.case_id: session for session, own in assignment.items() for case in own}
    for case in (case for case in cases if case.pin or case.must_do):
        pinned = week.pinned_session(case) if case.pin else None
        if pinned and places.get(case.case_id) != pinned:
            text = f"Case {case.case_id} is pinned to ({pinned}), but is not booked there."
            yield broken("pin", text, case.case_id, pinned)
        elif (
            case.pin
            and week.needs_a_room(case)
            and not _as_promised(week, case.pin, places.get(case.case_id))
        ):
            when = f"{case.pin.on} {case.pin.kind or ''}".strip()
            text = f"Case {case.case_id} is promised {when}, but is not booked then."
            yield broken("pin", text, case.case_id)
        elif case.must_do and case.case_id not in places:
            text = f"Case {case.case_id} must be done this week, but is not booked."
            yield broken("must_do", text, case.case_id)


def _as_promised(week: Week, pin: Pin, session: Session | None) -> bool:
    kinds = (None, session.kind, *HALVES_OF[session.kind]) if session else ()
    return session is not None and week.date(session.day) == pin.on and pin.kind in kinds


_CASE_RULES = (_listed_once, _within_capacity, _own_and_ready, _promises_kept)
