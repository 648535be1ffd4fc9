"""Diving: from the linear program to a plan, by rounding a little and then pricing again."""

import math

import numpy as np

from planner.solve.coupled.ledger import Ledger
from planner.solve.coupled.master import Frame, Master, Node
from planner.solve.coupled.pricing import Floats
from planner.solve.coupled.problem import Column

#: Rounds of pricing after each step; but only one while more than so many sessions are open.
_ROUNDS, _LARGE = 3, 40
#: Columns with a larger share than this are settled together.
_SURE = 0.7
#: With so few sessions left to settle, the program is not worth building again.
_SMALL = 12
#: How often a dive may meet a dead end, and round a variable the other way.
_RETRIES = 2.0


def dive(master: Master, above: float, tolerance: float) -> Ledger | None:
    """A plan worth more than `above`, if the dive reaches one. It may break promises."""
    frame, stack, retries = master.frame, [master.node], _RETRIES
    built_for, left = math.inf, master.node.ledger.unopened
    while stack and retries >= 0:
        master.move_to(node := stack.pop())
        bound = master.generate(_ROUNDS if left <= _LARGE else 1, above, tolerance)
        if master.value == -math.inf:
            retries -= 0.1
            continue
        if bound <= above or master.value <= above - tolerance:
            retries -= 1
            continue
        values, shares = master.solution()
        if (at := _fractional(frame, values)) is not None:
            least, most = node.least.copy(), node.most.copy()
            least[at], most[at] = math.ceil(values[at]), math.floor(values[at])
            stack += [node._replace(most=most), node._replace(least=least)]
            continue
        counts = np.round(values).astype(int).tolist()
        if not shares:
            return Ledger(frame.problem, counts, node.ledger.columns)
        schedule = frame.priority != 1
        least, most = (np.where(schedule, counts, side) for side in (node.least, node.most))
        stack = [Node(_settled(node.ledger, counts, shares), least, most)]
        left = stack[0].ledger.unopened
        if _SMALL < left < 0.75 * built_for:
            # Most columns are dead by now, and a new program without them solves faster.
            master, built_for = Master(frame, stack[0], master.options, master.columns), left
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


def _settled(ledger: Ledger, counts: list[int], shares: list[tuple[float, Column]]) -> Ledger:
    """Settle the largest column that fits, and the sure ones. If none fits, a part of one."""
    shares, after = sorted(shares, key=lambda own: -own[0]), ledger
    for share, column in shares:
        if after is not ledger and share <= _SURE:
            break
        trial, offer = after.copy(), column.offer
        if trial.used[offer.link] < counts[offer.count] and trial.add(column):
            after = trial
    if after is ledger:
        after = ledger.copy()
        after.add(shares[0][1])
    after.counts = counts
    return after
