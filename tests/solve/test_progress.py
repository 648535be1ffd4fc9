"""A solve tells a watcher and the log how it is going, in the values that users see."""

import logging
from contextvars import copy_context
from dataclasses import replace

import pytest

from planner.model.cases import Pin
from planner.planning import plan_week
from planner.solve.base.budget import WATCHER
from tests.theatres import MONDAY, empoli_week, on


@pytest.mark.parametrize("policy", ["F_E", "UEE"])
def test_value_and_bound_close_in_on_the_optimum(policy, caplog):
    theatre, (first, *cases) = empoli_week("long-cases.csv")
    session = min(s for s in theatre.master_schedule() if s.discipline == first.discipline)
    cases.append(replace(first, pin=Pin(on(session.day), session.room)))
    seen, context = [], copy_context()
    context.run(WATCHER.set, seen.append)
    with caplog.at_level(logging.INFO, "planner.solve"):
        optimum = context.run(
            plan_week, theatre, cases, MONDAY, policy=policy, objective="f1"
        ).value
    assert seen[0].bound > optimum
    assert all((own.value or 0) <= optimum <= own.bound for own in seen)
    assert (seen[-1].value, seen[-1].bound) == (optimum, optimum)
    assert f"value is {optimum}, and the bound {optimum}" in caplog.text
    assert caplog.messages[-1].endswith("optimal")
    assert len(caplog.messages) == len(set(caplog.messages))
