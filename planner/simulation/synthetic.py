"""A synthetic waiting list, drawn to match a few published totals."""

import datetime as dt
from bisect import bisect_left
from itertools import accumulate

from planner.draws import uniforms
from planner.model.cases import Case
from planner.model.theatre import Theatre
from planner.settings import Settings


class Profile(Settings):
    """One discipline's list: cases by class, the range and mean of durations, the mean wait."""

    cases: dict[str, int]
    slots: tuple[int, int]
    mean_slots: float
    mean_wait_days: float


class Recipe(Settings):
    """Within a discipline, the classes' mean waits are in the proportions of `class_wait_days`."""

    seed: int
    class_wait_days: dict[str, float]
    disciplines: dict[str, Profile]


def synthetic_list(recipe: Recipe, theatre: Theatre, today: dt.date) -> tuple[Case, ...]:
    """Waits are uniform from 0 to twice their mean, as in a steady queue served in order."""
    cases: list[Case] = []
    for code, profile in recipe.disciplines.items():
        durations = iter(_slots(profile, recipe.seed, code))
        usual = sum(recipe.class_wait_days[name] * n for name, n in profile.cases.items())
        scale = profile.mean_wait_days * sum(profile.cases.values()) / usual
        for name, count in profile.cases.items():
            allowed = dt.timedelta(days=theatre.priorities[name].max_wait_days)
            for quantile in _stratified(count, "waits", recipe.seed, code, name):
                waited = round(2 * quantile * scale * recipe.class_wait_days[name])
                entered_on = today - dt.timedelta(days=waited)
                minutes = float(next(durations) * theatre.slot_minutes)
                case_id = f"{len(cases) + 1:05}"
                cases.append(Case(case_id, code, minutes, name, entered_on, entered_on + allowed))
    return tuple(cases)


def _stratified(count: int, *key: str | int) -> list[float]:
    """One draw from each of `count` equal strata, so that a small list still has the mean."""
    return [(stratum + u) / count for stratum, u in enumerate(uniforms(count, *key))]


def _slots(profile: Profile, seed: int, code: str) -> list[int]:
    """Durations in random order, among them the shortest and the longest of the range."""
    count, (least, most) = sum(profile.cases.values()), profile.slots
    shares = list(accumulate(_flattest(least, most, profile.mean_slots)))[:-1]
    slots = [least + bisect_left(shares, u) for u in _stratified(count, "slots", seed, code)]
    slots[0], slots[-1] = least, most
    return [n for _, n in sorted(zip(uniforms(count, "order", seed, code), slots, strict=True))]


def _flattest(least: int, most: int, mean: float) -> list[float]:
    """The distribution of maximum entropy with this range and mean: it assumes nothing more."""
    low, high = 0.0, 100.0
    for _ in range(60):
        ratio = (low + high) / 2
        weights = [ratio**step for step in range(most - least + 1)]
        shares = [weight / sum(weights) for weight in weights]
        below = sum(slots * share for slots, share in enumerate(shares, least)) < mean
        low, high = (ratio, high) if below else (low, ratio)
    return shares
