"""One discipline's packing, where low scores leave the bounds a single point from the value."""

import random

from planner.solve.base.budget import Budget
from planner.solve.base.demand import Item
from planner.solve.base.scip import optimise
from planner.solve.packing.packer import Effort, Packer
from planner.solve.printed import PrintedModel
from tests.theatres import case


def test_the_last_point_is_proven_too():
    needed_scip = 0
    for seed in range(400):
        chance = random.Random(seed)
        sizes = [chance.randint(9, 16) for _ in range(3)]
        drawn = sorted((-chance.randint(1, 2), chance.randint(3, 9)) for _ in range(10))
        items = [Item(n, d, -s * d, case(f"x{n}", d, 0)) for n, (s, d) in enumerate(drawn)]
        packer = Packer(items, sizes, sum(sizes))
        if not packer.narrow(sizes, Effort.DIVE, Budget()).closed:
            needed_scip += 1
            bracket, model = packer.narrow(sizes, Effort.EXACT, Budget()), PrintedModel()
            model.assign(items, dict(enumerate(sizes)))
            optimum = round(optimise(model.program, Budget(), lean=False).objective)
            assert bracket.lower == bracket.upper == optimum, seed
    assert needed_scip > 10
