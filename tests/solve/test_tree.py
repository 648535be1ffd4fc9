"""Our own branch and bound, against every point of small integer programs."""

import math
import random
from itertools import product

import pytest

from planner.solve.base import tree
from planner.solve.base.budget import Budget
from planner.solve.base.program import Program
from planner.solve.base.scip import LinearProgram
from planner.solve.base.tree import optimise_small


def random_program(seed):
    chance, program = random.Random(seed), Program()
    for _ in range(chance.randint(1, 6)):
        least = chance.choice([0, 0, 1])
        most, gain = least + chance.randint(0, 3), chance.randint(-9, 30)
        program.variable("", most, least=least, gain=gain, priority=chance.randint(0, 1))
    for _ in range(chance.randint(0, 4)):
        terms = {at: chance.randint(-3, 9) for at in range(len(program.variables))}
        most = chance.randint(0, 35)
        least = chance.choice([-math.inf, -math.inf, most - 4, most])
        program.row("", {at: n for at, n in terms.items() if n}, least=least, most=most)
    return program


def worth(program, point):
    loads = ((row, sum(point[at] * n for at, n in row.terms.items())) for row in program.rows)
    if not all(row.least <= load <= row.most for row, load in loads):
        return -math.inf
    return sum(own.gain * value for own, value in zip(program.variables, point, strict=True))


def assert_optimal(seed):
    """Returns whether the program has a solution."""
    program = random_program(seed)
    points = product(*(range(own.least, own.most + 1) for own in program.variables))
    best, found = max(worth(program, point) for point in points), optimise_small(program, Budget())
    assert found.proven, seed
    assert found.impossible == (best == -math.inf), seed
    if found.values is not None:
        assert worth(program, list(map(round, found.values))) == best, seed
        assert found.bound == pytest.approx(best, abs=1e-4), seed
        assert optimise_small(program, Budget(), above=best + 0.5).impossible, seed
    return found.values is not None


def test_the_tree_alone_finds_the_optimum_or_proves_that_there_is_none(monkeypatch):
    monkeypatch.delattr(tree, "optimise")
    assert 60 < sum(map(assert_optimal, range(200))) < 160


def test_scip_finishes_what_the_tree_leaves(monkeypatch):
    monkeypatch.setattr(tree, "_NODES", 2)
    assert any(list(map(assert_optimal, range(80))))


@pytest.mark.parametrize("answer", ["prices", "ray"])
def test_a_wrong_answer_from_the_lp_proves_nothing_false(answer, monkeypatch):
    """Prices and rays are replaced by noise, and every third solve claims to have failed."""
    chance, true, solve = random.Random(0), getattr(LinearProgram, answer), LinearProgram.solve

    def failing(lp, *given, **named):
        return solve(lp, *given, **named) if chance.random() < 2 / 3 else None

    def noise(lp):
        return [chance.uniform(-3, 3) for _ in true(lp) or range(lp._lp.nrows())]

    monkeypatch.setattr(LinearProgram, answer, noise)
    monkeypatch.setattr(LinearProgram, "solve", failing)
    assert any(list(map(assert_optimal, range(80))))
