"""Whether given durations fit in given bins, decided by SCIP on an arc-flow model.

Nodes are filled slots and arcs are cases, so each bin is a path from 0 to at most its capacity.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.base.scip import optimise
from planner.solve.packing.by_duration import Packing


def fit_exactly(
    durations: Sequence[int], capacities: Sequence[int], nodes: int, budget: Budget
) -> tuple[Packing | None, bool]:
    """A packing of them all, if one is found in so many nodes, and whether that is the last word.

    The capacities are given largest first.
    """
    counts, sizes, program = Counter(durations), Counter(capacities), Program()
    flow: defaultdict[int, dict[int, float]] = defaultdict(dict)
    arcs = {}
    for slots, starts in _arcs(counts, sizes, sum(capacities) - sum(durations)).items():
        own = {program.variable(f"arc[{n},{slots}]", counts[slots]): n for n in starts}
        program.row(f"carried[{slots}]", total(own), least=counts[slots], most=counts[slots])
        for arc, node in own.items():
            flow[node][arc], flow[node + slots][arc], arcs[arc] = -1, 1, (node, slots)
    ends = {node: program.variable(f"end[{node}]", len(capacities)) for node in flow if node}
    for node, end in ends.items():
        program.row(f"flow[{node}]", {**flow[node], end: -1}, least=0, most=0)
    for size in (*sizes, 0):
        longer = total(end for node, end in ends.items() if node > size)
        program.row(f"bins[{size}]", longer, most=sum(other > size for other in capacities))
    result = optimise(program, budget, lean=False, settings={"limits/nodes": nodes})
    if result.values is None:
        return None, result.proven

    leaving: defaultdict[int, list[int]] = defaultdict(list)
    for arc, (node, slots) in arcs.items():
        leaving[node] += [slots] * round(result.values[arc])
    paths: Packing = [[] for _ in capacities]
    for path in paths:
        while leaving[sum(path)]:
            path.append(leaving[sum(path)].pop())
    return sorted(paths, key=sum, reverse=True), True


def _arcs(counts: Counter[int], sizes: Counter[int], spare: int) -> dict[int, list[int]]:
    """By duration, its nodes on the paths, longest case first, that waste at most `spare` slots.

    Sets of nodes are the bits of an integer.
    """
    durations, top = sorted(counts, reverse=True), max(sizes)
    finishing = sum(1 << n for n in range(top + 1) if any(0 <= size - n <= spare for size in sizes))
    after = {}
    for slots in reversed(durations):
        for _ in range(counts[slots]):
            after[slots] = finishing
            finishing |= finishing >> slots
    reached, arcs = 1, {}
    for slots in durations:
        for _ in range(counts[slots]):
            useful = reached & after[slots] >> slots
            reached |= useful << slots
        arcs[slots] = [node for node in range(top) if useful >> node & 1]
    return arcs
