"""Diving: from the linear program to a plan, by rounding a little and then pricing again."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from planner.solve.coupled.columns import Column
from planner.solve.coupled.knapsacks import Floats
from planner.solve.coupled.ledger import Ledger
from planner.solve.coupled.master import Frame, Master, Node

#: Rounds of pricing after each step; but only one while more than so many sessions are open.
_ROUNDS, _LARGE = 3, 40
#: Further rounds, while a promised case has no place.
_ROUNDS_TO_MEND = 10
#: With so few sessions open, the program is not worth building again.
_SMALL = 12
#: Columns with a larger share than this are settled together.
_SURE = 0.7
#: A dive gives up after so many steps that break a rule, or so many roundings that lose too much.
#: Once it has settled a column, the first such loss ends it.
_LOSSES, _DEAD_ENDS = 3, 20


def dive(master: Master, above: float, tolerance: float) -> Ledger | None:
    """A plan that keeps the promises and is worth more than `above`, if the dive reaches one.

    If the time runs out, it is what has been settled so far, for first fit to finish.
    """
    frame, stack, losses, dead_ends = master.frame, [master.node], 0, 0
    start, built_for = master.node.ledger, math.inf
    while stack and losses < _LOSSES and dead_ends < _DEAD_ENDS:
        master.move_to(node := stack.pop())
        left = node.ledger.unopened
        bound = master.generate(_ROUNDS if left <= _LARGE else 1, above, tolerance)
        if bound > above and master.breaks_promises:
            bound = master.generate(_ROUNDS_TO_MEND, above, tolerance)
        if frame.budget.spent:
            return node.ledger.copy()
        if master.value == -math.inf or master.breaks_promises:
            dead_ends += 1
        elif bound <= above or master.value <= above - tolerance:
            losses += 1 if node.ledger is start else _LOSSES
        else:
            values, shares = master.solution()
            if (at := _fractional(frame, values)) is not None:
                least, most = node.least.copy(), node.most.copy()
                least[at], most[at] = math.ceil(values[at]), math.floor(values[at])
                stack += [node._replace(most=most), node._replace(least=least)]
                continue
            ledger = node.ledger.copy()
            ledger.counts = np.round(values).astype(int).tolist()
            if not shares:
                return ledger
            schedule = frame.priority != 1
            least, most = (np.where(schedule, ledger.counts, b) for b in (node.least, node.most))
            if _SMALL < left < 0.75 * built_for:
                # Most columns are dead by now, and a new program without them solves faster.
                master = Master(frame, Node(ledger, least, most), master.options, master.columns)
                built_for, stack = left, []
            ways = islice(_settled(ledger, shares), 3 if frame.problem.promises else 1)
            stack += [Node(own, least, most) for own in ways][::-1]
    return None


def _fractional(frame: Frame, values: Floats) -> int | None:
    """The variable to round next: sessions of an offer, then their rooms, then holds.

    A hold needs no rounding while its rows have room for all of theirs to be rounded up.
    """
    up = np.ceil(values - 1e-6)
    open_ = up - values > 1e-6
    crowded = frame.activity(up) > frame.row_most + 1e-6
    contested = np.bincount(frame.variables, crowded[frame.rows], len(values)) > 0
    for among in (frame.priority == 2, frame.priority == 0, contested):
        if (own := np.flatnonzero(open_ & among)).size:
            return int(own[np.argmin((up - values)[own])])
    return None


def _settled(ledger: Ledger, shares: list[tuple[float, Column]]) -> Iterator[Ledger]:
    """Ways to go on, the boldest first: all the sure columns, one column, or a part of one."""

    def with_column(before: Ledger, column: Column) -> Ledger | None:
        after, offer = before.copy(), column.offer
        has_room = after.used[offer.link] < after.counts[offer.count]
        return after if has_room and after.add(column) else None

    shares, sure = sorted(shares, key=lambda own: -own[0]), ledger
    for share, column in shares:
        sure = (share > _SURE and with_column(sure, column)) or sure
    if sure.unopened < ledger.unopened - 1:
        yield sure
    yield from filter(None, (with_column(ledger, column) for _, column in shares))
    part = ledger.copy()
    part.add(shares[0][1])
    yield part
