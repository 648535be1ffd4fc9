"""Fit given durations into bins by subset sums. If a bound's own selection fits, it is optimal."""

import random
from collections.abc import Sequence

from planner.solve.packing.by_duration import Packing


def fill_in_order(durations: Sequence[int], capacities: Sequence[int]) -> tuple[Packing, list[int]]:
    """Fill each bin in turn as full as it can be, with the earliest durations that allow it.

    Returns the durations in each bin, and those left over.
    """
    left, bins = list(durations), []
    for capacity in capacities:
        # Bit n of sums[k] says that some of the last k durations add up to n.
        mask, reach, sums = (2 << capacity) - 1, 1, []
        for slots in reversed(left):
            sums.append(reach)
            reach = (reach | reach << slots) & mask
        target, taken, passed = reach.bit_length() - 1, [], []
        for slots, rest in zip(left, reversed(sums), strict=True):
            if slots <= target and rest >> (target - slots) & 1:
                taken.append(slots)
                target -= slots
            else:
                passed.append(slots)
        bins.append(taken)
        left = passed
    return bins, left


def fit(durations: Sequence[int], capacities: Sequence[int], start: Packing, steps: int) -> Packing:
    """Add the durations to a start, by a local search that is seeded and so always ends the same.

    The empty bins are filled, last first. Then each step repacks what is left over together with
    a bin that has time to spare and two others, and is kept unless more is left over than before.
    """
    packing, chance, bins = list(start), random.Random(0), range(len(capacities))
    left, order = list(durations), sorted(durations, reverse=True)
    turn = [at for at in reversed(bins) if not packing[at]]
    for _ in range(1 + steps):
        contents, rest = fill_in_order(order, [capacities[at] for at in turn])
        if sum(rest) <= sum(left):
            left = rest
            for at, content in zip(turn, contents, strict=True):
                packing[at] = content
        if not left or not (spare := [at for at in bins if sum(packing[at]) < capacities[at]]):
            break
        turn = list(dict.fromkeys([*chance.choices(bins, k=2), chance.choice(spare)]))
        noise, order = chance.choice((0.3, 1, 3, 100)), [s for at in turn for s in packing[at]]
        order = sorted(left + order, key=lambda slots: -slots * (1 + noise * chance.random()))
    return packing
