"""One discipline's exact packing, by arc-flow: nodes are filled slots and arcs are cases.

Each bin is a path from 0 to at most its capacity. Prices from `patterns` show how much each arc
and each count must lose against their bound, and whatever loses too much is left out:
this is reduced-cost fixing.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.base.scip import optimise
from planner.solve.packing.by_duration import CasesByDuration, Packing
from planner.solve.packing.patterns import Prices, best_surplus


def pack_exactly(
    cases: CasesByDuration,
    capacities: Sequence[int],
    prices: Prices,
    floor: float,
    ceiling: float,
    budget: Budget,
) -> tuple[Packing | None, float]:
    """The best packing worth `floor` or more, if one is found, and a bound on all packings."""
    allowance = prices.bound(capacities) - floor + 1e-6 * (1 + abs(floor) * 1e-3)
    counts = {slots: _counts(cases, slots, prices, allowance) for slots in cases.points}
    sizes = Counter(capacities)
    program = Program()
    arcs = {
        (node, slots): program.variable(
            f"arc[{node},{slots}]", min(counts[slots][-1], len(capacities))
        )
        for node, slots in _arcs(counts, sizes, prices, allowance)
    }
    flow: defaultdict[int, dict[int, float]] = defaultdict(dict)
    carried: defaultdict[int, list[int]] = defaultdict(list)
    for (node, slots), arc in arcs.items():
        flow[node][arc], flow[node + slots][arc] = -1, 1
        carried[slots].append(arc)
    # A path ends in the smallest bin that holds it, or is handed on to the next larger one.
    nodes, ends, handed, below = sorted({0, *flow}), {}, None, -1
    for size in sorted(sizes):
        own = {
            n: program.variable(f"end[{n}]", len(capacities)) for n in nodes if below < n <= size
        }
        terms = total([*own.values(), *([] if handed is None else [handed])])
        if size < max(sizes):
            handed = program.variable(f"handed[{size}]", len(capacities))
            terms[handed] = -1
        program.row(f"bins[{size}]", terms, most=sizes[size])
        ends.update(own)
        below = size
    for node in nodes[1:]:
        program.row(f"flow[{node}]", {**flow[node], ends[node]: -1}, least=0, most=0)

    certain, takes, gains = 0, {}, {}
    for slots, allowed in counts.items():
        least, most = allowed[0], allowed[-1]
        certain += cases.sums[slots][least]
        takes[slots] = take = program.variable(f"take[{slots}]", most, least=least, priority=1)
        program.row(f"carried[{slots}]", {**total(carried[slots]), take: -1}, least=0)
        steps = {
            program.variable(f"step[{slots},{worth}]", count, gain=worth): worth
            for worth, count in Counter(cases.points[slots][least:most]).items()
        }
        program.row(f"taken[{slots}]", {**total(steps, -1), take: 1}, least=least, most=least)
        gains.update(steps)

    result = optimise(
        program,
        budget,
        above=floor - certain - 0.5,
        gap=0.999,
        # Kept clear of `above`, which SCIP would take for a solution that has reached it.
        settings={"limits/primal": ceiling - certain - 0.25},
    )
    bound = result.bound + certain
    if result.values is None:
        return None, floor - 1 if result.proven else bound
    values = [round(value) for value in result.values]
    packing = _paths(
        {arc: values[at] for arc, at in arcs.items() if values[at]},
        {slots: values[at] for slots, at in takes.items()},
        capacities,
    )
    return packing, cases.value(packing) if result.proven else bound


def _counts(cases: CasesByDuration, slots: int, prices: Prices, allowance: float) -> list[int]:
    price, sums = prices.of_duration[slots], cases.sums[slots]
    enough = best_surplus(cases, slots, price) - max(0, allowance)
    return [n for n in range(cases.needed[slots], len(sums)) if sums[n] - n * price >= enough]


def _arcs(
    counts: dict[int, list[int]], sizes: Counter[int], prices: Prices, allowance: float
) -> list[tuple[int, int]]:
    """The (node, duration) pairs on some path, longest case first, that loses little enough."""
    top = max(sizes)
    durations = [slots for slots, allowed in counts.items() if allowed[-1] and slots <= top]

    def copies(slots: int) -> range:
        return range(min(counts[slots][-1], top // slots))

    # after[d][n]: the least loss of finishing from node n with cases of d slots or shorter.
    finish = np.full(top + 1, -math.inf)
    for size in sorted(sizes, reverse=True):
        finish[: size + 1] = -prices.of_bin[size]
    after = {}
    for slots in reversed(durations):
        for _ in copies(slots):
            step = finish[slots:] + prices.of_duration[slots]
            np.maximum(finish[:-slots], step, out=finish[:-slots])
        after[slots] = finish.copy()
    reach = np.full(top + 1, -math.inf)
    reach[0] = 0
    arcs = []
    for slots in durations:
        useful = np.zeros(top + 1 - slots, dtype=bool)
        for _ in copies(slots):
            step = reach[:-slots] + prices.of_duration[slots]
            useful |= step + after[slots][slots:] >= -allowance
            np.maximum(reach[slots:], step, out=reach[slots:])
        arcs += [(int(node), slots) for node in np.flatnonzero(useful)]
    return arcs


def _paths(
    flow: dict[tuple[int, int], int], takes: dict[int, int], capacities: Sequence[int]
) -> Packing:
    """Split the flow into paths, and give the longest to the largest bin."""
    leaving: defaultdict[int, list[int]] = defaultdict(list)
    for (node, slots), count in flow.items():
        leaving[node] += [slots] * count
    paths = []
    while leaving[0]:
        path = list[int]()
        while leaving[sum(path)]:
            path.append(leaving[sum(path)].pop())
        paths.append(path)
    packing: Packing = [[] for _ in capacities]
    largest_first = sorted(range(len(capacities)), key=lambda at: -capacities[at])
    for at, path in zip(largest_first, sorted(paths, key=sum, reverse=True), strict=False):
        for slots in path:
            if takes[slots]:
                takes[slots] -= 1
                packing[at].append(slots)
    return packing
