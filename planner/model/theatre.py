"""An operating theatre: its rooms, sessions, disciplines and rules."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Annotated, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from planner.limits import MAX_DISCIPLINES, MAX_ROOMS
from planner.model.calendar import Calendar, ExtraSession, OtherHours
from planner.model.cases import Case
from planner.model.hours import Hours
from planner.model.list_format import ListFormat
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
from planner.settings import Settings

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Count = Annotated[int, Field(ge=0, le=100_000)]

# Weights are scaled to whole numbers, so that "optimal" needs no tolerance.
WEIGHT_SCALE = 10_000

_TIMES: dict[str, tuple[int, Kind]] = {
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
    calendar: Calendar = Calendar()
    list: ListFormat = ListFormat()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """Raise with a line for each fault, so that the reader can report them together."""
        faults = [*_naming_faults(self), *_schedule_faults(self), *_hours_faults(self)]
        faults = faults or [*_staffing_faults(self)]
        if faults:
            raise ValueError("\n".join(faults))
        return self

    @property
    def day_numbers(self) -> tuple[int, ...]:
        """The operating days, Monday being 0."""
        return tuple(sorted(map(WEEKDAYS.index, self.days)))

    def slots(self, case: Case) -> int:
        """The case and its turnover, rounded up to whole slots."""
        minutes = case.duration_minutes + self.turnover_minutes
        return max(1, math.ceil(minutes / self.slot_minutes - 1e-9))

    def capacity(self, hours: Hours) -> int:
        """The whole slots that cases may fill."""
        return (hours.minutes - hours.slack_minutes) // self.slot_minutes

    def spread(self, case: Case) -> float:
        """The deviation of the case's duration over its mean: its own, or its discipline's."""
        return self.disciplines[case.discipline].spread if case.spread is None else case.spread

    def rooms_for(self, discipline: str) -> tuple[str, ...]:
        allowed = self.disciplines[discipline].rooms
        return self.rooms if allowed is None else tuple(r for r in self.rooms if r in allowed)

    def unstaffed_half_days(self) -> set[Place]:
        """The half-days in which a room never opens."""
        return {
            Place(day, room, half)
            for room, times in self.unstaffed.items()
            for day, kind in (_TIMES[time] for time in times)
            for half in HALVES_OF[kind]
        }

    def master_schedule(self) -> Schedule | None:
        """The schedule in use, if the theatre has one."""
        if self.schedule is None:
            return None
        return frozenset(
            Session(WEEKDAYS.index(day), room, kind, discipline)
            for room, row in self.schedule.items()
            for day, cell in zip(self.days, row, strict=True)
            for kind, discipline in self._cell(cell) or ()
        )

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


def _unknown(where: str, what: str, names: Iterable[str], known: Iterable[str]) -> Iterator[str]:
    choices = tuple(known)
    for name in names:
        if name not in choices:
            yield f"{where} names the unknown {what} {name!r}; use one of {', '.join(choices)}"


def _naming_faults(theatre: Theatre) -> Iterator[str]:
    for key, names in (("days", theatre.days), ("rooms", theatre.rooms)):
        for name in sorted({name for name in names if names.count(name) > 1}):
            yield f"{key} lists {name!r} twice; remove one"
    if "-" in theatre.disciplines:
        yield "'-' marks an empty session and cannot be a discipline; rename it"
    for code, discipline in theatre.disciplines.items():
        yield from _unknown(f"disciplines.{code}", "room", discipline.rooms or (), theatre.rooms)
    yield from _unknown("unstaffed", "room", theatre.unstaffed, theatre.rooms)
    for room, times in theatre.unstaffed.items():
        for time in (time for time in times if time not in _TIMES):
            yield f'unstaffed.{room} has {time!r}; write a day or a half-day, as "Fri afternoon"'
    calendar, rooms, codes = theatre.calendar, theatre.rooms, theatre.disciplines
    for closure in calendar.closed:
        yield from _unknown("calendar.closed", "room", closure.rooms or (), rooms)
    for other in calendar.hours:
        yield from _unknown("calendar.hours", "room", other.rooms or (), rooms)
    yield from _unknown("calendar.away", "discipline", (a.discipline for a in calendar.away), codes)
    for extra in calendar.extra:
        yield from _unknown("calendar.extra", "room", [extra.room], rooms)
        yield from _unknown("calendar.extra", "discipline", [extra.discipline], codes)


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
