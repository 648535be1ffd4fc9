"""One dated week's rules: the theatre's, with the calendar and the policy applied."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from planner.model.cases import Case, Pin
from planner.model.hours import Hours
from planner.model.policy import Policy
from planner.model.schedule import HALVES_OF, Half, Kind, Place, Schedule, Session
from planner.model.theatre import Theatre


class Range(NamedTuple):
    least: int
    most: int


@dataclass(frozen=True)
class Week:
    """What the solver must meet and the checker tests. Build one with `week_rules`.

    Extra sessions stand outside the schedule: the limits here already make room for them.
    """

    theatre: Theatre
    monday: dt.date
    policy: Policy
    #: The schedule before this week's calendar, and what the calendar leaves of it.
    standing: Schedule | None
    reference: Schedule | None
    #: The sessions that can be held, by place.
    offered: Mapping[Place, Hours]
    extras: Mapping[Session, Hours]
    rooms_for: Mapping[str, frozenset[str]]
    #: Rooms that a discipline holds at once, by (discipline, day, half): (9) to (12).
    at_once: Mapping[tuple[str, int, Half], Range]
    #: The most rooms in use, by (day, half): (36).
    rooms_in_use: Mapping[tuple[int, Half], int]
    #: Half-days a week, by discipline: (5), (6).
    half_days: Mapping[str, Range]
    #: The first day that is still open to change. Later than Monday only when replanning.
    today: dt.date
    #: Slots kept empty beyond the slack, by (discipline, kind), to lower the risk of overrun.
    held_back: Mapping[tuple[str, Kind], int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def date(self, day: int) -> dt.date:
        return self.monday + dt.timedelta(days=day)

    def hours(self, session: Session) -> Hours | None:
        """None if the session cannot be held."""
        return self.extras.get(session) or self.offered.get(session.place)

    def capacity(self, session: Session) -> int:
        """The slots that cases may fill."""
        hours = self.hours(session)
        held_back = self.held_back.get((session.discipline, session.kind), 0)
        return max(0, self.theatre.capacity(hours) - held_back) if hours else 0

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
        claims the room, for the whole day unless it names a half.
        """
        pin = self.binding_pin(case)
        if pin is None or (day := (pin.on - self.monday).days) > 6:
            return None
        asked = HALVES_OF[pin.kind] if pin.kind else ()
        kinds: tuple[Kind, ...] = ("full-day", "morning", "afternoon")
        fitting = [
            Session(day, pin.room, kind, case.discipline)
            for kind in kinds
            if set(asked) <= set(HALVES_OF[kind])
        ]
        held = [s for s in fitting if s in self.extras or s in (self.reference or ())]
        named = [s for s in fitting if s.kind == pin.kind]
        return (held or named or [s for s in fitting if self.hours(s)] or fitting)[0]

    def is_ready(self, case: Case) -> bool:
        """Whether the case may be booked: ready on the first day, or by its pin's date."""
        if pin := self.binding_pin(case):
            return case.ready_on <= pin.on <= self.date(6)
        return case.ready_on <= max(self.today, self.date(self.theatre.day_numbers[0]))
