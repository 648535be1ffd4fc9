"""One discipline's packing, against a brute force in exact integers."""

import random
from functools import cache

import pytest

from planner.solve.base.budget import Budget
from planner.solve.base.demand import Item
from planner.solve.base.solution import IMPOSSIBLE
from planner.solve.packing import branching, packer
from planner.solve.packing.arcflow import fit_exactly
from planner.solve.packing.packer import Effort, Packer
from tests.theatres import case


def brute_force(items, sizes):
    """The most points, by trying every bin, and none, for every item."""

    @cache
    def best(at, free):
        if at == len(items):
            return 0
        item = items[at]
        options = [IMPOSSIBLE if item.case.must_do else best(at + 1, free)]
        for which, slots in enumerate(free):
            if item.slots <= slots:
                left = sorted([*free[:which], slots - item.slots, *free[which + 1 :]])
                options.append(item.points + best(at + 1, tuple(left)))
        return max(options)

    return best(0, tuple(sorted(sizes)))


def drawn(seed, step):
    """Low scores leave the bounds a single point from the value. A `step` puts some far above."""
    chance = random.Random(seed)
    sizes = sorted((chance.randint(9, 16) for _ in range(3)), reverse=True)
    scores = [chance.randint(1, 2) + step * chance.choice([0, 1, 1, 3]) for _ in range(9)]
    queue = sorted((chance.random() > 0.15, -score, chance.randint(3, 9)) for score in scores)
    return sizes, [
        Item(rank, slots, -score * slots, case(f"x{rank}", slots, 0, must_do=not optional))
        for rank, (optional, score, slots) in enumerate(queue)
    ]


def assert_optima(seeds, step):
    """How many needed more than the subset sums and the LP's bound."""
    searched = 0
    for seed in seeds:
        sizes, items = drawn(seed, step)
        own = Packer(items, sizes, sum(sizes))
        searched += not own.narrow(sizes, Effort.PRICE, Budget()).closed
        bracket = own.narrow(sizes, Effort.EXACT, Budget())
        assert bracket.lower == bracket.upper == brute_force(items, sizes), seed
        assert all(sum(own) <= size for own, size in zip(bracket.packing, sizes, strict=True))
    return searched


@pytest.mark.parametrize("step", [0, 10**6, 10**13])
def test_the_last_point_is_proven_too(step):
    assert assert_optima(range(100), step) > 8


def test_scip_places_what_the_heuristics_cannot(monkeypatch):
    for module in (branching, packer):
        monkeypatch.setattr(module, "fit", lambda durations, sizes, start, steps: start)
    monkeypatch.setattr(branching.Search, "_dive", lambda *_: None)
    assert assert_optima(range(25), 0) > 20


def test_arc_flow_fits_exactly_what_can_be_fitted():
    verdicts = []
    for seed in range(80):
        sizes, items = drawn(seed, 0)
        durations = [item.slots for item in items[:6]]
        needed = [Item(0, slots, 0, case("x", slots, 0, must_do=True)) for slots in durations]
        packing, proven = fit_exactly(durations, sizes, 1000, Budget())
        verdicts.append(packing is not None)
        assert proven
        assert verdicts[-1] == (brute_force(needed, sizes) == 0), seed
        if packing:
            assert sorted(slots for own in packing for slots in own) == sorted(durations)
            assert all(sum(own) <= size for own, size in zip(packing, sizes, strict=True))
    assert 15 < sum(verdicts) < 70
