"""Turn an optimal packing into named cases in dated sessions, the most pressing earliest."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from planner.solve.base.demand import Demand, Filling, Free, Item, keeps_promises, points_of
from planner.solve.packing.bracket import Bracket
from planner.solve.packing.by_duration import split
from planner.solve.packing.first_fit import first_fit, topped_up
from planner.solve.packing.subset_sum import fill_in_order


def arranged(brackets: Mapping[str, Bracket], demand: Demand, free: Free) -> Filling:
    """The packing in the discipline's bracket, put in these sessions."""
    bracket = brackets[demand.discipline]
    return improved(demand, free, _earliest(demand, free, bracket) if bracket.lower >= 0 else {})


def improved(demand: Demand, free: Free, filling: Filling) -> Filling:
    """Top the filling up and put it in order; or take first fit, if that is worth as much."""
    fillings = topped_up(demand, free, {}), topped_up(demand, free, filling)
    best = max(fillings, key=lambda own: (keeps_promises([demand], own), points_of(own)))
    return _most_pressing_first(best, free)


def _earliest(demand: Demand, free: Free, bracket: Bracket) -> Filling:
    chosen, _ = split(demand.items, bracket.packing)
    bins = first_fit(chosen, list(free.values()))
    if sum(map(len, bins)) == len(chosen):
        return dict(zip(free, bins, strict=True))
    queues: defaultdict[int, list[Item]] = defaultdict(list)
    for item in reversed(chosen):
        queues[item.slots].append(item)
    packing, left = fill_in_order([item.slots for item in chosen], list(free.values()))
    if not left:
        return {s: [queues[n].pop() for n in own] for s, own in zip(free, packing, strict=True)}

    # Keep the packing's mix of durations, and hand out each duration's cases in date order.
    contents: defaultdict[int, list[list[int]]] = defaultdict(list)
    for capacity, content in zip(bracket.capacities, bracket.packing, strict=True):
        contents[capacity].append(content)

    def worth(content: list[int]) -> int:
        return sum(i.points for s, n in Counter(content).items() for i in queues[s][-n:])

    filling = {}
    for session, capacity in free.items():
        if contents[capacity]:
            content = max(contents[capacity], key=worth)
            contents[capacity].remove(content)
            filling[session] = [queues[slots].pop() for slots in content]
    return filling


def _most_pressing_first(filling: Filling, free: Free) -> Filling:
    """Among sessions of one capacity, the earliest gets the content that is worth most."""
    contents: defaultdict[int, list[list[Item]]] = defaultdict(list)
    for session, capacity in free.items():
        contents[capacity].append(filling[session])
    for same in contents.values():
        same.sort(key=lambda items: -sum(item.points for item in items))
    return {session: contents[capacity].pop(0) for session, capacity in free.items()}
