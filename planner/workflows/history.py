"""What a log of past cases says of the future: durations, weekly arrivals and the rota."""

import datetime as dt
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from planner.model import clock
from planner.model.rota import RotaSession, rota_clashes
from planner.model.schedule import WEEKDAYS

#: A procedure seen fewer times than this takes the spread of all procedures together.
_FEWEST_FOR_A_SPREAD = 3
#: A session recurs if it was held this often, and on this share of its dates. Leave takes the rest.
_FEWEST_HELD, _SHARE_HELD = 4, 0.75
_LONGEST_CYCLE = 5
#: A rota is clear if its sessions hold this share of the log's operations.
_SHARE_EXPLAINED = 0.9


class Operation(NamedTuple):
    on: dt.date
    room: str
    discipline: str
    surgeon: str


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


def shown_rota(log: Collection[Operation]) -> list[RotaSession]:
    """The whole days that recur in the log, or none unless they give every surgeon a session."""
    dates = defaultdict(list)
    for on, room, discipline, surgeon in log:
        dates[on.weekday(), room, discipline, surgeon].append(on)
    weeks = weeks_spanned([operation.on for operation in log]) if log else 0
    rota, explained = [], 0
    for (day, room, discipline, surgeon), held in sorted(dates.items()):
        if cycle := _cycle(set(held), weeks):
            every, since = cycle
            keys = {"room": room, "discipline": discipline, "surgeon": surgeon, "from": since}
            entry = RotaSession.model_validate({**keys, "day": WEEKDAYS[day], "every_weeks": every})
            explained += sum(map(entry.is_held, held))
            rota.append(entry)
    owners = {(entry.discipline, entry.surgeon) for entry in rota}
    is_whole = all((operation.discipline, operation.surgeon) in owners for operation in log)
    is_clear = is_whole and explained >= _SHARE_EXPLAINED * len(log)
    return rota if is_clear and not any(rota_clashes(rota, clock.today())) else []


def _cycle(dates: Collection[dt.date], weeks: int) -> tuple[int, dt.date] | None:
    """Every how many weeks these dates recur throughout a log of so many weeks, and from when."""
    for every in range(_LONGEST_CYCLE, 0, -1):
        [(turn, count)] = Counter(_week(date) % every for date in dates).most_common(1)
        if count >= max(
            _FEWEST_HELD, _SHARE_HELD * (weeks // every), _SHARE_EXPLAINED * len(dates)
        ):
            return every, min(date for date in dates if _week(date) % every == turn)
    return None


def _week(date: dt.date) -> int:
    return (date.toordinal() - 1) // 7
