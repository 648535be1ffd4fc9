"""The checker's rules for the master schedule. Numbers in brackets are the paper's equations."""

from collections import Counter
from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.schedule import (
    WEEKDAYS,
    Schedule,
    Session,
    distance,
    half_days,
    ratchet_distance,
)
from planner.timetable.week import Week

Broken = Iterator[BrokenRule]

broken = BrokenRule.of


def broken_schedule_rules(week: Week, schedule: Schedule) -> list[BrokenRule]:
    """Every rule that the schedule breaks. The granted sessions are no part of it."""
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


_SCHEDULE_RULES = (
    _one_discipline_at_a_time,
    _allowed_rooms,
    _rooms_at_once,
    _free_rooms,
    _weekly_share,
    _whole_days,
    _near_the_reference,
)
