"""A local search in which two disciplines exchange sessions, judged by their real packings.

Cuts cannot show how well a few long cases happen to fit a few sessions. So where shares are not
listed, this improves the master's choice faster than choosing again would.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, combinations, permutations, product

import numpy as np
from numpy.typing import NDArray

from planner.model.schedule import HALVES, Kind, Session
from planner.solve.base.budget import Budget
from planner.solve.packing.bracket import Bracket
from planner.solve.packing.packer import Effort
from planner.solve.packing.patterns import Floats
from planner.solve.schedule.rooms import RoomModel
from planner.solve.schedule.shares import Share, Shares

#: The sessions that a move gives up, and those that it takes instead.
Move = tuple[Sequence[Session], Sequence[Session]]

#: The most exchanges that are packed for one pair in one sweep.
_PACKED = 3


class Exchanges:
    def __init__(
        self,
        rooms: RoomModel,
        disciplines: Sequence[Shares],
        values: Sequence[float],
        brackets: Mapping[str, Bracket],
    ) -> None:
        """Start from the room model's `values`, and the packings of the shares that they hold."""
        self._rooms, self._disciplines, self.brackets = rooms, disciplines, dict(brackets)
        self.values = [round(value) for value in values[: len(rooms.program.variables)]]
        self._held = rooms.free_by(rooms.week.capacity)
        self._rows = defaultdict(list)
        for row in rooms.program.rows:
            for at in row.terms:
                self._rows[at].append(row)
        self._chance = random.Random(0)

    def share(self, own: Shares) -> Share:
        return {n: sum(self.values[at] for at in self._held[own.code, n]) for n in own.sizes}

    def sweep(self, slack: float, budget: Budget) -> None:
        """Try every pair of disciplines. A `slack` lets each lose so much, to leave a dead end."""
        pairs = list(combinations(self._disciplines, 2))
        for pair in self._chance.sample(pairs, len(pairs) // 3 if slack else len(pairs)):
            smaller, larger = sorted(pair, key=lambda own: sum(self.brackets[own.code].capacities))
            self._improve(smaller, larger, slack * self._chance.random(), budget)

    def _improve(self, one: Shares, other: Shares, slack: float, budget: Budget) -> None:
        """Pack the most promising results of one or two moves, and keep the first that gains."""
        if budget.spent:
            return
        pair, capacity = (one, other), self._rooms.week.capacity
        by_effect = defaultdict[tuple[int, ...], list[Move]](list)
        for gone, come in [((), ()), *self._moves(one.code, other.code)]:
            change = Counter((s.discipline, capacity(s)) for s in come)
            change.subtract((s.discipline, capacity(s)) for s in gone)
            by_effect[(*(change[own.code, n] for own in pair for n in own.sizes),)].append(
                (gone, come)
            )
        moves, effects = list(by_effect.values()), np.array(list(by_effect), dtype=np.int64)
        first, second = np.triu_indices(len(moves))
        now = [count for own in pair for count in self.share(own).values()]
        after = np.array(now, dtype=np.int64) + effects[first] + effects[second]
        counts = dict(zip(pair, np.split(after, [len(one.sizes)], axis=1), strict=True))
        bounds = {own: _bounds(own, counts[own]) for own in pair}
        points = sum(self.brackets[own.code].lower for own in pair) - slack
        gains, packed = bounds[one] + bounds[other] - points, 0
        for at in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]:
            shares = [dict(zip(own.sizes, counts[own][at].tolist(), strict=True)) for own in pair]
            bins = {own: own.bins(share) for own, share in zip(pair, shares, strict=True)}
            known = sum(min(bounds[own][at], own.packer.known(bins[own])) for own in pair)
            if known <= points or after[at].tolist() == now:
                continue
            ways = (self._after(*both) for both in product(moves[first[at]], moves[second[at]]))
            if (values := next(filter(None, ways), None)) is None:
                continue
            found, hope = {}, gains[at]
            for own in pair:
                found[own.code] = bracket = own.packer.narrow(bins[own], Effort.PRICE, budget)
                if hope + bracket.upper - bounds[own][at] > 0:
                    own.packer.narrow(bins[own], Effort.DIVE + 1, budget)
                if (hope := hope + bracket.lower - bounds[own][at]) <= 0:
                    break
            if hope > 0:
                self.values, self.brackets = values, self.brackets | found
            if hope > 0 or (packed := packed + 1) == _PACKED:
                return

    def _moves(self, one: str, other: str) -> Iterator[Move]:
        """Every way to change one room's day, or half of it, between the two disciplines."""
        rooms, codes = self._rooms, (one, other)
        whole: list[dict[Kind, str]] = [{"full-day": code} for code in codes]
        whole += [dict(zip(HALVES, both, strict=True)) for both in permutations(codes)]
        halves: list[list[dict[Kind, str]]] = [[{h: code} for code in codes] for h in HALVES]
        for group, uses in product(rooms.groups, [whole, *halves]):
            day, room = group.days[0], group.rooms[0]
            options = [[Session(day, room, *pair) for pair in use.items()] for use in uses]
            options = [
                own
                for own in options
                if all(s in group.sessions and s not in rooms.pinned for s in own)
            ]
            for gone, come in permutations(options, 2):
                if all(self.values[rooms.sessions[session]] for session in gone):
                    yield gone, come

    def _after(self, *moves: Move) -> list[int] | None:
        """The room model's values after the moves; None if they break a rule."""
        rooms, values, changed = self._rooms, list(self.values), set()
        for gone, come in moves:
            for session, step in chain(product(gone, [-1]), product(come, [1])):
                values[at := rooms.sessions[session]] += step
                changed.add(at)
        kept = all(0 <= values[at] <= rooms.program.variables[at].most for at in changed) and all(
            row.least <= sum(values[at] * factor for at, factor in row.terms.items()) <= row.most
            for variable in changed
            for row in self._rows[variable]
        )
        return values if kept else None


def _bounds(own: Shares, counts: NDArray[np.int64]) -> Floats:
    """For each row of counts, the least of the knapsack's bound and those of the latest prices."""
    sizes, given = np.array(own.sizes, dtype=np.int64), Counter(own.given)
    bounds = own.packer.knapsack.bounds(sum(own.given) + counts @ sizes)
    for prices in own.packer.prices[-30:]:
        priced = prices.bound(given) + (counts * prices.of_bin[sizes]).sum(axis=1)
        bounds = np.minimum(bounds, priced)
    return bounds
