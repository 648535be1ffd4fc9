"""When a session starts and how long it lasts."""

import datetime as dt
from functools import cache
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from planner.settings import Settings

DAY_MINUTES = 24 * 60


def _two_digit_hour(given: object) -> object:
    return f"0{given}" if isinstance(given, str) and given[1:2] == ":" else given


TimeOfDay = Annotated[dt.time, BeforeValidator(_two_digit_hour)]


class Hours(Settings):
    """Cases may fill `minutes` less `slack_minutes`."""

    start: TimeOfDay
    minutes: int = Field(gt=0, le=DAY_MINUTES)
    slack_minutes: int = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _leaves_time(self) -> Self:
        if self.slack_minutes >= self.minutes:
            raise ValueError("slack_minutes leaves no time for cases; make it less than minutes")
        return self

    @property
    def opens(self) -> int:
        """Minutes after midnight."""
        return self.start.hour * 60 + self.start.minute

    @property
    def closes(self) -> int:
        return self.opens + self.minutes

    def minutes_to(self, time: dt.time) -> int:
        """From the session's start to the next time that the clock shows `time`."""
        start = self.start
        return ((time.hour - start.hour) * 60 + time.minute - start.minute) % DAY_MINUTES

    def between(self, opens: int, closes: int) -> "Hours | None":
        """The same slack in another window, or None if no time is left for cases."""
        if closes - opens <= self.slack_minutes:
            return None
        minutes = min(closes - opens, DAY_MINUTES)
        return self.model_copy(update={"start": clock(opens), "minutes": minutes})


@cache
def clock(minutes_after_midnight: int) -> dt.time:
    return dt.time(*divmod(minutes_after_midnight % DAY_MINUTES, 60))
