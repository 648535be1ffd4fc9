"""Means over replications, with 95% intervals from Student's t."""

import math
from collections.abc import Iterable
from functools import cache
from statistics import fmean, stdev
from typing import Any, NamedTuple

import pandas as pd

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """`ci` is half the interval's width. It is NaN where fewer than two values leave it unknown."""

    mean: float
    ci: float
    replications: int

    @property
    def verdict(self) -> str:
        """How to read a difference."""
        if self.replications < 2:
            return "one replication" if self.replications else "no common replication"
        if self.mean == self.ci == 0:
            return "the same"
        if abs(self.mean) <= self.ci:
            return "within the noise"
        return "more" if self.mean > 0 else "fewer"


def estimate(values: Iterable[float]) -> Estimate:
    known = [value for value in values if not math.isnan(value)]
    count = len(known)
    ci = t_quantile(count - 1) * stdev(known) / math.sqrt(count) if count > 1 else math.nan
    return Estimate(fmean(known) if known else math.nan, ci, count)


def paired(first: "pd.Series[float]", second: "pd.Series[float]") -> Estimate:
    """First less second, over the replications that both have, and so on the same patients."""
    return estimate(first - second)


def means(runs: pd.DataFrame, by: list[str], columns: Iterable[str]) -> pd.DataFrame:
    """A row for each group, with each column's mean and, as `<column>_ci`, its interval."""
    groups = runs.groupby(by, sort=False)
    found: dict[str, pd.Series[Any]] = {}
    for column in columns:
        values, count = groups[column], groups[column].count()
        factor = count.map(lambda n: t_quantile(n - 1) / math.sqrt(n) if n > 1 else math.nan)
        found |= {column: values.mean(), f"{column}_ci": values.std() * factor}
    return pd.DataFrame(found | {"replications": groups.size()}).reset_index()


@cache
def t_quantile(freedom: int) -> float:
    """The two-sided critical value, by bisection on the angle of the closed-form distribution."""
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _central(angle, freedom) < CONFIDENCE else (low, angle)
    return math.sqrt(freedom) * math.tan(low)


def _central(angle: float, freedom: int) -> float:
    """P(|T| < sqrt(freedom) tan(angle)), a finite series in the cosine for whole `freedom`."""
    odd, cosine = freedom % 2, math.cos(angle)
    term, total = cosine if odd else 1.0, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine * cosine * (power + 1) / (power + 2)
    series = math.sin(angle) * total
    return 2 / math.pi * (angle + series) if odd else series
