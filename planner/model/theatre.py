"""An operating theatre: its rooms, sessions, disciplines and rules."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from planner.errors import Fault
from planner.limits import MAX_BOOKED_WEEKS, MAX_DISCIPLINES, MAX_ROOMS
from planner.model import clock
from planner.model.calendar import Calendar, ExtraSession, OtherHours
from planner.model.cases import Case
from planner.model.hours import Hours
from planner.model.list_format import ListFormat
from planner.model.resources import Equipment, Surgeon, Ward
from planner.model.rota import RotaSession, rota_clashes
from planner.model.schedule import (
    HALVES,
    HALVES_OF,
    KINDS,
    WEEKDAYS,
    Half,
    Kind,
    Place,
    Schedule,
    Session,
    Weekday,
    half_days,
)
from planner.settings import Count, Name, Settings
from planner.wording import choose_from, quoted

BuiltInObjective = Literal["f1", "f2", "urgent-first"]
#: A schedule as the theatre file has it: a row for each room, and a cell for each day.
Rows = dict[str, list[str]]

# Weights are scaled to whole numbers, so that "optimal" needs no tolerance.
WEIGHT_SCALE = 10_000

#: How the theatre file names a day or a half-day: "Tue", "Fri afternoon".
TIMES: dict[str, tuple[int, Kind]] = {
    f"{name} {kind}".removesuffix(" full-day"): (day, kind)
    for day, name in enumerate(WEEKDAYS)
    for kind in KINDS
}


class Priority(Settings):
    max_wait_days: int = Field(ge=0, le=3650)
    weight: float = Field(default=1, ge=0, le=10_000)

    @field_validator("weight")
    @classmethod
    def _few_decimals(cls, weight: float) -> float:
        if WEIGHT_SCALE % Fraction(str(weight)).denominator:
            raise ValueError("a weight has at most four decimals; round it")
        return weight


class Discipline(Settings):
    """`reserved` rooms are held every day. `spread` is a duration's deviation over its mean."""

    name: str = ""
    max_parallel: Count | None = None
    rooms: tuple[Name, ...] | None = None
    reserved: dict[Half, Count] = {}
    min_half_days: Count = 0
    max_half_days: Count | None = None
    spread: float = Field(default=0, ge=0, le=3)
    max_surgeons_per_session: int | None = Field(default=None, ge=1)
    ward: Name | None = None


