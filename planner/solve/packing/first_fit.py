"""The first-fit heuristic of section 3.5.2."""

from collections.abc import Iterable, Mapping, Sequence

from planner.model.schedule import Session
from planner.solve.base.demand import Demand, Filling, Item


def first_fit(items: Iterable[Item], capacities: Sequence[int]) -> list[list[Item]]:
    """Put each item, in the order given, in the first bin that has room for it."""
    bins: list[list[Item]] = [[] for _ in capacities]
    left = list(capacities)
    most_left = max(left, default=0)
    for item in items:
        if item.slots <= most_left:
            first = next(at for at, room in enumerate(left) if item.slots <= room)
            bins[first].append(item)
            left[first] -= item.slots
            most_left = max(left)
    return bins


def topped_up(demand: Demand, room: Mapping[Session, int], filling: Filling) -> Filling:
    """Add every waiting case that still fits, even at score 0. From empty, this is Figure 1."""
    booked = {item.rank for items in filling.values() for item in items}
    left = [slots - sum(i.slots for i in filling.get(s, ())) for s, slots in room.items()]
    added = first_fit((item for item in demand.items if item.rank not in booked), left)
    return {s: filling.get(s, []) + more for s, more in zip(room, added, strict=True)}


def keeps_promises(demand: Demand, filling: Filling) -> bool:
    booked = sum(item.case.must_do for items in filling.values() for item in items)
    return booked == sum(item.case.must_do for item in demand.items)
