"""The order and start times of the cases within a session."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from planner.model.cases import Booking, Case
from planner.model.hours import Hours, clock
from planner.model.schedule import Session
from planner.model.scores import Scores
from planner.timetable.week import Week
from planner.week.options import Order

_SIDES = {"morning": -1, None: 0, "afternoon": 1}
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

    @property
    def cases(self) -> tuple[Case, ...]:
        return tuple(booking.case for booking in self.bookings)


def in_order(cases: Iterable[Case], order: Order, scores: Scores) -> list[Case]:
    """Sort by the chosen order, and then by urgency."""
    return sorted(cases, key=lambda case: (_KEYS[order](case), scores.urgency(case)))


def timed(week: Week, session: Session, cases: Iterable[Case]) -> PlannedSession:
    """Start each case on the slot where the one before it ends, in the order given.

    Two rules come before that order. A surgeon's cases run together. And in a full day, cases bound
    to the morning go first, while those bound to the afternoon go last and wait for it to begin.
    """
    theatre, hours = week.theatre, week.hours(session)
    if hours is None:
        raise ValueError(f"({session}) is not offered in this week")
    sides = {case: _SIDES[week.resources.half(case, session)] for case in cases}
    used, bookings = 0, []
    for case in _in_turns(week, sides) if theatre.surgeons or any(sides.values()) else sides:
        if sides[case] > 0:
            used = max(used, week.capacity(session) - week.half_capacity(session, "afternoon"))
        bookings.append(Booking(case, clock(hours.opens + used * theatre.slot_minutes)))
        used += theatre.slots(case)
    return planned_session(week, session, bookings)


def _in_turns(week: Week, sides: Mapping[Case, int]) -> Iterable[Case]:
    """Each surgeon's cases together, on the side of midday to which they are bound."""
    theatre, turns = week.theatre, dict[object, list[Case]]()
    for case in sorted(sides, key=sides.__getitem__):
        turns.setdefault(theatre.surgeon(case) or case, []).append(case)

    def place(turn: list[Case]) -> tuple[float, int]:
        """Of the turns bound to a half, the one with most unbound time goes nearest midday."""
        first, last = sides[turn[0]], sides[turn[-1]]
        side = -0.5 if first < 0 < last else first or last
        unbound = sum(theatre.slots(case) for case in turn if not sides[case])
        return side, -unbound if side > 0 else unbound if side < 0 else 0

    return chain.from_iterable(sorted(turns.values(), key=place))


def can_be_timed(week: Week, session: Session, cases: Sequence[Case]) -> bool:
    """Whether the cases fit in the session, with each in the half to which it is bound."""
    slots, capacity = week.theatre.slots, week.capacity(session)
    if not any(week.resources.half(case, session) for case in cases):
        return sum(map(slots, cases)) <= capacity
    planned = timed(week, session, cases)
    for booking in planned.bookings:
        morning = week.resources.half(booking.case, session) == "morning"
        end = planned.hours.minutes_to(booking.start) // week.theatre.slot_minutes + slots(
            booking.case
        )
        if end > (week.half_capacity(session, "morning") if morning else capacity):
            return False
    return planned.used <= capacity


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