class Theatre(Settings):
    """Everything about a hospital that the planner knows.

    Build one with `load_theatre`, from a file or a dict. Its attributes are the keys of the theatre
    file, such as `rooms`, `sessions`, `priorities` and `disciplines`, and cannot be changed.
    `load_theatre(theatre.model_dump() | changes)` gives a changed copy.
    """

    name: str = "Theatre"
    slot_minutes: int = Field(default=15, ge=1, le=240)
    turnover_minutes: int = Field(default=0, ge=0, le=600)
    days: tuple[Weekday, ...] = Field(default=WEEKDAYS[:5], min_length=1)
    rooms: tuple[Name, ...] = Field(min_length=1, max_length=MAX_ROOMS)
    free_rooms: dict[Half, Count] = {}
    #: By room, the days ("Tue") and half-days ("Fri afternoon") on which it never opens.
    unstaffed: dict[Name, tuple[str, ...]] = {}
    sessions: dict[Kind, Hours] = Field(min_length=1)
    priorities: dict[Name, Priority] = Field(min_length=1)
    disciplines: dict[Name, Discipline] = Field(min_length=1, max_length=MAX_DISCIPLINES)
    schedule: dict[Name, tuple[str, ...]] | None = None
    rota: tuple[RotaSession, ...] = ()
    calendar: Calendar = Calendar()
    list: ListFormat = ListFormat()
    objective: BuiltInObjective = "f2"
    longest_wait_days: int | None = Field(default=None, ge=1, le=3650)
    #: How many of the coming weeks are told. Booking then keeps time for urgent cases by forecast.
    notice_weeks: int = Field(default=0, ge=0, le=MAX_BOOKED_WEEKS)
    #: No new booking is made nearer than this, but for urgent cases, promises and moves by hand.
    min_notice_days: int = Field(default=0, ge=0, le=7 * MAX_BOOKED_WEEKS)
    #: Without `notice_weeks`, the share of later weeks that booking keeps for urgent cases.
    urgent_share: float = Field(default=0, ge=0, le=0.5)
    surgeons: dict[Name, Surgeon] = {}
    max_surgeons_per_session: int | None = Field(default=None, ge=1)
    equipment: dict[Name, Equipment] = {}
    wards: dict[Name, Ward] = {}
    intensive_care: Name | None = None
    #: Whose midnight ends the day. By default the machine's.
    time_zone: Name | None = None

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is None or name in clock.time_zones():
            return name
        near = clock.nearest_zone(name)
        remedy = f"did you mean {near!r}?" if near else "name a region and city, as 'Europe/London'"
        raise ValueError(f"there is no time zone {quoted(name)}; {remedy}")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """Raise with a line for each fault, so that the reader can report them together."""
        faults = [*_naming_faults(self), *_schedule_faults(self), *_hours_faults(self)]
        faults += _resource_faults(self)
        faults = faults or [*_staffing_faults(self)]
        faults += [] if faults else _rota_faults(self)
        if faults:
            raise ValueError("\n".join(faults))
        return self

    def today(self) -> dt.date:
        """The real date at the hospital."""
        return clock.today(self.time_zone)

    @property
    def day_numbers(self) -> tuple[int, ...]:
        """The operating days, Monday being 0."""
        return tuple(sorted(map(WEEKDAYS.index, self.days)))

    def slots(self, case: Case) -> int:
        """The case and its turnover, rounded up to whole slots."""
        minutes = case.duration_minutes + self.turnover_minutes
        return math.ceil(minutes / self.slot_minutes - 1e-9) or 1

    def capacity(self, hours: Hours) -> int:
        """The whole slots that cases may fill."""
        return (hours.minutes - hours.slack_minutes) // self.slot_minutes

    def spread(self, case: Case) -> float:
        """The deviation of the case's duration over its mean: its own, or its discipline's."""
        return self.disciplines[case.discipline].spread if case.spread is None else case.spread

    @property
    def has_resources(self) -> bool:
        return bool(self.surgeons or self.equipment or self.wards)

    def team(self, case: Case) -> tuple[str, ...]:
        """The case's surgeons, of whom the first leads. They bind only with a table of surgeons."""
        if not (self.surgeons and case.surgeon):
            return ()
        if case.surgeon in self.surgeons:
            return (case.surgeon,)
        return tuple(dict.fromkeys(name.strip() for name in case.surgeon.split("+")))

    def surgeon(self, case: Case) -> str | None:
        return next(iter(self.team(case)), None)

    def most_minutes(self, surgeon: str, on: dt.date) -> int | None:
        """Where several of the calendar's entries cover the day, the lowest holds."""
        dated = (e.minutes for e in self.calendar.minutes if e.surgeon == surgeon and e.covers(on))
        return min(dated, default=self.surgeons[surgeon].max_minutes_per_day)

    def most_surgeons(self, discipline: str) -> int | None:
        rules = self.disciplines.get(discipline)
        return (rules and rules.max_surgeons_per_session) or self.max_surgeons_per_session

    def surgeon_name(self, code: str) -> str:
        """Also for the surgeons of a case that has several."""
        if code in self.surgeons:
            return self.surgeons[code].name or code
        return " + ".join(
            self.surgeons[name.strip()].name or name.strip() for name in code.split("+")
        )

    def ward(self, case: Case) -> str | None:
        """The case's own ward, or its discipline's, or the only ordinary ward that there is."""
        if not self.wards:
            return None
        ordinary = [ward for ward in self.wards if ward != self.intensive_care]
        only = ordinary[0] if len(ordinary) == 1 else None
        return case.ward or self.disciplines[case.discipline].ward or only

    def stay(self, case: Case) -> tuple[tuple[str, int], ...]:
        """The ward for each night in hospital. Night 0 follows the operation."""
        stay = case.nights_before, case.nights, case.icu_nights
        return _stay(self.ward(case), self.intensive_care, *stay)

    def nights(self, case: Case, on: dt.date) -> Sequence[tuple[str, dt.date]]:
        """The beds that the case takes if it is done on that day."""
        stay = self.stay(case) if self.wards and case.stays_overnight else ()
        first = on.toordinal()
        return [(ward, dt.date.fromordinal(first + night)) for ward, night in stay]

    def beds(self, ward: str, night: dt.date) -> int:
        """The ward's beds, less those that the calendar takes."""
        closed = (beds for beds in self.calendar.beds if beds.ward == ward and beds.covers(night))
        usual = self.wards[ward].beds_on(night.weekday())
        return max(0, usual - sum(beds.taken for beds in closed))

    def resource_faults(self, case: Case) -> Iterator[Fault]:
        """A surgeon, equipment or ward that the theatre's table lacks, or a stay with no ward."""
        for key, names, known in (
            ("surgeon", self.team(case), self.surgeons),
            ("equipment", case.equipment, self.equipment),
            ("ward", [case.ward or None], self.wards),
        ):
            for name in (
                name for name in names if known and name is not None and name not in known
            ):
                cause, remedy = f"The theatre has no {key} {name!r}", choose_from(name, known)
                yield Fault(cause, remedy, code="unknown", setting=key, case_id=case.case_id)
        nights = case.nights_before + max(case.nights, case.icu_nights)
        if self.wards and len(self.stay(case)) < nights:
            remedy = f"Give it one, or give disciplines.{case.discipline} a ward"
            cause = "The case stays overnight and has no ward"
            yield Fault(cause, remedy, code="missing", setting="ward", case_id=case.case_id)

    def knows(self, case: Case) -> bool:
        """Whether it still has all that the case names. One that is done may outlast some of it."""
        is_classed = case.discipline in self.disciplines and case.priority in self.priorities
        return is_classed and not any(self.resource_faults(case))

    def rooms_for(self, discipline: str) -> tuple[str, ...]:
        allowed = self.disciplines[discipline].rooms
        return self.rooms if allowed is None else tuple(r for r in self.rooms if r in allowed)

    def unstaffed_half_days(self) -> set[Place]:
        """The half-days in which a room never opens."""
        return {
            Place(day, room, half)
            for room, times in self.unstaffed.items()
            for day, kind in (TIMES[time] for time in times)
            for half in HALVES_OF[kind]
        }

    def master_schedule(self) -> Schedule | None:
        """The schedule in use, if the theatre has one. With only a rota, it is empty."""
        if self.schedule is None:
            return frozenset() if self.rota else None
        return frozenset(
            Session(WEEKDAYS.index(day), room, kind, discipline)
            for room, row in self.schedule.items()
            for day, cell in zip(self.days, row, strict=True)
            for kind, discipline in self._cell(cell) or ()
        )

    def schedule_rows(self, schedule: Schedule) -> Rows:
        """With a row for every room, also one that is empty."""
        held = {session.place: session.discipline for session in schedule}

        def cell(day: int, room: str) -> str:
            halves = "/".join(held.get(Place(day, room, half), "-") for half in HALVES)
            return held.get(Place(day, room, "full-day"), "-" if halves == "-/-" else halves)

        return {room: [cell(WEEKDAYS.index(day), room) for day in self.days] for room in self.rooms}

    def schedule_faults(self) -> Sequence[str]:
        """For a copy whose `schedule` was replaced, and so was never validated."""
        return [*_schedule_faults(self)] or [*_staffing_faults(self)]

    def _cell(self, cell: str) -> tuple[tuple[Kind, str], ...] | None:
        """Read "X", "X/Y" or "-". A discipline's own name may hold a slash."""
        known = {*self.disciplines, "-", ""}
        if cell.strip() in known:
            return (("full-day", cell.strip()),) if cell.strip() in self.disciplines else ()
        for cut in (at for at, letter in enumerate(cell) if letter == "/"):
            names = cell[:cut].strip(), cell[cut + 1 :].strip()
            if known.issuperset(names):
                held = zip(HALVES, names, strict=True)
                return tuple((half, name) for half, name in held if name in self.disciplines)
        return None


