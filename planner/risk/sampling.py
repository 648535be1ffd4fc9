"""A session's total time under lognormal durations, by seeded sampling."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from planner.draws import log_sigma, random_bytes
from planner.model.cases import Case
from planner.model.schedule import Session
from planner.model.theatre import Theatre
from planner.rules.sequencing import bound_half, timed
from planner.timetable.week import Week
from planner.week.plan import PlannedSession
from planner.week.planned import planned_session

SAMPLES = 40_000
#: A session is safe if its sampled risk is this many standard errors under the limit.
ALLOWANCE = 3

#: The expected minutes and the spread of each case, sorted, so that their order never matters.
_Durations = tuple[tuple[float, float], ...]


def overrun_risk(theatre: Theatre, planned: PlannedSession) -> float:
    """The chance, from 0 to 1, that the session's cases run past its end, slack included.

    Where the plan waits for the afternoon, time saved before that pause is of no use after it.
    """
    cases, hours = planned.cases, planned.hours
    booked, pause, before = 0.0, 0.0, len(cases)
    for at, booking in enumerate(planned.bookings):
        if (start := hours.minutes_to(booking.start)) > booked:
            pause, before = start, at
        booked = start + theatre.slots(booking.case) * theatre.slot_minutes
    first, last = _durations(theatre, cases[:before]), _durations(theatre, cases[before:])
    return _risk(first, last, theatre.turnover_minutes, hours.minutes, pause)


def session_risk(week: Week, session: Session, cases: Sequence[Case]) -> float:
    """The same for cases that have no times yet. A session that is closed or past has no risk."""
    theatre, hours = week.theatre, week.hours(session)
    if hours is None or week.is_past(session):
        return 0
    opened = week.open(session)
    if any(bound_half(case, opened) == "afternoon" for case in cases):
        bookings = timed(opened, sorted(cases, key=lambda case: case.case_id))
        return overrun_risk(theatre, planned_session(opened, bookings))
    return _risk(_durations(theatre, cases), (), theatre.turnover_minutes, hours.minutes, 0)


def session_is_safe(week: Week, limit: float, session: Session, cases: Sequence[Case]) -> bool:
    return session_risk(week, session, cases) <= verified_limit(limit)


def verified_limit(limit: float) -> float:
    return limit - ALLOWANCE * math.sqrt(limit * (1 - limit) / SAMPLES)


def usable_share(theatre: Theatre, cases: Iterable[Case], minutes: int, limit: float) -> float:
    """The factor by which these cases would have to shrink, or could grow, to be just safe."""
    durations = _durations(theatre, cases)
    needed = np.quantile(_totals(durations), 1 - verified_limit(limit))
    return minutes / (float(needed) + len(durations) * theatre.turnover_minutes)


def _durations(theatre: Theatre, cases: Iterable[Case]) -> _Durations:
    return tuple(sorted((case.duration_minutes, theatre.spread(case)) for case in cases))


@lru_cache(maxsize=20_000)
def _risk(first: _Durations, last: _Durations, turnover: int, minutes: int, pause: float) -> float:
    """The `last` cases start at `pause` at the earliest."""
    left = minutes + 1e-6 - turnover * (len(first) + len(last))
    totals = _totals(first)
    if last:
        totals = np.maximum(totals, pause - turnover * len(first)) + _totals(last, len(first))
    return int(np.count_nonzero(totals > left)) / SAMPLES


def _totals(durations: _Durations, first_position: int = 0) -> NDArray[np.float64]:
    totals, own = np.zeros(SAMPLES), np.empty(SAMPLES)
    for position, (minutes, spread) in enumerate(durations, first_position):
        totals += np.multiply(minutes, _factors(position, spread), out=own) if spread else minutes
    return totals


@lru_cache(maxsize=64)
def _factors(position: int, spread: float) -> NDArray[np.float64]:
    """Lognormal with mean 1."""
    sigma = log_sigma(spread)
    return np.exp(sigma * _normals(position) - sigma * sigma / 2)


@lru_cache(maxsize=64)
def _normals(position: int) -> NDArray[np.float64]:
    """By the Box-Muller transform, since numpy does not promise that its own streams will last."""
    words = np.frombuffer(random_bytes(4 * SAMPLES, "risk", position), dtype="<u4")
    first, second = ((words + 0.5) / 2**32).reshape(2, -1)
    radius, angle = np.sqrt(-2 * np.log(first)), 2 * np.pi * second
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])
