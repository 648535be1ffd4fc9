"""A session of a plan: its cases, in the order that the user asked for."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from planner.model.cases import Booking, Case
from planner.model.hours import Hours, clock
from planner.model.schedule import Session
from planner.model.scores import Scores
from planner.timetable.week import OpenSession, Week
from planner.week.options import Order

_KEYS: dict[Order, Callable[[Case], float]] = {
    "most-pressing": lambda case: 0,
    "earliest-due": lambda case: case.due_on.toordinal(),
    "longest-first": lambda case: -case.duration_minutes,
    "shortest-first": lambda case: case.duration_minutes,
}


@dataclass(frozen=True)
class PlannedSession:
    """A session with its cases in operating order. `capacity` and `used` are in slots."""

    session: Session
    date: dt.date
    hours: Hours
    capacity: int
    used: int
    bookings: tuple[Booking, ...]

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        return tuple(booking.case for booking in self.bookings)


def in_order(cases: Iterable[Case], order: Order, scores: Scores) -> list[Case]:
    """Sort by the chosen order, and then by urgency."""
    return sorted(cases, key=lambda case: (_KEYS[order](case), scores.urgency(case)))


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


def planned_session(session: OpenSession, bookings: Sequence[Booking]) -> PlannedSession:
    used = sum(session.week.theatre.slots(booking.case) for booking in bookings)
    return PlannedSession(
        session.undated, session.on, session.hours, session.capacity, used, tuple(bookings)
    )
