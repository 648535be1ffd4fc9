"""The two dynamic programs of pricing, each run on many small problems at once."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

#: The most numbers that one convolution may hold in memory.
_CELLS = 2_000_000


class Knapsacks:
    """Many 0-1 knapsacks, solved side by side. `tables[k, n]` is the best of `k` in `n` slots."""

    def __init__(self, sack: Ints, slots: Ints, profit: Floats, room: Ints, width: int) -> None:
        # Of each length, only as many of the best as would fill the knapsack can matter.
        key = sack * (width + 1) + slots
        order = np.lexsort((-profit, key))
        order = order[_ranks(key[order]) < (room[sack] // slots)[order]]
        # Step n tries every knapsack's nth item. The longest come first, so a step is a slice.
        sizes = np.bincount(sack[order], minlength=len(room))
        self._sacks = np.argsort(-sizes, kind="stable")
        place, turn = np.argsort(self._sacks), _ranks(sack[order])
        order = order[np.argsort(turn * len(room) + place[sack[order]])]
        padded = np.zeros((len(room), 2 * width + 1))
        padded[:, :width] = -np.inf
        shifted, best = sliding_window_view(padded, width + 1, axis=1), padded[:, width:]
        self._steps, self._every, start = [], np.arange(len(room)), 0
        lengths, gains = slots[order], profit[order, None]
        shifts = width - lengths
        for count in np.bincount(turn).tolist():
            step = slice(start, start := start + count)
            taking, own = shifted[self._every[:count], shifts[step]], best[:count]
            taking += gains[step]
            self._steps.append((lengths[step], taking > own))
            np.maximum(own, taking, out=own)
        self._order = order
        self.tables = best[place[:, None], np.minimum(np.arange(width + 1), room[:, None])]

    def chosen(self, slots: Ints) -> Ints:
        """The items with which each knapsack does best in its `slots`."""
        left, taken = slots[self._sacks], [np.zeros(0, bool)]
        for lengths, better in reversed(self._steps):
            own = left[: len(lengths)]
            taken.append(better[self._every[: len(lengths)], own])
            own -= lengths * taken[-1]
        return np.asarray(self._order[np.concatenate(taken[::-1])])


def joined(tables: Floats, capacity: Ints, most: Ints) -> tuple[Floats, Ints]:
    """Share each variant's slots among its teams: the best total, and each team's slots.

    `most` limits the surgeons, unless it is 0. `best[v, k, n]` has at most k of them in n slots.
    """
    variants, teams, width = tables.shape
    best = np.repeat(tables[:, :1], most.max() + 1, axis=1)
    counted, steps = (most > 0).astype(np.intp), []
    for team in range(1, teams):
        own = np.flatnonzero(tables[:, team, -1] > 0)
        before = np.full((len(own), best.shape[1] + 1, 2 * width - 1), -np.inf)
        before[:, 1:, width - 1 :] = best[own]
        layers = np.arange(1, best.shape[1] + 1) - counted[own, None]
        before = before[np.arange(len(own))[:, None], layers]
        # windows[v, k, j, n] is the best before, in the n - j slots that the team's j leave.
        windows = sliding_window_view(before, width, axis=2)[:, :, ::-1]
        steps.append((team, own, windows, best[own]))
        chunk = max(1, _CELLS // (best.shape[1] * width * width))
        for start in range(0, len(own), chunk):
            part = own[start : start + chunk]
            sums = windows[start : start + chunk] + tables[part, team][:, None, :, None]
            best[part] = np.maximum(best[part], sums.max(axis=2))
    values = best[np.arange(variants), most, capacity]
    shares, left, layer = np.zeros((variants, teams), np.intp), capacity.copy(), most.copy()
    for team, own, windows, without in reversed(steps):
        every = np.arange(len(own))
        sums = windows[every, layer[own], :, left[own]] + tables[own, team]
        joins = sums.max(axis=1) > without[every, layer[own], left[own]]
        shares[own, team] = sums.argmax(axis=1) * joins
        left[own] -= shares[own, team]
        layer[own] -= counted[own] * joins
    shares[:, 0] = left
    return values, shares


def _ranks(keys: Ints) -> Ints:
    """Each element's place, from 0, in its run of equal keys."""
    every = np.arange(len(keys))
    return every - np.searchsorted(keys, keys)
