"""The rota: sessions that recur, and may belong to a surgeon."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from planner.model.schedule import HALVES_OF, WEEKDAYS, Kind, Weekday
from planner.settings import Date, Name, Settings

#: The calendar's weekdays repeat within so many weeks.
_CALENDAR_WEEKS = 28 * 53


class RotaSession(Settings):
    """It is held every so many weeks from `from`, or in the given weeks of each month."""

    model_config = ConfigDict(serialize_by_alias=True)

    room: Name
    day: Weekday
    kind: Kind = "full-day"
    discipline: Name
    surgeon: Name | None = None
    every_weeks: int = Field(default=1, ge=1, le=52)
    weeks_of_month: tuple[Annotated[int, Field(ge=1, le=5)], ...] | None = Field(None, min_length=1)
    since: Date | None = Field(default=None, alias="from")
    until: Date | None = None

    @model_validator(mode="after")
    def _recurs(self) -> Self:
        since, until = self.since, self.until
        if since and until and until < since:
            raise ValueError(f"until ({until}) is before from ({since}); swap them")
        if self.every_weeks > 1:
            if self.weeks_of_month:
                raise ValueError("it has both every_weeks and weeks_of_month; keep one of them")
            if since is None:
                raise ValueError("every_weeks does not say which weeks; add the first date as from")
            if WEEKDAYS[since.weekday()] != self.day:
                cause = f"from ({since}) is a {since:%A}, and the day is {self.day}"
                raise ValueError(f"{cause}; give the date of the first session")
        return self

    def is_held(self, date: dt.date) -> bool:
        since = self.since or date
        if WEEKDAYS[date.weekday()] != self.day or not since <= date <= (self.until or date):
            return False
        if self.weeks_of_month:
            return (date.day + 6) // 7 in self.weeks_of_month
        return (date - since).days // 7 % self.every_weeks == 0


def rota_clashes(rota: Sequence[RotaSession], today: dt.date) -> Iterator[str]:
    """Entries that ever meet in one room, or hold one owner in two, with the first such date.

    For two that have always been held, that is the first from `today`, or else in their last year.
    """
    sharing = defaultdict[tuple[str, ...], list[int]](list)
    for at, entry in enumerate(rota):
        for half in HALVES_OF[entry.kind]:
            sharing[f"room {entry.room}", entry.day, half].append(at)
            if entry.surgeon:
                sharing[f"surgeon {entry.surgeon}", entry.day, half].append(at)
    pairs: dict[tuple[int, int], str] = {}
    for (what, *_), entries in sharing.items():
        for pair in combinations(entries, 2):
            pairs.setdefault(pair, what)
    for (first, second), what in sorted(pairs.items()):
        one, other = rota[first], rota[second]
        last_year = min(one.until or today, other.until or today) - dt.timedelta(weeks=53)
        if date := _first_meeting(one, other, today) or _first_meeting(one, other, last_year):
            cause = f"rota[{second + 1}] and rota[{first + 1}] both have {what} on {date}"
            yield f"{cause}; change the weeks, the dates or the time of one"


def _first_meeting(one: RotaSession, other: RotaSession, otherwise: dt.date) -> dt.date | None:
    start = max((date for date in (one.since, other.since) if date), default=otherwise)
    start += dt.timedelta(days=(WEEKDAYS.index(one.day) - start.weekday()) % 7)
    weeks = math.lcm(one.every_weeks, other.every_weeks)
    if one.weeks_of_month or other.weeks_of_month:
        weeks = 53 if weeks == 1 else _CALENDAR_WEEKS
    dates = (start + dt.timedelta(weeks=week) for week in range(weeks))
    return next((date for date in dates if one.is_held(date) and other.is_held(date)), None)
