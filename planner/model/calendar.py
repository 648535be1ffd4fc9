"""Dated exceptions to the theatre's ordinary week."""

import datetime as dt
from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from planner.model.hours import DAY_MINUTES, Hours, TimeOfDay
from planner.model.schedule import Kind
from planner.settings import Count, Settings


def _some_rooms(rooms: tuple[str, ...] | None, info: ValidationInfo) -> tuple[str, ...] | None:
    """Release 0.1 took an empty list for all rooms, and its stored campaigns keep that meaning."""
    if rooms == () and info.mode != "json":
        raise ValueError("the list is empty; name the rooms, or leave the key out for all of them")
    return rooms or None


Rooms = Annotated[tuple[str, ...] | None, AfterValidator(_some_rooms)]


class Dates(Settings):
    """One date, or each date up to and including `until`."""

    date: dt.date
    until: dt.date | None = None
    note: str = ""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.until and self.until < self.date:
            raise ValueError(f"until ({self.until}) is before date ({self.date}); swap them")
        return self

    def covers(self, date: dt.date) -> bool:
        return self.date <= date <= (self.until or self.date)


class Period(Dates):
    """The whole of each date, or one half of it."""

    kind: Kind = "full-day"


class BedsTaken(Dates):
    """Beds that are closed, or hold patients who are already in, on the night after each date."""

    ward: str
    taken: Count


class SurgeonsMinutes(Dates):
    """The most that a surgeon's cases may take on each date, in place of the usual limit."""

    surgeon: str
    minutes: int = Field(ge=0, le=DAY_MINUTES)


class Closure(Period):
    """Rooms that cannot be used. Without rooms, all of them: a holiday."""

    rooms: Rooms = None


class Absence(Period):
    """A discipline, or one surgeon, that cannot operate."""

    discipline: str | None = None
    surgeon: str | None = None

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if (self.discipline is None) == (self.surgeon is None):
            raise ValueError("an absence is of a discipline or of a surgeon; name one of the two")
        return self


class _Timed(Period):
    start: TimeOfDay | None = None
    minutes: int | None = Field(default=None, gt=0, le=DAY_MINUTES)
    slack_minutes: int | None = Field(default=None, ge=0)

    def applied_to(self, usual: Hours) -> Hours:
        stated = self.model_dump(include=set(Hours.model_fields), exclude_none=True)
        return usual.model_copy(update=stated)


class OtherHours(_Timed):
    """A session of another length or start, whoever holds it. Without rooms, in all of them."""

    rooms: Rooms = None


class ExtraSession(_Timed):
    """A session granted to a discipline, on any day, in place of the schedule's or the rota's."""

    room: str
    discipline: str
    #: Its owner.
    surgeon: str | None = None


class Calendar(Settings):
    closed: tuple[Closure, ...] = ()
    away: tuple[Absence, ...] = ()
    hours: tuple[OtherHours, ...] = ()
    extra: tuple[ExtraSession, ...] = ()
    beds: tuple[BedsTaken, ...] = ()
    minutes: tuple[SurgeonsMinutes, ...] = ()