@lru_cache(4096)
def _stay(
    ward: str | None, icu: str | None, before: int, after: int, in_icu: int
) -> tuple[tuple[str, int], ...]:
    nights = range(-before, max(after, in_icu))
    wards = (icu if icu and 0 <= night < in_icu else ward for night in nights)
    return tuple((name, night) for name, night in zip(wards, nights, strict=True) if name)


def _unknown(
    where: str, what: str, names: Iterable[str | None], known: Iterable[str]
) -> Iterator[str]:
    choices = tuple(known)
    remedy = f"use one of {', '.join(choices)}" if choices else f"add a table of {what}s"
    for name in names:
        if name is not None and name not in choices:
            yield f"{where} names the unknown {what} {name!r}; {remedy}"


def _naming_faults(theatre: Theatre) -> Iterator[str]:
    for key, names in (("days", theatre.days), ("rooms", theatre.rooms)):
        for name in sorted({name for name in names if names.count(name) > 1}):
            yield f"{key} lists {name!r} twice; remove one"
    if "-" in theatre.disciplines:
        yield "'-' marks an empty session and cannot be a discipline; rename it"
    for code, discipline in theatre.disciplines.items():
        yield from _unknown(f"disciplines.{code}", "room", discipline.rooms or (), theatre.rooms)
    yield from _unknown("unstaffed", "room", theatre.unstaffed, theatre.rooms)
    listed = {f"unstaffed.{room}": times for room, times in theatre.unstaffed.items()}
    listed |= {f"surgeons.{c}.available": s.available or () for c, s in theatre.surgeons.items()}
    for key, times in listed.items():
        for time in (time for time in times if time not in TIMES):
            yield f'{key} has {time!r}; write a day or a half-day, as "Fri afternoon"'
    calendar, rooms, codes = theatre.calendar, theatre.rooms, theatre.disciplines
    for closure in calendar.closed:
        yield from _unknown("calendar.closed", "room", closure.rooms or (), rooms)
    for other in calendar.hours:
        yield from _unknown("calendar.hours", "room", other.rooms or (), rooms)
    yield from _unknown("calendar.away", "discipline", (a.discipline for a in calendar.away), codes)
    for extra in calendar.extra:
        yield from _unknown("calendar.extra", "room", [extra.room], rooms)
        yield from _unknown("calendar.extra", "discipline", [extra.discipline], codes)


