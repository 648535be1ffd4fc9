"""Simulated annealing on who holds each room on each day.

With many session lengths, countless schedules have nearly the same bound, and branching is slow to
find the few whose hours suit every discipline's cases. Here a schedule is judged by bounds that
take microseconds, and only one that promises a new best is packed.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from planner.limits import MAX_ROOMS
from planner.model.schedule import HALVES, HALVES_OF, Kind, Session
from planner.solve.base.budget import Budget
from planner.solve.packing.by_duration import Counts
from planner.solve.packing.packer import Effort
from planner.solve.schedule.rooms import Group, RoomModel
from planner.solve.schedule.shares import Share, Shares

#: Who holds a room's morning and its afternoon, by their place among the disciplines.
Holders = tuple[int, int]
#: New holders for some room-days, by the room-days' numbers.
Move = dict[int, Holders]

_NOBODY = -1
#: A share is kept as one integer, its key, with so many bits for each count.
_BITS = (14 * MAX_ROOMS).bit_length()
#: The first and the last temperature, as parts of an average half-day's points.
_HOT, _COLD = 0.03, 0.002
_EFFORTS = Effort.FIT, Effort.PRICE, Effort.DIVE + 1


class _Use(NamedTuple):
    """A way to use a room on a day: its variables, and what it adds to disciplines' keys."""

    variables: Sequence[int]
    adds: Sequence[tuple[int, int]]


class _Worths(dict[int, float]):
    """By key, the points of a discipline's share if it has been packed, and otherwise a bound."""

    def __init__(self, shares: Shares, penalty: float) -> None:
        self.shares, self._least, self._packed = shares, -penalty, dict[int, float]()
        self.met = {0}

    def share(self, key: int) -> Share:
        return {size: (key >> _BITS * at) % 2**_BITS for at, size in enumerate(self.shares.sizes)}

    def __missing__(self, key: int) -> float:
        self.met.add(key)
        packer, bins = self.shares.packer, self.shares.bins(self.share(key))
        bound, counts = packer.knapsack.bound(sum(bins)), Counter(bins)
        bound = min([bound, *(prices.bound(counts) for prices in packer.prices[-8:])])
        self[key] = worth = bound if bound >= 0 else self._least
        return worth

    def pack(self, key: int, effort: int, budget: Budget) -> None:
        packer, prices = self.shares.packer, len(self.shares.packer.prices)
        bracket = packer.narrow(self.shares.bins(self.share(key)), effort, budget)
        worth = bracket.lower if effort > Effort.PRICE else bracket.upper
        self[key] = self._packed[key] = max(self._least, worth)
        if len(packer.prices) > prices:
            self.clear()
            self.update(self._packed)


