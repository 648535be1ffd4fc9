"""Turn an optimal packing into named cases in dated sessions, the most pressing earliest."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import chain

from planner.model.schedule import Session
from planner.solve.base.demand import Demand, Filling, Item, points_of
from planner.solve.packing.first_fit import first_fit, keeps_promises, topped_up
from planner.solve.packing.packer import Bracket
from planner.solve.packing.subset_sum import fill_in_order


def arranged(demand: Demand, room: Mapping[Session, int], bracket: Bracket) -> Filling:
    """The bracket's packing in these sessions."""
    return improved(demand, room, _earliest(demand, room, bracket) if bracket.lower >= 0 else {})


def improved(demand: Demand, room: Mapping[Session, int], filling: Filling) -> Filling:
    """Top the filling up and put it in order; or take first fit, if that is worth as much."""
    fillings = topped_up(demand, room, {}), topped_up(demand, room, filling)
    best = max(fillings, key=lambda own: (keeps_promises(demand, own), points_of(own)))
    return _most_pressing_first(best, room)


def _earliest(demand: Demand, room: Mapping[Session, int], bracket: Bracket) -> Filling:
    wanted, chosen = Counter(chain.from_iterable(bracket.packing)), []
    for item in demand.items:
        if wanted[item.slots]:
            wanted[item.slots] -= 1
            chosen.append(item)
    bins = first_fit(chosen, list(room.values()))
    if sum(map(len, bins)) == len(chosen):
        return dict(zip(room, bins, strict=True))
    places, left = fill_in_order([item.slots for item in chosen], list(room.values()))
    if not left:
        return {s: [chosen[at] for at in own] for s, own in zip(room, places, strict=True)}

    # Keep the packing's mix of durations, and hand out each duration's cases in date order.
    contents: defaultdict[int, list[list[int]]] = defaultdict(list)
    for capacity, content in zip(bracket.capacities, bracket.packing, strict=True):
        contents[capacity].append(content)
    queues: defaultdict[int, list[Item]] = defaultdict(list)
    for item in reversed(chosen):
        queues[item.slots].append(item)

    def worth(content: list[int]) -> int:
        return sum(i.points for s, n in Counter(content).items() for i in queues[s][-n:])

    filling = {}
    for session, capacity in room.items():
        if contents[capacity]:
            content = max(contents[capacity], key=worth)
            contents[capacity].remove(content)
            filling[session] = [queues[slots].pop() for slots in content]
    return filling


def _most_pressing_first(filling: Filling, room: Mapping[Session, int]) -> Filling:
    """Among sessions of one capacity, the earliest gets the content that is worth most."""
    contents: defaultdict[int, list[list[Item]]] = defaultdict(list)
    for session, capacity in room.items():
        contents[capacity].append(filling[session])
    for same in contents.values():
        same.sort(key=lambda items: -sum(item.points for item in items))
    return {session: contents[capacity].pop(0) for session, capacity in room.items()}
