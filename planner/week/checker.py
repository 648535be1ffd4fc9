"""The rule checker. It uses no solver, and every plan passes it before anyone sees the plan."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from planner.model.cases import Case
from planner.model.schedule import (
    WEEKDAYS,
    Schedule,
    Session,
    distance,
    half_days,
    ratchet_distance,
)
from planner.week.rules import Week

#: Every session of a week, extra sessions too, with its cases.
Assignment = Mapping[Session, Sequence[Case]]


def broken_rules(week: Week, cases: Collection[Case], assignment: Assignment) -> list[str]:
    """A sentence for each broken rule. `cases` is the whole waiting list."""
    schedule = frozenset(assignment.keys() - week.extras.keys())
    return [
        *broken_schedule_rules(week, schedule),
        *(f"The extra session ({s}) is missing." for s in week.extras if s not in assignment),
        *(broken for rule in _CASE_RULES for broken in rule(week, cases, assignment)),
    ]


def broken_schedule_rules(week: Week, schedule: Schedule) -> list[str]:
    """The same for the master schedule alone, without the extra sessions."""
    closed = [
        f"Room {room} is not open for the {kind} session on {week.date(day)}."
        for day, room, kind, _ in sorted(schedule)
        if (day, room, kind) not in week.offered
    ]
    sessions = sorted(session for session in schedule if session[:3] in week.offered)
    return closed + [broken for rule in _SCHEDULE_RULES for broken in rule(week, sessions)]


def _one_discipline_at_a_time(week: Week, sessions: list[Session]) -> Iterator[str]:
    """(7), (8)."""
    for (day, room, half), count in Counter(h[:3] for h in half_days(sessions)).items():
        if count > 1:
            yield f"Room {room} is booked {count} times on {WEEKDAYS[day]} {half}."


def _allowed_rooms(week: Week, sessions: list[Session]) -> Iterator[str]:
    """(13)."""
    for day, room, _, discipline in sessions:
        if discipline not in week.rooms_for:
            yield f"{discipline} is not a discipline of this theatre."
        elif room not in week.rooms_for[discipline]:
            yield f"{discipline} may not use room {room}, but has it on {WEEKDAYS[day]}."


def _rooms_at_once(week: Week, sessions: list[Session]) -> Iterator[str]:
    """(9) to (12)."""
    held = Counter((h.discipline, h.day, h.half) for h in half_days(sessions))
    for (discipline, day, half), (least, most) in week.at_once.items():
        count = held[discipline, day, half]
        if not least <= count <= most:
            limit = f"has {least} reserved" if count < least else f"may hold {most}"
            yield f"{discipline} holds {count} room(s) on {WEEKDAYS[day]} {half}, and {limit}."


def _free_rooms(week: Week, sessions: list[Session]) -> Iterator[str]:
    """(36)."""
    used = Counter((h.day, h.half) for h in half_days(sessions))
    for (day, half), most in week.rooms_in_use.items():
        if used[day, half] > most:
            yield (
                f"{used[day, half]} room(s) are in use on {WEEKDAYS[day]} {half}; "
                f"the rooms kept free allow {most}."
            )


def _weekly_share(week: Week, sessions: list[Session]) -> Iterator[str]:
    """(5), (6)."""
    held = Counter(h.discipline for h in half_days(sessions))
    for discipline, (least, most) in week.half_days.items():
        if not least <= held[discipline] <= most:
            limit = f"minimum is {least}" if held[discipline] < least else f"maximum is {most}"
            yield f"{discipline} holds {held[discipline]} half-day(s), and its {limit}."


def _whole_days(week: Week, sessions: list[Session]) -> Iterator[str]:
    """(37)."""
    afternoons = {session for session in sessions if session.kind == "afternoon"}
    for day, room, kind, discipline in sessions:
        split = kind == "morning" and (day, room, "afternoon", discipline) in afternoons
        if split and (day, room, "full-day") in week.offered:
            yield (
                f"{discipline} holds both halves of {WEEKDAYS[day]} in room {room}, "
                "which must be one full day."
            )


def _near_the_reference(week: Week, sessions: list[Session]) -> Iterator[str]:
    """(16), its reversible form, or no change at all."""
    policy, reference, schedule = week.policy, week.reference or frozenset(), frozenset(sessions)
    if policy.family == "F":
        for session in sorted(reference ^ schedule):
            change = "added" if session in schedule else "missing"
            yield f"The schedule is fixed, but a session is {change}: {session}."
    elif policy.max_distance is not None:
        changed = (ratchet_distance if policy.family == "C" else distance)(reference, schedule)
        if changed > policy.max_distance:
            yield f"{changed} half-day(s) change, and {policy} allows {policy.max_distance}."


def _listed_once(week: Week, cases: Collection[Case], assignment: Assignment) -> Iterator[str]:
    """(4)."""
    listed = {case.case_id: case for case in cases}
    booked = [case for own in assignment.values() for case in own]
    for case in booked:
        if listed.get(case.case_id) != case:
            yield f"Case {case.case_id} is not on the waiting list."
    for case_id, count in Counter(case.case_id for case in booked).items():
        if count > 1:
            yield f"Case {case_id} is booked {count} times."


def _within_capacity(week: Week, cases: Collection[Case], assignment: Assignment) -> Iterator[str]:
    """(3)."""
    slot = week.theatre.slot_minutes
    for session, booked in assignment.items():
        used, capacity = sum(map(week.theatre.slots, booked)), week.capacity(session)
        if used > capacity and week.hours(session) and not week.is_past(session):
            yield f"The session ({session}) holds {used * slot} minutes of {capacity * slot}."


def _own_and_ready(week: Week, cases: Collection[Case], assignment: Assignment) -> Iterator[str]:
    for session, booked in assignment.items():
        for case in booked:
            if case.discipline != session.discipline:
                yield f"Case {case.case_id} is {case.discipline}'s, but is booked in ({session})."
            if case.ready_on > week.date(session.day):
                yield f"Case {case.case_id} is not ready before {case.ready_on}."
            if case.pin and case.pin.on > week.date(6):
                yield f"Case {case.case_id} is pinned to {case.pin.on}, in a later week."


def _promises_kept(week: Week, cases: Collection[Case], assignment: Assignment) -> Iterator[str]:
    places = {case.case_id: session for session, own in assignment.items() for case in own}
    for case in cases:
        pinned = week.pinned_session(case) if case.pin else None
        if pinned and places.get(case.case_id) != pinned:
            yield f"Case {case.case_id} is pinned to ({pinned}), but is not booked there."
        elif case.must_do and case.case_id not in places:
            yield f"Case {case.case_id} must be done this week, but is not booked."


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
