"""The order and start times of the cases within a session."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence

from planner.model.cases import Booking, Case
from planner.model.hours import clock
from planner.model.schedule import Session
from planner.model.scores import Scores
from planner.week.options import Order
from planner.week.plan import PlannedSession
from planner.week.rules import Week

_KEYS: dict[Order, Callable[[Case], float]] = {
    "most-pressing": lambda case: 0,
    "earliest-due": lambda case: case.due_on.toordinal(),
    "longest-first": lambda case: -case.duration_minutes,
    "shortest-first": lambda case: case.duration_minutes,
}


def in_order(cases: Iterable[Case], order: Order, scores: Scores) -> list[Case]:
    """Sort by the rule, then by urgency. In a full day, a pin to one half outranks the rule."""

    def side(case: Case) -> int:
        kind = case.pin.kind if case.pin else None
        return (kind == "afternoon") - (kind == "morning")

    return sorted(cases, key=lambda case: (side(case), _KEYS[order](case), scores.urgency(case)))


def timed(week: Week, session: Session, cases: Iterable[Case]) -> PlannedSession:
    """Start each case on the slot where the one before it ends."""
    return planned_session(week, session, following(week, session, [(c, None) for c in cases]))


def following(
    week: Week, session: Session, starts: Iterable[tuple[Case, dt.time | None]]
) -> list[Booking]:
    """The cases at the times given. One without a time follows the case before it."""
    hours, bookings = week.hours(session), []
    free = hours.start if hours else dt.time()
    for case, start in starts:
        bookings.append(Booking(case, start := start or free))
        minutes = week.theatre.slots(case) * week.theatre.slot_minutes
        free = clock(60 * start.hour + start.minute + minutes)
    return bookings


def planned_session(week: Week, session: Session, bookings: Sequence[Booking]) -> PlannedSession:
    if (hours := week.hours(session)) is None:
        raise ValueError(f"({session}) is not offered in this week")
    date, used = week.date(session.day), sum(week.theatre.slots(b.case) for b in bookings)
    return PlannedSession(session, date, hours, week.capacity(session), used, tuple(bookings))
