"""The order and start times of the cases within a session."""

from collections.abc import Callable, Iterable
from typing import Literal, get_args

from planner.model.cases import Case
from planner.model.hours import clock
from planner.model.schedule import Session
from planner.model.scores import Scores
from planner.week.plan import Booking, PlannedSession
from planner.week.rules import Week

Order = Literal["most-pressing", "earliest-due", "longest-first", "shortest-first"]
ORDERS: tuple[Order, ...] = get_args(Order)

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
    hours = week.hours(session)
    if hours is None:
        raise ValueError(f"({session}) is not offered in this week")
    used, bookings = 0, []
    for case in cases:
        bookings.append(Booking(case, clock(hours.opens + used * week.theatre.slot_minutes)))
        used += week.theatre.slots(case)
    date = week.date(session.day)
    return PlannedSession(session, date, hours, week.capacity(session), used, tuple(bookings))
