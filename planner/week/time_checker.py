"""The checker's rules for start times. Each concerns one session."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from planner.errors import BrokenRule
from planner.model.cases import Booking
from planner.model.hours import Hours
from planner.model.schedule import Session
from planner.timetable.week import Timetable, Week

Broken = Iterator[BrokenRule]


def time_rules_broken(week: Week, timetable: Timetable) -> list[BrokenRule]:
    """A session that is overfull is reported as that elsewhere, and not again for its times."""
    found: list[BrokenRule] = []
    for session, own in timetable.items():
        hours, used = week.hours(session), sum(week.theatre.slots(b.case) for b in own)
        if hours and not week.is_past(session) and used <= week.capacity(session):
            ordered = sorted(own, key=lambda booking: hours.minutes_to(booking.start))
            found += (broken for rule in _RULES for broken in rule(week, session, hours, ordered))
    return found


def _one_after_another(week: Week, session: Session, hours: Hours, own: list[Booking]) -> Broken:
    """Each case lies within the session's hours, and starts once the room is free."""
    free, before = 0.0, ""
    for booking in own:
        start = hours.minutes_to(booking.start)
        end = start + booking.case.duration_minutes
        if end > hours.minutes + 1e-6:
            yield _starts("start", booking, session, f"and is not within ({session})")
        elif start < free - 1e-6:
            yield _starts("start", booking, session, f"before case {before} is over")
        free, before = end + week.theatre.turnover_minutes, booking.case.case_id


def _in_its_half(week: Week, session: Session, hours: Hours, own: list[Booking]) -> Broken:
    """A case whose pin or surgeon allows only one half of a full day is timed in that half."""
    slot = week.theatre.slot_minutes
    for booking in own:
        case, start = booking.case, hours.minutes_to(booking.start)
        if half := week.resources.half(case, session):
            minutes = week.half_capacity(session, half) * slot
            early = half == "afternoon" and start < week.capacity(session) * slot - minutes
            if early or (half == "morning" and start + case.duration_minutes > minutes + 1e-6):
                pinned = case.pin is not None and case.pin.kind == half
                why = "it is promised" if pinned else "its surgeon is only there in"
                code = "pin" if pinned else "available"
                yield _starts(code, booking, session, f"but {why} the {half}, and must lie in it")


def _surgeons_in_turn(week: Week, session: Session, hours: Hours, own: list[Booking]) -> Broken:
    """A surgeon's cases follow each other, with nobody else's between them."""
    turns = Counter(who for who, _ in groupby(week.theatre.surgeon(b.case) for b in own))
    for surgeon, count in turns.items():
        if surgeon and count > 1:
            text = f"{week.theatre.surgeon_name(surgeon)}'s cases in ({session}) are not together."
            yield BrokenRule.of("surgeon", text, session=session)


def _starts(code: str, booking: Booking, session: Session, complaint: str) -> BrokenRule:
    text = f"Case {booking.case.case_id} starts at {booking.start:%H:%M}, {complaint}."
    return BrokenRule.of(code, text, booking.case.case_id, session)


_RULES = (_one_after_another, _in_its_half, _surgeons_in_turn)
