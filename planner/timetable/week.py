"""One dated week's rules: the theatre's, with the calendar and the policy applied."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

from planner.model.cases import Booking, Case, Pin
from planner.model.hours import Hours
from planner.model.policy import Policy
from planner.model.schedule import HALVES, HALVES_OF, Half, Kind, Place, Schedule, Session
from planner.model.scores import Objective, Scores
from planner.model.theatre import TIMES, Theatre

#: Every session of a week, extra sessions too, with its cases; and the same with start times.
Assignment = Mapping[Session, Sequence[Case]]
Timetable = Mapping[Session, Sequence[Booking]]
#: Patients in a ward on the night after a date.
Occupancy = Mapping[tuple[str, dt.date], int]
#: By surgeon, some (day, half) pairs of the week.
HalfDays = Mapping[str, frozenset[tuple[int, Half]]]


class Range(NamedTuple):
    least: int
    most: int


@dataclass(frozen=True)
class Week:
    """What the solver must meet and the checker tests. Build one with `week_rules`.

    The limits on the schedule already make room for the granted sessions.
    """

    theatre: Theatre
    monday: dt.date
    policy: Policy
    #: The schedule before this week's calendar, and what the calendar leaves of it.
    standing: Schedule | None
    reference: Schedule | None
    #: The sessions that can be held, by place.
    offered: Mapping[Place, Hours]
    #: The sessions that stand outside the schedule, which no policy moves.
    granted: Mapping[Session, Hours]
    rooms_for: Mapping[str, frozenset[str]]
    #: Rooms that a discipline holds at once, by (discipline, day, half): (9) to (12).
    at_once: Mapping[tuple[str, int, Half], Range]
    #: The most rooms in use, by (day, half): (36).
    rooms_in_use: Mapping[tuple[int, Half], int]
    #: Half-days a week, by discipline: (5), (6).
    half_days: Mapping[str, Range]
    #: The first day that is still open to change. Later than Monday only when replanning.
    today: dt.date
    #: The surgeon who owns a granted session, where one does.
    owners: Mapping[Session, str] = field(default_factory=dict)
    #: The first day on which a patient can still come in, if it is known, and the ids of those who
    #: have come in already.
    admits_from: dt.date | None = None
    admitted: frozenset[str] = frozenset()
    #: The patients of other weeks' plans.
    earlier_stays: Occupancy = field(default_factory=dict)
    #: Slots kept empty beyond the slack, by (discipline, kind), to lower the risk of overrun.
    held_back: Mapping[tuple[str, Kind], int] = field(default_factory=dict)
    #: The rules' sentences that are lifted, to learn which of them are in conflict.
    waived: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    #: Where a user's own policy has set the reference: the week as it was before that.
    before_choice: "Week | None" = None

    @property
    def inherited(self) -> "Week":
        """The week whose `standing` and `reference` are those handed on by the week before."""
        return self.before_choice or self

    def date(self, day: int) -> dt.date:
        return dt.date.fromordinal(self.monday.toordinal() + day)

    def hours(self, session: Session) -> Hours | None:
        """None if the session cannot be held."""
        return self.granted.get(session) or self.offered.get(session.place)

    def capacity(self, session: Session) -> int:
        """The slots that cases may fill."""
        hours = self.hours(session)
        held_back = self.held_back.get((session.discipline, session.kind), 0)
        return max(0, self.theatre.capacity(hours) - held_back) if hours else 0

    @property
    def sessions(self) -> list[Session]:
        """Those that are held if the schedule stays as it is, in order of time."""
        return sorted([*(self.reference or ()), *self.granted], key=self.in_order)

    def possible_sessions(self, discipline: str) -> list["OpenSession"]:
        """Every session still to come that the policy could give the discipline."""
        sessions = [session for session in self.sessions if session.discipline == discipline]
        if self.policy.family != "F":
            rooms = self.rooms_for[discipline]
            sessions += (
                Session(*place, discipline) for place in self.offered if place.room in rooms
            )
        return [
            self.open(s) for s in dict.fromkeys(sessions) if self.hours(s) and not self.is_past(s)
        ]

    def open(self, session: Session) -> "OpenSession":
        """The session on its date. It is the same object each time."""
        if (opened := self._opened.get(session)) is None:
            if (hours := self.hours(session)) is None:
                raise ValueError(f"({session}) is not offered in this week")
            date, capacity = self.date(session.day), self.capacity(session)
            opened = self._opened[session] = OpenSession(
                self, session, *session, date, hours, capacity, self.owners.get(session)
            )
        return opened

    def opened(self, assignment: Assignment) -> dict["OpenSession", Sequence[Case]]:
        return {self.open(session): cases for session, cases in assignment.items()}

    @cached_property
    def _opened(self) -> dict[Session, "OpenSession"]:
        return {}

    @cached_property
    def away(self) -> HalfDays:
        """When the calendar has each surgeon away."""
        away: dict[str, set[tuple[int, Half]]] = {code: set() for code in self.theatre.surgeons}
        for absence, day in product(self.theatre.calendar.away, range(7)):
            if absence.surgeon and absence.covers(self.date(day)):
                away[absence.surgeon].update((day, half) for half in HALVES_OF[absence.kind])
        return {code: frozenset(times) for code, times in away.items()}

    @cached_property
    def available(self) -> HalfDays:
        """When each surgeon is there by `available`, and not away."""
        available = {}
        for code, surgeon in self.theatre.surgeons.items():
            named = (TIMES[t] for t in (TIMES if surgeon.available is None else surgeon.available))
            usual = frozenset((day, half) for day, kind in named for half in HALVES_OF[kind])
            available[code] = usual - self.away[code]
        return available

    @cached_property
    def on_the_rota(self) -> frozenset[str]:
        """The surgeons who own a session of the rota, in this week or any later one."""
        current = (e for e in self.theatre.rota if e.until is None or e.until >= self.monday)
        return frozenset(entry.surgeon for entry in current if entry.surgeon)

    @cached_property
    def has_owners(self) -> bool:
        """Whether a session of this week or a later one may have an owner."""
        extras = (e for e in self.theatre.calendar.extra if (e.until or e.date) >= self.monday)
        return bool(self.on_the_rota) or any(extra.surgeon for extra in extras)

    def may_have_surgeon(self, case: Case) -> bool:
        """Whether it names one, or could count as an owner's."""
        return bool(case.surgeon and self.theatre.surgeons) or self.has_owners

    @cached_property
    def afternoons_open(self) -> Mapping[int, int]:
        """By day, the minute at which the first afternoon session can start."""
        places = {**self.offered, **{s.place: hours for s, hours in self.granted.items()}}
        opens: dict[int, int] = {}
        for (day, _, kind), hours in places.items():
            if kind == "afternoon":
                opens[day] = min(hours.opens, opens.get(day, hours.opens))
        return opens

    def free_beds(self, ward: str, night: dt.date) -> int:
        """The beds that other weeks' patients leave."""
        return max(0, self.theatre.beds(ward, night) - self.earlier_stays.get((ward, night), 0))

    def scores(self, objective: Objective, cases: Iterable[Case]) -> Scores:
        hours = (
            {*self.offered.values(), *self.granted.values()} if objective == "urgent-first" else ()
        )
        longest = max(map(self.theatre.capacity, hours), default=0)
        return Scores(self.theatre, objective, self.monday, cases, longest)

    def is_past(self, session: Session) -> bool:
        """What a past session held is history: it is neither changed nor judged."""
        return self.date(session.day) < self.today

    def binding_pin(self, case: Case) -> Pin | None:
        """A pin lapses once its date has passed."""
        return case.pin if case.pin and case.pin.on >= self.today else None

    def in_order(self, session: Session) -> tuple[int, bool, int, str]:
        """A sort key: by day, mornings and full days before afternoons, then by room."""
        rooms = self.theatre.rooms
        room = rooms.index(session.room) if session.room in rooms else len(rooms)
        return session.day, session.kind == "afternoon", room, session.discipline

    def pinned_session(self, case: Case) -> Session | None:
        """The session of this week that the case is pinned to.

        It is the discipline's own session in that room where it has one. Otherwise the pin
        claims the room, for the whole day unless it names a half. A pin without a room gives a
        session only where there is no choice: see `needs_a_room`.
        """
        pin = self.binding_pin(case)
        if pin is None or (day := (pin.on - self.monday).days) > 6:
            return None
        if pin.room is None:
            return self._only_session(case, pin) if self.policy.family == "F" else None
        asked = HALVES_OF[pin.kind] if pin.kind else ()
        kinds: tuple[Kind, ...] = ("full-day", "morning", "afternoon")
        fitting = [
            Session(day, pin.room, kind, case.discipline)
            for kind in kinds
            if set(asked) <= set(HALVES_OF[kind])
        ]
        held = [s for s in fitting if s in self.granted or s in (self.reference or ())]
        named = [s for s in fitting if s.kind == pin.kind]
        return (held or named or [s for s in fitting if self.hours(s)] or fitting)[0]

    def _only_session(self, case: Case, pin: Pin) -> Session | None:
        suitable = [
            session
            for session in (*(self.reference or ()), *self.granted)
            if session.discipline == case.discipline and self.date(session.day) == pin.on
            if pin.kind in (None, session.kind, *HALVES_OF[session.kind])
        ]
        return suitable[0] if len(suitable) == 1 else None

    def is_promised(self, case: Case) -> bool:
        """Whether the case has to be booked this week, by a pin or as one that must be done."""
        return case.must_do or (case.pin is not None and self.today <= case.pin.on <= self.date(6))

    def needs_a_room(self, case: Case) -> bool:
        """Whether the case is promised a day of this week, and its session is yet to be chosen."""
        pin = self.binding_pin(case)
        return pin is not None and pin.on <= self.date(6) and not self.pinned_session(case)


