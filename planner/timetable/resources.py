"""One dated week's surgeons, equipment and beds: what a case takes, and how much there is.

The solver and the checker both read the rules from here. Surgeons and equipment are *held* by a
session, half-day by half-day. Beds are *taken*, night by night.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple

from planner.model.cases import Case
from planner.model.hours import Hours
from planner.model.schedule import HALVES, HALVES_OF, Half, Place, Session
from planner.model.theatre import TIMES, Theatre

#: Patients in a ward on the night after a date.
Occupancy = Mapping[tuple[str, dt.date], int]


class Hold(NamedTuple):
    """A surgeon or a kind of equipment in one half-day."""

    kind: Literal["surgeon", "equipment"]
    name: str
    day: int
    half: Half


class Night(NamedTuple):
    """A ward on the night after `day`, which may lie before Monday or past Sunday."""

    ward: str
    day: int


@dataclass(frozen=True)
class Resources:
    theatre: Theatre
    monday: dt.date
    today: dt.date
    #: By surgeon, the (day, half) pairs in which they can operate.
    available: Mapping[str, frozenset[tuple[int, Half]]]
    #: The patients of earlier weeks' plans.
    earlier_stays: Occupancy
    #: Mornings that the calendar makes run into another room's afternoon.
    long_mornings: frozenset[Place]

    def halves(self, case: Case, session: Session) -> tuple[Half, ...]:
        """The halves of the session in which the case may be done, by its surgeon and its pin."""
        halves = HALVES_OF[session.kind]
        if surgeon := self.theatre.surgeon(case):
            halves = tuple(h for h in halves if (session.day, h) in self.available[surgeon])
        if case.pin and case.pin.kind in HALVES and case.pin.on >= self.today:
            halves = tuple(half for half in halves if half == case.pin.kind)
        return halves

    def half(self, case: Case, session: Session) -> Half | None:
        """The half of a full-day session in which the case must be timed, if there is one."""
        if session.kind != "full-day" or not (case.pin or case.surgeon):
            return None
        halves = self.halves(case, session)
        return halves[0] if len(halves) == 1 else None

    def allows(self, case: Case, session: Session) -> bool:
        """Whether the session suits the case's surgeon, its equipment and any promise made."""
        if (pin := case.pin) and pin.on >= self.today:
            on_the_day = (pin.on - self.monday).days == session.day
            whole = pin.kind != "full-day" or session.kind == "full-day"
            if not (on_the_day and whole and pin.room in (None, session.room)):
                return False
        return bool(self.halves(case, session)) and not self.out_of_place(case, session.room)

    def equipment(self, case: Case) -> tuple[str, ...]:
        return case.equipment if self.theatre.equipment else ()

    def out_of_place(self, case: Case, room: str) -> list[str]:
        """The case's equipment that cannot go to the room."""
        kinds = self.theatre.equipment
        return [name for name in self.equipment(case) if room not in (kinds[name].rooms or [room])]

    def holds(self, case: Case, session: Session) -> list[Hold]:
        """What the session holds, once, if it has this case or any other that needs the same."""
        day = session.day
        halves = HALVES if session.place in self.long_mornings else HALVES_OF[session.kind]
        held = [Hold("equipment", name, day, h) for name in self.equipment(case) for h in halves]
        if surgeon := self.theatre.surgeon(case):
            there = (half for half in halves if (day, half) in self.available[surgeon])
            held += (Hold("surgeon", surgeon, day, half) for half in there)
        return held

    def units(self, hold: Hold) -> int:
        """How many sessions may have the hold at once."""
        return 1 if hold.kind == "surgeon" else self.theatre.equipment[hold.name].units

    def minutes(self, case: Case) -> float:
        """What the case takes of its surgeon's day."""
        return case.duration_minutes + self.theatre.turnover_minutes

    def day_limit(self, surgeon: str) -> int | None:
        return self.theatre.surgeons[surgeon].max_minutes_per_day

    def most_surgeons(self, discipline: str) -> int | None:
        own = self.theatre.disciplines[discipline].max_surgeons_per_session
        return own or self.theatre.max_surgeons_per_session

    def stay(self, case: Case, day: int) -> list[Night]:
        """The beds that the case takes if it is done on that day."""
        return [Night(ward, day + night) for ward, night in self.theatre.stay(case)]

    def beds(self, night: Night) -> int:
        """The ward's beds, less those that the calendar takes."""
        date = self.monday + dt.timedelta(days=night.day)
        closed = (b for b in self.theatre.calendar.beds if b.ward == night.ward and b.covers(date))
        usual = self.theatre.wards[night.ward].beds_on(night.day)
        return max(0, usual - sum(beds.taken for beds in closed))

    def free_beds(self, night: Night) -> int:
        """The beds that are left for this week's cases."""
        date = self.monday + dt.timedelta(days=night.day)
        return max(0, self.beds(night) - self.earlier_stays.get((night.ward, date), 0))


def week_resources(
    theatre: Theatre,
    monday: dt.date,
    today: dt.date,
    hours: Mapping[Place, Hours],
    earlier_stays: Occupancy,
) -> Resources:
    """`hours` are those of every session that can be held."""
    available = {}
    for code, surgeon in theatre.surgeons.items():
        times = TIMES if surgeon.available is None else surgeon.available
        usual = {(day, h) for day, kind in map(TIMES.__getitem__, times) for h in HALVES_OF[kind]}
        available[code] = frozenset(usual).difference(
            (day, half)
            for absence, day in product(theatre.calendar.away, range(7))
            if absence.surgeon == code and absence.covers(monday + dt.timedelta(days=day))
            for half in HALVES_OF[absence.kind]
        )
    afternoons = {(place.day, h.opens) for place, h in hours.items() if place.kind == "afternoon"}
    long_mornings = frozenset(
        place
        for place, own in hours.items()
        if place.kind == "morning"
        and any(day == place.day and opens < own.closes for day, opens in afternoons)
    )
    return Resources(theatre, monday, today, available, earlier_stays, long_mornings)
