"""The rule checker. It uses no solver, and every plan passes it before anyone sees the plan.

Each rule is a function that yields what is broken. Numbers in brackets are the paper's equations.
"""

from collections import Counter
from collections.abc import Collection, Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case, Pin
from planner.model.schedule import (
    HALVES_OF,
    WEEKDAYS,
    Schedule,
    Session,
    distance,
    half_days,
    ratchet_distance,
)
from planner.week.resource_checker import resource_rules_broken
from planner.week.rules import Assignment as Assignment
from planner.week.rules import Timetable, Week
from planner.week.time_checker import time_rules_broken

Broken = Iterator[BrokenRule]

broken = BrokenRule.of


def broken_rules(week: Week, cases: Collection[Case], timetable: Timetable) -> list[BrokenRule]:
    """Every rule that the timetable breaks. `cases` is the whole waiting list."""
    schedule = frozenset(timetable.keys() - week.extras.keys())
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


def broken_schedule_rules(week: Week, schedule: Schedule) -> list[BrokenRule]:
    """The same for the master schedule alone, without the extra sessions."""
    closed = [
        broken("closed", f"Room {s.room} is not open for the {s.kind} session on {date}.", None, s)
        for s, date in ((s, week.date(s.day)) for s in sorted(schedule))
        if s.place not in week.offered
    ]
    sessions = sorted(session for session in schedule if session.place in week.offered)
    return closed + [found for rule in _SCHEDULE_RULES for found in rule(week, sessions)]


def _one_discipline_at_a_time(week: Week, sessions: list[Session]) -> Broken:
    """A room holds one session in each half-day: (7), (8)."""
    for (day, room, half), count in Counter(h.place for h in half_days(sessions)).items():
        if count > 1:
            yield broken("room", f"Room {room} is booked {count} times on {WEEKDAYS[day]} {half}.")


def _allowed_rooms(week: Week, sessions: list[Session]) -> Broken:
    """A discipline uses only the rooms that suit it: (13)."""
    for session in sessions:
        day, room, _, code = session
        if code not in week.rooms_for:
            yield broken("disciplines", f"{code} is not a discipline of this theatre.")
        elif room not in week.rooms_for[code]:
            text = f"{code} may not use room {room}, but has it on {WEEKDAYS[day]}."
            yield broken("rooms", text, session=session)


def _rooms_at_once(week: Week, sessions: list[Session]) -> Broken:
    """A discipline holds its reserved rooms, and no more than it can staff at once: (9) to (12)."""
    held = Counter((h.discipline, h.day, h.half) for h in half_days(sessions))
    for (code, day, half), (least, most) in week.at_once.items():
        if not least <= (count := held[code, day, half]) <= most:
            limit = f"has {least} reserved" if count < least else f"may hold {most}"
            text = f"{code} holds {count} room(s) on {WEEKDAYS[day]} {half}, and {limit}."
            yield broken("reserved" if count < least else "max_parallel", text)


def _free_rooms(week: Week, sessions: list[Session]) -> Broken:
    """The rooms kept for emergencies stay empty: (36)."""
    used = Counter((h.day, h.half) for h in half_days(sessions))
    for (day, half), most in week.rooms_in_use.items():
        if used[day, half] > most:
            text = f"{used[day, half]} room(s) are in use on {WEEKDAYS[day]} {half}"
            yield broken("free_rooms", f"{text}; the rooms kept free allow {most}.")


def _weekly_share(week: Week, sessions: list[Session]) -> Broken:
    """A discipline's half-days in the week lie between its minimum and its maximum: (5), (6)."""
    held = Counter(h.discipline for h in half_days(sessions))
    for code, (least, most) in week.half_days.items():
        if not least <= held[code] <= most:
            side, limit = ("min", least) if held[code] < least else ("max", most)
            text = f"{code} holds {held[code]} half-day(s), and its {side}imum is {limit}."
            yield broken(f"{side}_half_days", text)


def _whole_days(week: Week, sessions: list[Session]) -> Broken:
    """A discipline that has both halves of a room's day holds them as one full day: (37)."""
    for session in sessions:
        day, room, kind, code = session
        split = kind == "morning" and session._replace(kind="afternoon") in sessions
        if split and (day, room, "full-day") in week.offered:
            text = f"{code} holds both halves of {WEEKDAYS[day]} in room {room}"
            yield broken("full-day", f"{text}, which must be one full day.", session=session)


def _near_the_reference(week: Week, sessions: list[Session]) -> Broken:
    """The schedule changes no more than the policy allows: (16)."""
    policy, reference, schedule = week.policy, week.reference or frozenset(), frozenset(sessions)
    if policy.family == "F":
        for session in sorted(reference ^ schedule):
            change = "added" if session in schedule else "missing"
            text = f"The schedule is fixed, but a session is {change}: {session}."
            yield broken("policy", text, session=session)
    elif (most := policy.max_distance) is not None:
        changed = (ratchet_distance if policy.family == "C" else distance)(reference, schedule)
        if changed > most:
            yield broken("policy", f"{changed} half-day(s) change, and {policy} allows {most}.")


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
    for extra in (extra for extra in week.extras if extra not in assignment):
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


_SCHEDULE_RULES = (
    _one_discipline_at_a_time,
    _allowed_rooms,
    _rooms_at_once,
    _free_rooms,
    _weekly_share,
    _whole_days,
    _near_the_reference,
)
_CASE_RULES = (_listed_once, _within_capacity, _own_and_ready, _promises_kept)
