"""What a log of past cases says of the future: durations by procedure, and weekly arrivals."""

import datetime as dt
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

#: A procedure seen fewer times than this takes the spread of all procedures together.
_FEWEST_FOR_A_SPREAD = 3


class Usual(NamedTuple):
    """A procedure's mean minutes, their deviation over the mean, and the cases behind them."""

    minutes: float
    spread: float | None
    cases: int


def usual_durations(taken: Iterable[tuple[str, float]]) -> dict[str, Usual]:
    """From each past case's procedure and minutes. Letter case does not tell procedures apart."""
    spelling: dict[str, str] = {}
    lengths = defaultdict(list)
    for procedure, minutes in taken:
        lengths[spelling.setdefault(procedure.casefold(), procedure)].append(minutes)
    spreads = {
        procedure: min(3, round(statistics.stdev(own) / statistics.fmean(own), 2))
        for procedure, own in lengths.items()
        if len(own) >= _FEWEST_FOR_A_SPREAD
    }
    typical = statistics.median_low(spreads.values()) if spreads else None
    return {
        procedure: Usual(round(statistics.fmean(own), 1), spreads.get(procedure, typical), len(own))
        for procedure, own in sorted(lengths.items())
    }


def weeks_spanned(dates: Collection[dt.date]) -> int:
    return _week(max(dates)) - _week(min(dates)) + 1


def weekly_range(dates: Collection[dt.date]) -> tuple[int, int]:
    """The even range with the mean and the variance of the log's cases a week.

    The first and the last week may be partial, so they count only in a log of under four weeks.
    """
    counts = Counter(map(_week, dates))
    weekly = [counts[week] for week in range(min(counts), max(counts) + 1)]
    weekly = weekly[1:-1] if len(weekly) > 3 else weekly
    mean = statistics.fmean(weekly)
    half = min(mean, math.sqrt(3) * statistics.pstdev(weekly))
    return round(mean - half), max(1, round(mean + half))


def _week(date: dt.date) -> int:
    return (date.toordinal() - 1) // 7
