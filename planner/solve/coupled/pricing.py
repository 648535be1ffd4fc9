"""Pricing: at given prices for the rows, the most profitable column of every offer at once.

Each surgeon's cases are a knapsack, and a session joins its surgeons' knapsacks by max-plus
convolution. This is done for each subset of the offer's dearest equipment. Beds, and a half-day
that several surgeons share, are only priced, so a column may break their limits by itself. That
leaves the bound true.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.solve.coupled.columns import Column, Option
from planner.solve.coupled.knapsacks import Floats, Ints, Knapsacks, joined
from planner.solve.coupled.problem import Problem

#: Subsets are tried of so many kinds of equipment in an offer. Any others count as free.
_PRICED_KINDS = 3


class Priced(NamedTuple):
    """`profits` are by offer, and leave out the price of the session itself."""

    profits: Floats
    columns: list[Column]
    #: The cells of dynamic programming that it took.
    cells: int


class Pricer:
    """The options as arrays. A team is an offer's cases of one surgeon; team 0 has no surgeon."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        options, offers = problem.options, problem.offers
        self.slots = _ints([option.item.slots for option in options])
        self.offer = _ints([option.offer.number for option in options])
        #: The program counts in units of so many points, which suits the solver's tolerances.
        self.unit = max([1, *(option.item.points for option in options)]) / 1e4
        self.gains = np.array([option.item.points / self.unit for option in options])
        self._lengths = _ints([len(option.loads) for option in options])
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._rows = _ints([row for option in options for row, _ in option.loads])
        self._amounts = np.array([amount for option in options for _, amount in option.loads])
        self._capacity = _ints([offer.capacity for offer in offers])
        self._most = _ints([offer.most_surgeons or 0 for offer in offers])

        # Each offer's link rows for its surgeons and its equipment. Row -1 is always free.
        surgeons = [
            [-1, *(h.link for h in o.holds.values() if h.kind == "surgeon")] for o in offers
        ]
        kits = [[h.link for h in o.holds.values() if h.kind != "surgeon"] for o in offers]
        self._surgeons, self._kits = _padded(surgeons), _padded(kits)
        self.team = np.zeros(len(options), np.intp)
        self._needs = np.zeros((len(options), self._kits.shape[1]), bool)
        self._team_slots = np.zeros(self._surgeons.shape, np.intp)
        for option in options:
            at, team = option.offer.number, 0
            for hold in option.holds:
                if hold.kind == "surgeon":
                    team = self.team[option.number] = surgeons[at].index(hold.link)
                else:
                    self._needs[option.number, kits[at].index(hold.link)] = True
            most = _most_slots(problem, option)
            if most > self._team_slots[at, team]:
                self._team_slots[at, team] = most

    def loads(self, at: Ints) -> tuple[Ints, Floats, Ints]:
        """The rows and amounts of these options, end to end, and where each option's begin."""
        lengths = self._lengths[at]
        starts = np.cumsum(lengths) - lengths
        entries = np.repeat(self._starts[at] - starts, lengths) + np.arange(lengths.sum())
        return self._rows[entries], self._amounts[entries], starts

    def holds(self, at: Ints, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Whether each option needs a hold whose link is among the `rows`."""
        offer = self.offer[at]
        kit = (rows[self._kits[offer]] & self._needs[at]).any(axis=1)
        return np.asarray(rows[self._surgeons[offer, self.team[at]]] | kit)

    def core(self, at: Ints, profit: Floats, sessions: Floats) -> Ints:
        """Each team's most profitable options by the slot, and its best of each length.

        The former would fill so many `sessions`, given by offer. A surgeon needs no more than 3.
        """
        team = self.offer[at] * self._surgeons.shape[1] + self.team[at]
        order = np.lexsort((-profit / self.slots[at], team))
        at, team, slots = at[order], team[order], self.slots[at[order]]
        before = np.cumsum(slots) - slots
        before -= before[np.searchsorted(team, team)]
        fills = np.minimum(sessions[self.offer[at]], np.where(self.team[at] > 0, 3, np.inf))
        keep = before < fills * self._team_slots.ravel()[team]
        keep[np.unique(team * (1 + self._capacity.max()) + slots, return_index=True)[1]] = True
        return np.asarray(at[keep])

    def price(self, at: Ints, profit: Floats, prices: Floats) -> Priced:
        """`at` are the options that may be used, and `profit` their gains less their loads."""
        at, profit = at[profit > 0], profit[profit > 0]
        profits = np.zeros(len(self._capacity))
        if not len(at):
            return Priced(profits, [], 0)
        pick, variant, offers, kit_prices = self._variants(at, prices)
        at, profit, teams = at[pick], profit[pick], self._surgeons.shape[1]
        room = self._team_slots[offers].ravel()
        knapsacks = Knapsacks(
            variant * teams + self.team[at],
            self.slots[at],
            profit,
            room,
            int(self._capacity[offers].max()),
        )
        tables = knapsacks.tables.reshape(len(offers), teams, -1)
        tables = tables - prices[self._surgeons[offers]][:, :, None]
        values, shares = joined(tables, self._capacity[offers], self._most[offers])
        values -= kit_prices
        np.maximum.at(profits, offers, values)
        chosen = knapsacks.chosen(np.minimum(shares.ravel(), room))
        contents: list[list[Option]] = [[] for _ in offers]
        for own, option in sorted(zip(variant[chosen].tolist(), at[chosen].tolist(), strict=True)):
            contents[own].append(self.problem.options[option])
        columns = [Column(own[0].offer, tuple(own)) for own in contents if own]
        width, joins = tables.shape[2], int((tables[:, 1:, -1] > 0).sum())
        return Priced(profits, columns, width * (len(at) + joins * width // 8))

    def _variants(self, at: Ints, prices: Floats) -> tuple[Ints, Ints, Ints, Floats]:
        """A variant is an offer with a subset of its priced equipment.

        Returns each (position in `at`, variant) that go together, and each variant's offer and
        the price of its equipment.
        """
        offer, cost = self.offer[at], prices[self._kits]
        dearest = np.argsort(-cost, axis=1, kind="stable")[:, :_PRICED_KINDS]
        cost = np.take_along_axis(cost, dearest, axis=1)
        priced, bits = cost > 1e-9, 1 << np.arange(dearest.shape[1])
        needs = (self._needs[at[:, None], dearest[offer]] & priced[offer]) @ bits
        subsets = (1 << priced.sum(axis=1)) * (np.bincount(offer, minlength=len(cost)) > 0)
        first, every = np.cumsum(subsets) - subsets, np.arange(subsets.max())
        pick, subset = np.nonzero((every < subsets[offer, None]) & (needs[:, None] & ~every == 0))
        offers = np.repeat(np.arange(len(cost)), subsets)
        held = (np.arange(len(offers)) - first[offers])[:, None] & bits > 0
        return pick, first[offer[pick]] + subset, offers, (cost[offers] * held).sum(axis=1)


def _most_slots(problem: Problem, option: Option) -> int:
    """The most slots that a team would fill if all its cases were like this one."""
    week, item, offer = problem.week, option.item, option.offer
    most = week.half_capacity(offer.session, option.half) if option.half else offer.capacity
    surgeon = week.theatre.surgeon(item.case)
    if surgeon and (limit := week.resources.day_limit(surgeon)) is not None:
        most = min(most, int(limit * item.slots / week.resources.minutes(item.case) + 1e-9))
    return min(most, offer.capacity)


def _ints(numbers: Sequence[int]) -> Ints:
    return np.array(numbers, np.intp)


def _padded(lists: Sequence[Sequence[int]]) -> Ints:
    width = max([1, *map(len, lists)])
    return np.array([[*own, *[-1] * (width - len(own))] for own in lists], np.intp).reshape(
        -1, width
    )