def _resource_faults(theatre: Theatre) -> Iterator[str]:
    calendar, wards = theatre.calendar, theatre.wards
    for name, equipment in theatre.equipment.items():
        yield from _unknown(f"equipment.{name}", "room", equipment.rooms or (), theatre.rooms)
    for code, discipline in theatre.disciplines.items():
        yield from _unknown(f"disciplines.{code}", "ward", [discipline.ward], wards)
    yield from _unknown("intensive_care", "ward", [theatre.intensive_care], wards)
    yield from _unknown("calendar.beds", "ward", (beds.ward for beds in calendar.beds), wards)
    absent = (absence.surgeon for absence in calendar.away)
    yield from _unknown("calendar.away", "surgeon", absent, theatre.surgeons)
    owners = (extra.surgeon for extra in calendar.extra)
    yield from _unknown("calendar.extra", "surgeon", owners, theatre.surgeons)
    limited = (entry.surgeon for entry in calendar.minutes)
    yield from _unknown("calendar.minutes", "surgeon", limited, theatre.surgeons)
    limits = (own.max_surgeons_per_session for own in theatre.disciplines.values())
    if not theatre.surgeons and (theatre.max_surgeons_per_session or any(limits)):
        yield "max_surgeons_per_session has no surgeons to count; add a [surgeons] table"


def _schedule_faults(theatre: Theatre) -> Iterator[str]:
    yield from _unknown("schedule", "room", theatre.schedule or (), theatre.rooms)
    for room, row in (theatre.schedule or {}).items():
        if len(row) != len(theatre.days):
            yield (
                f"schedule.{room} has {len(row)} cells for {len(theatre.days)} days; "
                'give one a day, "-" where the room is empty'
            )
        for cell in row:
            held = theatre._cell(cell)
            if held is None:
                yield (
                    f'schedule.{room} has the cell {cell!r}; write "X", "X/Y" or "-" with '
                    f"disciplines from {', '.join(theatre.disciplines)}"
                )
            kinds = (kind for kind, _ in held or ())
            yield from _unknown(f"schedule.{room}", "session", kinds, theatre.sessions)


def _staffing_faults(theatre: Theatre) -> Iterator[str]:
    unstaffed = theatre.unstaffed_half_days()
    for day, room, half, code in sorted(half_days(theatre.master_schedule() or ())):
        if (day, room, half) in unstaffed:
            yield (
                f"schedule.{room} gives {code} {WEEKDAYS[day]} {half}, when the room is "
                "unstaffed; change one or the other"
            )


def _rota_faults(theatre: Theatre) -> Iterator[str]:
    unstaffed = theatre.unstaffed_half_days()
    for number, entry in enumerate(theatre.rota, 1):
        where, day = f"rota[{number}]", WEEKDAYS.index(entry.day)
        yield from _unknown(where, "room", [entry.room], theatre.rooms)
        yield from _unknown(where, "discipline", [entry.discipline], theatre.disciplines)
        yield from _unknown(where, "surgeon", [entry.surgeon], theatre.surgeons)
        yield from _unknown(where, "session", [entry.kind], theatre.sessions)
        if any((day, entry.room, half) in unstaffed for half in HALVES_OF[entry.kind]):
            yield f"{where} is held when room {entry.room} is unstaffed; change one or the other"
    if theatre.rota:
        yield from rota_clashes(theatre.rota, theatre.today())


def _hours_faults(theatre: Theatre) -> Iterator[str]:
    morning, afternoon = (theatre.sessions.get(half) for half in HALVES)
    if morning and afternoon and morning.closes > afternoon.opens:
        yield "sessions.morning ends after sessions.afternoon starts; shorten it or move a start"
    for kind, hours in theatre.sessions.items():
        if theatre.capacity(hours) < 1:
            yield f"sessions.{kind} is shorter than one slot; lengthen it or lower slot_minutes"
    timed: tuple[OtherHours | ExtraSession, ...] = theatre.calendar.hours + theatre.calendar.extra
    for entry in timed:
        where = f"the calendar entry for {entry.date}"
        yield from _unknown(where, "session", [entry.kind], theatre.sessions)
        usual = theatre.sessions.get(entry.kind)
        if usual and theatre.capacity(entry.applied_to(usual)) < 1:
            yield f"{where} leaves no time for cases; raise minutes or lower slack_minutes"
