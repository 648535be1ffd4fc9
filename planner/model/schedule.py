"""The master surgical schedule: which discipline holds which room, and how two schedules differ."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain
from typing import Literal, NamedTuple

Half = Literal["morning", "afternoon"]
Kind = Literal["morning", "afternoon", "full-day"]
Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]

HALVES: tuple[Half, ...] = ("morning", "afternoon")
KINDS: tuple[Kind, ...] = ("morning", "afternoon", "full-day")
WEEKDAYS: tuple[Weekday, ...] = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
HALVES_OF: dict[Kind, tuple[Half, ...]] = {
    "morning": ("morning",),
    "afternoon": ("afternoon",),
    "full-day": HALVES,
}


class Place(NamedTuple):
    """A room for a half or the whole of a day, whoever holds it. Monday is day 0."""

    day: int
    room: str
    kind: Kind


class Session(NamedTuple):
    """A room held by a discipline. `day` counts from Monday, which is 0."""

    day: int
    room: str
    kind: Kind
    discipline: str

    def __str__(self) -> str:
        return f"{self.discipline}, {WEEKDAYS[self.day]} {self.kind}, room {self.room}"

    @property
    def place(self) -> Place:
        return Place(self.day, self.room, self.kind)

    @property
    def room_day(self) -> tuple[int, str]:
        return self.day, self.room


class HalfDay(NamedTuple):
    """The unit in which schedules are counted and compared."""

    day: int
    room: str
    half: Half
    discipline: str

    @property
    def place(self) -> Place:
        return Place(self.day, self.room, self.half)


Schedule = frozenset[Session]


def half_days(sessions: Iterable[Session]) -> Iterator[HalfDay]:
    return chain.from_iterable(map(_half_days, sessions))


@lru_cache(4096)
def _half_days(session: Session) -> tuple[HalfDay, ...]:
    day, room, kind, discipline = session
    return tuple(HalfDay(day, room, half, discipline) for half in HALVES_OF[kind])


def from_half_days(held: Iterable[HalfDay]) -> Schedule:
    """Join a discipline's morning and afternoon in one room into a full day."""
    halves: dict[tuple[int, str, str], set[Half]] = {}
    for day, room, half, discipline in held:
        halves.setdefault((day, room, discipline), set()).add(half)
    return frozenset(
        Session(day, room, "full-day" if len(own) == 2 else own.pop(), discipline)
        for (day, room, discipline), own in halves.items()
    )


def distance(reference: Schedule, schedule: Schedule) -> int:
    """The half-days of the reference that do not keep their discipline."""
    return len(set(half_days(reference)) - set(half_days(schedule)))


def ratchet_distance(reference: Schedule, schedule: Schedule) -> int:
    """The distance of the paper's (16): a half-day that grows into a full day also counts."""
    absorbed = sum(
        session.kind != "full-day" and session._replace(kind="full-day") in schedule
        for session in reference
    )
    return distance(reference, schedule) + absorbed
