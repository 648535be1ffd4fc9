"""Pricing: at given prices for the rows, the most profitable column of every offer at once.

A team is the cases that hold one thing of the commonest kind, which is usually a surgeon. Each
team's cases are a knapsack, and a session joins its teams' knapsacks by max-plus convolution. This
is done for each subset of the dearest other things that it may hold. Limits that several teams
spend, such as beds, are only priced, so a column may break them by itself. That leaves the bound
true.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from planner.solve.coupled.columns import Column, Option
from planner.solve.coupled.knapsacks import Floats, Ints, Knapsacks, joined
from planner.solve.coupled.problem import Problem
from planner.solve.coupled.teams import Teams

#: Subsets are tried of so many other holds in an offer. Any others count as free.
_PRICED_KINDS = 3


class Priced(NamedTuple):
    """`profits` are by offer, and leave out the price of the session itself."""

    profits: Floats
    columns: list[Column]
    #: The cells of dynamic programming that it took.
    cells: int


class Pricer:
    """The options as arrays."""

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
        self._capacity = _ints([offer.session.capacity for offer in offers])
        teams = [Teams(problem, offer) for offer in offers]
        self._most = _ints([each.most for each in teams])
        # By offer, the link rows of each team's holds and of the other holds. Row -1 is free.
        self._team_slots = _padded([each.slots for each in teams]).clip(0)
        width, none = self._team_slots.shape[1], list[int]()
        links = [(each.links + [none] * width)[:width] for each in teams]
        self._links = _padded(list(chain(*links))).reshape(len(offers), width, -1)
        self._kits = _padded([each.kits for each in teams])
        self.team = np.zeros(len(options), np.intp)
        self._needs = np.zeros((len(options), self._kits.shape[1]), bool)
        for option in options:
            each = teams[option.offer.number]
            self.team[option.number] = each.team_of[option.number]
            for hold in option.holds:
                if hold.link in each.kits:
                    self._needs[option.number, each.kits.index(hold.link)] = True

    def loads(self, at: Ints) -> tuple[Ints, Floats, Ints]:
        """The rows and amounts of these options, end to end, and where each option's begin."""
        lengths = self._lengths[at]
        starts = np.cumsum(lengths) - lengths
        entries = np.repeat(self._starts[at] - starts, lengths) + np.arange(lengths.sum())
        return self._rows[entries], self._amounts[entries], starts

    def price(self, at: Ints, profit: Floats, prices: Floats) -> Priced:
        """`at` are the options that may be used, and `profit` their gains less their loads."""
        at, profit = at[profit > 0], profit[profit > 0]
        profits = np.zeros(len(self._capacity))
        if not len(at):
            return Priced(profits, [], 0)
        pick, variant, offers, kit_prices = self._variants(at, prices)
        at, profit, teams = at[pick], profit[pick], self._links.shape[1]
        room = self._team_slots[offers].ravel()
        knapsacks = Knapsacks(
            variant * teams + self.team[at],
            self.slots[at],
            profit,
            room,
            int(self._capacity[offers].max()),
        )
        tables = knapsacks.tables.reshape(len(offers), teams, -1)
        tables = tables - prices[self._links[offers]].sum(axis=2, keepdims=True)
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
        """A variant is an offer with a subset of its priced holds.

        Returns each (position in `at`, variant) that go together, and each variant's offer and
        the price of its holds.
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


def _ints(numbers: Sequence[int]) -> Ints:
    return np.array(numbers, np.intp)


def _padded(lists: Sequence[Sequence[int]]) -> Ints:
    width = max([1, *map(len, lists)])
    return np.array([[*own, *[-1] * (width - len(own))] for own in lists], np.intp).reshape(
        -1, width
    )
