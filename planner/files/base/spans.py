"""The time from an operation's start to its end, each with or without its date."""

import datetime as dt
import re
from contextlib import suppress
from typing import NamedTuple

from planner.files.base.dates import meanings, read_date
from planner.files.base.sheets import Cell
from planner.files.base.values import LONGEST_MINUTES, UnreadableError, plain, time_of_day
from planner.model.list_format import DateOrder

#: Without dates, an end that would be later than this after midnight is taken for a mistake.
_LONGEST_PAST_MIDNIGHT = 10 * 60


class Moment(NamedTuple):
    """`dates` has the date under each order that fits, or under None if it needs no order."""

    time: dt.time
    dates: dict[DateOrder | None, dt.date]


def moment(cell: Cell) -> Moment:
    # A workbook's cell at midnight looks like a bare date.
    time = dt.time() if type(cell) is dt.date else time_of_day(cell)
    date = re.split(r"[ t,]", plain(cell))[0]
    with suppress(UnreadableError):
        return Moment(time, {None: read_date(date, None)})
    return Moment(time, dict(meanings(date).items()))


def minutes_between(start: Moment, end_cell: Cell) -> float:
    """An operation may pass midnight, but an end long before its start is a mistake."""
    end = moment(end_cell)
    by_clock = 60 * (end.time.hour - start.time.hour) + end.time.minute - start.time.minute
    if start.dates and end.dates:
        # With the day and the month swapped, the next day would be a month away.
        lengths = [by_clock + 24 * 60 * days for days in _days_between(start, end)]
        length = min((length for length in lengths if length > 0), default=0)
    else:
        length = by_clock % (24 * 60)
        if by_clock < 0 and length > _LONGEST_PAST_MIDNIGHT:
            length = 0
    if not length:
        complaint = f"is not after the start, {start.time:%H:%M}"
        raise UnreadableError(end_cell, complaint, "Correct one of them")
    if length > LONGEST_MINUTES:
        complaint = f"is more than the limit of {LONGEST_MINUTES // 60} hours after the start"
        raise UnreadableError(end_cell, complaint, "Correct one of them")
    return length


def _days_between(start: Moment, end: Moment) -> list[int]:
    return [
        (last - first).days
        for start_order, first in start.dates.items()
        for end_order, last in end.dates.items()
        if start_order == end_order or None in (start_order, end_order)
    ]
