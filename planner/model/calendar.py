"""Dated exceptions to the theatre's ordinary week."""

import datetime as dt
from typing import Self

from pydantic import Field, model_validator

from planner.model.hours import DAY_MINUTES, Hours, TimeOfDay
from planner.model.schedule import Kind
from planner.settings import Settings


class Period(Settings):
    """One date, or each date up to and including `until`."""

    date: dt.date
    until: dt.date | None = None
    kind: Kind = "full-day"
    note: str = ""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.until and self.until < self.date:
            raise ValueError(f"until ({self.until}) is before date ({self.date}); swap them")
        return self

    def covers(self, date: dt.date) -> bool:
        return self.date <= date <= (self.until or self.date)


class Closure(Period):
    """Rooms that cannot be used. Without rooms, all of them: a holiday."""

    rooms: tuple[str, ...] | None = None


class Absence(Period):
    """A discipline that cannot operate."""

    discipline: str


class _Timed(Period):
    start: TimeOfDay | None = None
    minutes: int | None = Field(default=None, gt=0, le=DAY_MINUTES)
    slack_minutes: int | None = Field(default=None, ge=0)

    def applied_to(self, usual: Hours) -> Hours:
        stated = self.model_dump(include=set(Hours.model_fields), exclude_none=True)
        return usual.model_copy(update=stated)


class OtherHours(_Timed):
    """A session of another length or start, whoever holds it. Without rooms, in all of them."""

    rooms: tuple[str, ...] | None = None


class ExtraSession(_Timed):
    """A session granted to a discipline, on any day, in place of whatever the schedule has."""

    room: str
    discipline: str


class Calendar(Settings):
    closed: tuple[Closure, ...] = ()
    away: tuple[Absence, ...] = ()
    hours: tuple[OtherHours, ...] = ()
    extra: tuple[ExtraSession, ...] = ()
