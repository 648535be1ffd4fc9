"""The rule checker. It uses no solver and no limits, and every plan passes it before it is seen."""

from collections import Counter
from collections.abc import Collection, Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case, Pin, is_promised
from planner.model.schedule import HALVES_OF, Session
from planner.rules.every import rules_of
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import Assignment, Timetable, Week

Broken = Iterator[BrokenRule]

broken = BrokenRule.of


def broken_rules(week: Week, cases: Collection[Case], timetable: Timetable) -> list[BrokenRule]:
    """Every rule that the timetable breaks. `cases` is the whole waiting list."""
    schedule = frozenset(timetable.keys() - week.granted.keys())
    return broken_schedule_rules(week, schedule) + broken_case_rules(week, cases, timetable)


def broken_case_rules(
    week: Week, cases: Collection[Case], timetable: Timetable
) -> list[BrokenRule]:
    """The same for the cases alone. A session that cannot be held is the schedule's fault."""
    assignment = {s: [booking.case for booking in timetable[s]] for s in timetable}
    lists = {}
    for session in filter(week.hours, timetable):
        opened = week.open(session)
        lists[opened] = opened.by_time(timetable[session])
    return [
        *_listed_once(cases, assignment),
        *_promises_kept(week, cases, assignment),
        *(breach for rule in rules_of(week) for breach in rule.broken(lists)),
    ]


def _listed_once(cases: Collection[Case], assignment: Assignment) -> Broken:
    """Only cases of the list are booked, and each at most once: the paper's (4)."""
    listed = {case.case_id: case for case in cases}
    booked = [case for session in assignment for case in assignment[session]]
    for case in booked:
        if (entry := listed.get(case.case_id)) is not case and entry != case:
            yield not_listed(case.case_id)
    for case_id, count in Counter(case.case_id for case in booked).items():
        if count > 1:
            yield broken("once", f"Case {case_id} is booked {count} times.", case_id)


def not_listed(case_id: str) -> BrokenRule:
    return broken("list", f"Case {case_id} is not on the waiting list.", case_id)


def _promises_kept(week: Week, cases: Collection[Case], assignment: Assignment) -> Broken:
    """Extra sessions are held, pinned cases are in their sessions, and must-do cases are booked."""
    for extra in (extra for extra in week.granted if extra not in assignment):
        yield broken("extra", f"The extra session ({extra}) is missing.", session=extra)
    places = {case.case_id: session for session in assignment for case in assignment[session]}
    for case in filter(is_promised, cases):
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
