"""A solve tells a watcher and the log how it is going, in the values that users see."""

import logging
from contextvars import copy_context
from dataclasses import replace

import pytest

from planner.model.cases import Pin
from planner.planning import plan_week
from planner.solve.base.budget import WATCHER
from tests.theatres import MONDAY, case, empoli_week, hours, many, on, theatre


@pytest.mark.parametrize("policy", ["F_E", "UEE"])
def test_value_and_bound_close_in_on_the_optimum(policy, caplog):
    empoli, (first, *cases) = empoli_week("long-cases.csv")
    session = min(s for s in empoli.master_schedule() if s.discipline == first.discipline)
    cases.append(replace(first, pin=Pin(on(session.day), session.room)))
    seen, context = [], copy_context()
    context.run(WATCHER.set, seen.append)
    with caplog.at_level(logging.INFO, "planner.solve"):
        optimum = context.run(plan_week, empoli, cases, MONDAY, policy=policy, objective="f1").value
    assert seen[0].bound > optimum
    assert all((own.value or 0) <= optimum <= own.bound for own in seen)
    assert (seen[-1].value, seen[-1].bound) == (optimum, optimum)
    assert f"value is {optimum}, and the bound {optimum}" in caplog.text
    assert caplog.messages[-1].endswith("optimal")
    assert len(caplog.messages) == len(set(caplog.messages))


def test_the_worked_example_in_the_docs():
    """The bound starts at 78, X's two sessions turn out to be worth 60, and 66 is proven."""
    made = theatre(days=["Mon", "Tue"], sessions={"morning": hours()["morning"]})
    cases = [*many("x", 2, 3, 10), case("x3", 2, 9), *many("y", 2, 2, 9)]
    seen, context = [], copy_context()
    context.run(WATCHER.set, seen.append)
    plan = context.run(plan_week, made, cases, MONDAY, policy="UEE")
    assert (plan.status, plan.value) == ("optimal", 66)
    assert {(None, 78), (60, 66), (66, 66)} <= {(own.value, own.bound) for own in seen}
