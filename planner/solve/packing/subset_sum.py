"""Fit given durations into bins by subset sums. If a bound's own selection fits, it is optimal."""

import random
from collections.abc import Sequence

from planner.solve.packing.by_duration import Packing


def fill_in_order(
    durations: Sequence[int], capacities: Sequence[int]
) -> tuple[list[list[int]], list[int]]:
    """Fill each bin in turn as full as it can be, with the earliest durations that allow it.

    Returns positions in `durations`: those in each bin, and those left over.
    """
    left = list(range(len(durations)))
    bins = []
    for capacity in capacities:
        # Bit n of sums[k] says that some of the durations from the k-th on add up to n.
        mask, reach, sums = (2 << capacity) - 1, 1, [1]
        for at in reversed(left):
            reach = (reach | reach << durations[at]) & mask
            sums.append(reach)
        target, taken, passed = reach.bit_length() - 1, [], []
        for at, rest in zip(left, reversed(sums[:-1]), strict=True):
            if durations[at] <= target and rest >> (target - durations[at]) & 1:
                taken.append(at)
                target -= durations[at]
            else:
                passed.append(at)
        bins.append(taken)
        left = passed
    return bins, left


def fit(durations: Sequence[int], capacities: Sequence[int], tries: int) -> Packing:
    """The fullest packing in so many tries. Seeded, so always the same one."""
    chance = random.Random(0)
    best: Packing = [[] for _ in capacities]
    least_left = sum(durations)
    for attempt in range(tries):
        # Long cases and short bins are the hardest to place, so they mostly go first.
        noise = (0, 1, 3, 100)[attempt % 4] if attempt < 4 else chance.choice((1, 3, 100))
        order = sorted(durations, key=lambda slots: -slots * (1 + noise * chance.random()))
        shuffle = attempt % 3 == 2
        turn = sorted(
            range(len(capacities)), key=lambda at: chance.random() if shuffle else capacities[at]
        )
        bins, left = fill_in_order(order, [capacities[at] for at in turn])
        if (slots_left := sum(order[at] for at in left)) < least_left:
            least_left = slots_left
            for at, taken in zip(turn, bins, strict=True):
                best[at] = [order[position] for position in taken]
        if not least_left:
            break
    return best