@dataclass(frozen=True, eq=False)
class OpenSession:
    """A session on its date, with all that a rule may ask about it. Get one from `Week.open`."""

    week: Week = field(repr=False)
    undated: Session = field(repr=False)
    day: int = field(repr=False)
    room: str
    kind: Kind
    discipline: str
    on: dt.date
    hours: Hours
    #: The slots that cases may fill.
    capacity: int
    owner: str | None

    def __str__(self) -> str:
        return str(self.undated)

    @property
    def is_past(self) -> bool:
        return self.on < self.week.today

    @property
    def halves(self) -> tuple[Half, ...]:
        return HALVES_OF[self.kind]

    @cached_property
    def reach(self) -> tuple[Half, ...]:
        """Its halves, and for a morning that runs into another room's afternoon, that too."""
        overruns = self.hours.closes > self.week.afternoons_open.get(self.day, self.hours.closes)
        return HALVES if self.kind == "morning" and overruns else self.halves

    def surgeons(self, case: Case) -> tuple[str, ...]:
        """Who would operate on the case here. The first leads."""
        return self.week.theatre.team(case) or ((self.owner,) if self.owner else ())

    def halves_with(self, surgeon: str, among: Sequence[Half] | None = None) -> tuple[Half, ...]:
        """Those of its halves, or of the halves given, in which the surgeon is there."""
        halves = self.halves if among is None else among
        if surgeon == self.owner:
            return tuple(h for h in halves if (self.day, h) not in self.week.away[surgeon])
        return tuple(half for half in halves if (self.day, half) in self.week.available[surgeon])

    @property
    def is_vacant(self) -> bool:
        """Whether its owner is away, so that it takes no case and could go to someone else."""
        return self.owner is not None and not self.halves_with(self.owner)

    def half_capacity(self, half: Half) -> int:
        """The slots of a full-day session that lie in one half.

        The morning's are its first slots, and the afternoon's its last. The halves are those of the
        theatre's half-day sessions; where it has none, the day is divided in the middle.
        """
        theatre, hours = self.week.theatre, self.hours
        morning, afternoon = map(theatre.sessions.get, HALVES)
        usual = theatre.sessions.get("full-day", hours)
        noon = usual.opens + usual.minutes // 2
        ends = morning.closes if morning else afternoon.opens if afternoon else noon
        if half == "morning":
            slots = (ends - hours.opens) // theatre.slot_minutes
        else:
            starts = afternoon.opens if afternoon else ends
            slots = self.capacity - math.ceil((starts - hours.opens) / theatre.slot_minutes)
        return max(0, min(slots, self.capacity))

    def by_time(self, bookings: Iterable[Booking]) -> list[Booking]:
        return sorted(bookings, key=lambda booking: self.hours.minutes_to(booking.start))
