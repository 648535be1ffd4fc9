"""A solve cut short anywhere gives a valid plan and a true bound. The clock here is a counter."""

import itertools
import threading

import pytest

from planner.errors import StoppedError
from planner.planning import plan_week
from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.base.scip import LinearProgram, optimise
from tests.theatres import MONDAY, empoli_week, known_optima

OPTIMA = {row[:3]: row[3] for row in known_optima()}


@pytest.mark.parametrize("policy", ["F_E", "CEE|1-1", "UEE"])
def test_cut_short_at_every_stage(monkeypatch, policy):
    theatre, cases = empoli_week("long-cases.csv")
    statuses = set()
    for looks in (0, 3, 10, 30, 60, 100, 200, 400, 100_000):
        ticks = itertools.count()
        seconds = property(lambda _, ticks=ticks, looks=looks: 60.0 * (next(ticks) < looks))
        with monkeypatch.context() as patch:
            patch.setattr(Budget, "seconds", seconds)
            plan = plan_week(theatre, cases, MONDAY, policy=policy, objective="f1")
        options = {"policy": "F_H", "objective": "f1", "reference": plan.schedule}
        first_fit = plan_week(theatre, cases, MONDAY, **options)
        assert first_fit.value <= plan.value <= OPTIMA["long-cases.csv", policy, "f1"] <= plan.bound
        assert plan.status == ("optimal" if plan.value == plan.bound else "time-limit")
        statuses.add(plan.status)
    assert statuses == {"optimal", "time-limit"}


@pytest.mark.parametrize("formulation", ["fast", "printed"])
@pytest.mark.parametrize("policy", ["UEE", "UHE"])
def test_no_time_and_no_reference(policy, formulation):
    theatre, cases = empoli_week("long-cases.csv")
    theatre = theatre.model_copy(update={"schedule": None})
    options = {"policy": policy, "objective": "f1", "formulation": formulation, "time_limit": 0}
    plan = plan_week(theatre, cases, MONDAY, **options)
    assert plan.status == "time-limit"
    assert plan.value > OPTIMA["long-cases.csv", "UEE", "f1"] / 2


def test_a_stop_interrupts_scip():
    """Parity makes this infeasible, which branching alone would take for ever to find."""
    program, stop = Program(), threading.Event()
    program.row("", total((program.variable("") for _ in range(200)), 2), least=201, most=201)
    threading.Timer(0.2, stop.set).start()
    with pytest.raises(StoppedError):
        optimise(program, Budget(stop=stop))
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("scip")]


@pytest.mark.parametrize("policy", ["F_E", "CEE|1-1", "UEE"])
def test_a_linear_program_that_gives_up_proves_nothing(monkeypatch, policy):
    monkeypatch.setattr(LinearProgram, "solve", lambda *_, **__: None)
    plan = plan_week(*empoli_week("long-cases.csv"), MONDAY, policy=policy, objective="f1")
    assert plan.status == "time-limit"
    assert plan.value <= OPTIMA["long-cases.csv", policy, "f1"] <= plan.bound


def test_a_linear_program_that_is_not_solved_gives_no_values():
    program = Program()
    row = program.row("", {program.variable("", 5, gain=2): 1}, most=3)
    lp = LinearProgram(program)
    for spoil in (
        lambda: lp.add_column({row: 1}, 1),
        lambda: lp.add_row(0, 1),
        lambda: lp.set_gain(0, 2),
        lambda: lp.set_bounds(0, 0, 4),
        lambda: lp.solve(Budget(deadline=0)),
        lambda: lp.set_sides(row, -2, -1) or lp.solve(Budget()),
    ):
        assert (lp.solve(Budget()), lp.values()[0], lp.prices()[row]) == (6, 3, 2)
        spoil()
        for read in (lp.values, lp.prices):
            with pytest.raises(RuntimeError, match="changed or failed"):
                read()
