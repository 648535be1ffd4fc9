"""A solve tells a watcher and the log how it is going, in the values that users see."""

import logging
from dataclasses import replace

import pytest

from planner.model.cases import Pin
from planner.model.policy import Policy
from planner.model.scores import Scores
from planner.solve.base.budget import Budget
from planner.solve.dispatch import solve
from planner.week.build import week_rules
from tests.theatres import MONDAY, empoli_week


@pytest.mark.parametrize("policy", ["F_E", "UEE"])
def test_value_and_bound_close_in_on_the_optimum(policy, caplog):
    theatre, (first, *cases) = empoli_week("long-cases.csv")
    session = min(s for s in theatre.master_schedule() if s.discipline == first.discipline)
    week = week_rules(theatre, MONDAY, Policy.parse(policy))
    cases.append(replace(first, pin=Pin(week.date(session.day), session.room)))
    seen, scores = [], Scores(theatre, "f1", MONDAY)
    with caplog.at_level(logging.INFO, "planner.solve"):
        solved = solve(week, cases, scores, Budget(watcher=seen.append))
    optimum = sum(map(scores.points, solved.assignment.values()))
    assert seen[0].bound > optimum
    assert all((own.value or 0) <= optimum <= own.bound for own in seen)
    assert (seen[-1].value, seen[-1].bound) == (optimum, optimum)
    assert f"value is {optimum}, and the bound {optimum}" in caplog.text
    assert caplog.messages[-1].endswith("optimal")
    assert len(caplog.messages) == len(set(caplog.messages))
