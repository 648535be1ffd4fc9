"""Surgeons, equipment and wards, as the theatre file states them."""

from typing import Annotated

from pydantic import Field

from planner.model.hours import DAY_MINUTES
from planner.settings import Count, Name, Settings


class Surgeon(Settings):
    """`available` lists days ("Mon") and half-days ("Wed morning"). Without it, always."""

    name: str = ""
    available: tuple[str, ...] | None = None
    max_minutes_per_day: int | None = Field(default=None, gt=0, le=DAY_MINUTES)


class Equipment(Settings):
    """A session holds one unit for its whole length. Without `rooms`, it can go to any room."""

    units: Count = 1
    rooms: tuple[Name, ...] | None = Field(default=None, min_length=1)


class Ward(Settings):
    """The beds for elective patients: one number, or seven from Monday night."""

    beds: Count | Annotated[tuple[Count, ...], Field(min_length=7, max_length=7)]

    def beds_on(self, weekday: int) -> int:
        return self.beds if isinstance(self.beds, int) else self.beds[weekday % 7]
