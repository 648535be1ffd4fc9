"""A session's total time under lognormal durations, by seeded sampling."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from planner.draws import log_sigma, random_bytes
from planner.model.cases import Case
from planner.model.theatre import Theatre

SAMPLES = 40_000
#: A session is safe if its sampled risk is this many standard errors under the limit.
ALLOWANCE = 3

#: The expected minutes and the spread of each case, sorted, so that their order never matters.
_Durations = tuple[tuple[float, float], ...]


def sampled_risk(theatre: Theatre, cases: Iterable[Case], minutes: int) -> float:
    """The share of samples in which the cases, with their turnovers, take more than `minutes`."""
    durations = _durations(theatre, cases)
    return _risk(durations, minutes - len(durations) * theatre.turnover_minutes)


def is_safe(theatre: Theatre, cases: Iterable[Case], minutes: int, limit: float) -> bool:
    return sampled_risk(theatre, cases, minutes) <= verified_limit(limit)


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
def _risk(durations: _Durations, minutes: int) -> float:
    return int(np.count_nonzero(_totals(durations) > minutes + 1e-6)) / SAMPLES


def _totals(durations: _Durations) -> NDArray[np.float64]:
    totals = np.zeros(SAMPLES)
    for position, (minutes, spread) in enumerate(durations):
        totals += minutes * _factors(position, spread) if spread else minutes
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
