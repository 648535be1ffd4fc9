"""The parts of a plan that are opened and filled again: some disciplines on some days."""

import random
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from planner.solve.coupled.columns import Offer
from planner.solve.coupled.ledger import Ledger
from planner.solve.coupled.master import Frame, Node

#: By discipline and day, how much there may be to gain.
Regrets = Mapping[tuple[str, int], float]
Key = TypeVar("Key")

#: A part has about so many sessions, of so many disciplines. Each is drawn at random.
_SESSIONS = (4, 6, 8, 12)
_DISCIPLINES = (1, 1, 2, 2, 3, 6, 6, 6)


def draw(plan: Ledger, regrets: Regrets, chance: random.Random) -> tuple[Offer, ...]:
    """The offers of a part. Disciplines and days with more regret are drawn more often."""
    codes = _shuffled(((code, own) for (code, _), own in regrets.items()), chance)
    codes = codes[: chance.choice(_DISCIPLINES)]
    days = _shuffled(((day, own) for (code, day), own in regrets.items() if code in codes), chance)
    size, offers = chance.choice(_SESSIONS), list[Offer]()
    for day in days:
        if sum(plan.counts[offer.count] for offer in offers) < size:
            every = plan.problem.offers
            offers += (o for o in every if o.session.day == day and o.session.discipline in codes)
    return tuple(sorted(offers, key=lambda offer: offer.number))


def _shuffled(weights: Iterable[tuple[Key, float]], chance: random.Random) -> list[Key]:
    sums = defaultdict[Key, float](float)
    for key, weight in weights:
        sums[key] += weight
    floor = 0.3 * sum(sums.values()) / len(sums) + 1e-9
    return sorted(sums, key=lambda key: chance.expovariate(sums[key] + floor))


def opened(frame: Frame, plan: Ledger, offers: tuple[Offer, ...]) -> Node:
    """The plan with these offers' sessions emptied, and their part of the schedule free."""
    kept = Ledger(plan.problem, plan.counts, (c for c in plan.columns if c.offer not in offers))
    values, free = np.array(plan.counts, float), np.zeros(len(plan.counts), bool)
    for offer in plan.problem.offers:
        for hold in offer.holds.values():
            values[hold.sessions] = kept.used[hold.link]
    for offer in offers:
        free[[offer.count, *offer.rooms, *(hold.sessions for hold in offer.holds.values())]] = True
    return Node(kept, np.where(free, frame.least, values), np.where(free, frame.most, values))
