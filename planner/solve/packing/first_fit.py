"""The first-fit heuristic of section 3.5.2."""

from collections.abc import Iterable, Sequence

from planner.solve.base.demand import Demand, Filling, Free, Item, slots_of


def first_fit(items: Iterable[Item], capacities: Sequence[int]) -> list[list[Item]]:
    """Put each item, in the order given, in the first bin in which it fits."""
    bins: list[list[Item]] = [[] for _ in capacities]
    left = list(capacities)
    most_left = max(left, default=0)
    for item in items:
        if item.slots <= most_left:
            first = 0
            while left[first] < item.slots:
                first += 1
            bins[first].append(item)
            left[first] -= item.slots
            if not (most_left := max(left)):
                break
    return bins


def topped_up(demand: Demand, free: Free, filling: Filling) -> Filling:
    """Add every waiting case that still fits, even at score 0. From empty, this is Figure 1."""
    booked = {item.rank for session in free for item in filling.get(session, ())}
    left = [slots - slots_of(filling.get(s, ())) for s, slots in free.items()]
    added = first_fit((item for item in demand.items if item.rank not in booked), left)
    return {s: filling.get(s, []) + more for s, more in zip(free, added, strict=True)}