class Annealing:
    """It is seeded, and counts its moves, so the same calls always give the same schedules."""

    def __init__(self, rooms: RoomModel, disciplines: Sequence[Shares], bound: float) -> None:
        """The `bound` on the points sets the scale of the temperatures."""
        self._rooms, self._draw = rooms, random.Random(0).random
        self._scale, penalty = bound / rooms.half_days, 1 + sum(own.top for own in disciplines)
        self._places = {own.code: at for at, own in enumerate(disciplines)}
        self._worths = [_Worths(own, penalty) for own in disciplines]
        self._terms = defaultdict(list)
        for number, row in enumerate(rooms.program.rows):
            for at, factor in row.terms.items():
                self._terms[at].append((number, factor))
        #: For each room-day, the ways to use it; and its holders, where the reference matters.
        self._uses: list[Mapping[Holders, _Use]] = []
        self._reference: list[Holders] = []
        for group in rooms.groups:
            size, room_day = len(group.days) * len(group.rooms), (group.days[0], group.rooms[0])
            self._uses += [dict(self._uses_of(group))] * size
            if rooms.week.policy.max_distance is not None:
                before = (s for s in rooms.week.reference or () if s.room_day == room_day)
                self._reference += [self._holders_of(before)] * size

    def _holders_of(self, sessions: Iterable[Session]) -> Holders:
        codes = {half: s.discipline for s in sessions for half in HALVES_OF[s.kind]}
        first, second = (self._places.get(codes.get(half, ""), _NOBODY) for half in HALVES)
        return first, second

    def _uses_of(self, group: Group) -> Iterator[tuple[Holders, _Use]]:
        rooms, day, room = self._rooms, group.days[0], group.rooms[0]
        of_kind: dict[Kind, list[list[Session]]] = {
            kind: [[s] for s in group.sessions if s.kind == kind] for kind in HALVES_OF
        }
        split = [one + other for one, other in product(*([[], *of_kind[h]] for h in HALVES))]
        if (day, room, "full-day") in rooms.week.offered:
            split = [own for own in split if len({s.discipline for s in own}) == len(own)]
        for sessions in (*split, *of_kind["full-day"]):
            adds = []
            for session in sessions:
                at, size = self._places[session.discipline], rooms.week.capacity(session)
                if size and session not in rooms.pinned:
                    adds.append((at, 1 << _BITS * self._worths[at].shares.sizes.index(size)))
            yield self._holders_of(sessions), _Use([group.sessions[s] for s in sessions], adds)

    def cool(
        self, start: Sequence[float], floor: float, budget: Budget
    ) -> Iterator[tuple[dict[Shares, Share], list[int]]]:
        """Go on from the room model's values. Yield each new best above the `floor`, packed."""
        rooms, worths = self._rooms, self._worths
        days = (own for group in rooms.groups for own in rooms.room_days(group, start))
        self._holders = list(map(self._holders_of, days))
        values, self._keys = self._values(self._holders), [0] * len(worths)
        self._loads = [sum(values[at] * n for at, n in r.terms.items()) for r in rooms.program.rows]
        for uses, own in zip(self._uses, self._holders, strict=True):
            for at, step in uses[own].adds:
                self._keys[at] += step
        stages = 20 if self._reference else 50
        for stage in range(stages):
            if budget.spent:
                return
            holders, keys = self._stage(self._scale * _HOT * (_COLD / _HOT) ** (stage / stages))
            for effort, at in product(_EFFORTS, range(len(keys))):
                if self._points(keys) > floor:
                    worths[at].pack(keys[at], effort, budget)
            if self._points(keys) > floor:
                floor, pairs = self._points(keys), zip(worths, keys, strict=True)
                yield {own.shares: own.share(key) for own, key in pairs}, self._values(holders)

    def met(self) -> dict[Shares, Counts]:
        """Every share that has been considered, as a row of counts. The first is the empty one."""
        return {
            own.shares: np.array([[*own.share(key).values()] for key in sorted(own.met)], np.int64)
            for own in self._worths
        }

    def _points(self, keys: Sequence[int]) -> float:
        return sum(own[key] for own, key in zip(self._worths, keys, strict=True))

    def _values(self, holders: Sequence[Holders]) -> list[int]:
        held = Counter(
            at for uses, own in zip(self._uses, holders, strict=True) for at in uses[own].variables
        )
        return [held[at] for at in range(len(self._rooms.program.variables))]

    def _stage(self, temperature: float) -> tuple[list[Holders], list[int]]:
        """Make random moves at one temperature. Returns the best holders on the way, and keys."""
        worths, keys, holders, draw = self._worths, self._keys, self._holders, self._draw
        most = points = self._points(keys)
        best, changed = (list(holders), list(keys)), self._changed()
        for _ in range(min(30 * len(holders), 4000)):
            move, after = self._move(changed), dict[int, int]()
            for number, new in move.items():
                if new not in (uses := self._uses[number]):
                    break
                for at, step in uses[holders[number]].adds:
                    after[at] = after.get(at, keys[at]) - step
                for at, step in uses[new].adds:
                    after[at] = after.get(at, keys[at]) + step
            else:
                gain = 0.0
                for at, key in after.items():
                    gain += worths[at][key] - worths[at][keys[at]]
                if gain >= temperature * math.log(1 - draw()) and self._made(move):
                    for at, key in after.items():
                        keys[at] = key
                    changed, points = self._changed(), points + gain
                    if points > most:
                        most, best = points, (list(holders), list(keys))
        return best

    def _changed(self) -> list[int]:
        return [at for at, own in enumerate(self._reference) if own != self._holders[at]]

    def _move(self, changed: Sequence[int]) -> Move:
        """Pass one to three room-days, or halves of them, along a chain of holders.

        Where the distance is limited, a change usually has to be undone to pay for the new one.
        """
        draw, holders, move = self._draw, self._holders, Move()
        while changed and draw() < 0.6:
            number = changed[int(draw() * len(changed))]
            move[number] = self._reference[number]
        half, links, last = draw() < 0.5, int(draw() * 3), int(draw() * len(holders))
        # Mostly the chain is a ring: the last room-day's holder takes the first.
        ring = links and draw() < 0.8
        taker = holders[last][half] if ring else int(draw() * (len(self._worths) + 1)) - 1
        for left in range(links, -1, -1):
            number = int(draw() * len(holders)) if left else last
            before = move.get(number) or holders[number]
            after = (before[0], taker) if half else (taker, before[1])
            if draw() < (0.8 if before[0] == before[1] else 0.2):
                after = taker, taker
            if after != holders[number]:
                move[number], taker = after, before[half]
        return move

    def _made(self, move: Move) -> bool:
        """Make the move if it keeps the rules."""
        rows, loads, after = self._rooms.program.rows, self._loads, dict[int, float]()
        for number, new in move.items():
            for holders, sign in ((self._holders[number], -1), (new, 1)):
                for at in self._uses[number][holders].variables:
                    for row, factor in self._terms[at]:
                        after[row] = after.get(row, loads[row]) + sign * factor
        if not move or not all(rows[at].least <= n <= rows[at].most for at, n in after.items()):
            return False
        for row, load in after.items():
            loads[row] = load
        for number, new in move.items():
            self._holders[number] = new
        return True
