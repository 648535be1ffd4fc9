"""Synthetic Empoli weeks whose optima were proven by an independent program."""

import random
from functools import cache

import pytest

from planner.planning import plan_week
from tests.theatres import MONDAY, empoli_week, known_optima

week = cache(empoli_week)


@pytest.mark.parametrize(("name", "policy", "objective", "optimum"), known_optima())
def test_the_optimum_is_found_and_proven(name, policy, objective, optimum):
    plan = plan_week(*week(name), MONDAY, policy=policy, objective=objective)
    assert (plan.status, plan.value, plan.bound) == ("optimal", optimum, optimum)


@pytest.mark.parametrize("policy", ["UEE", "CEE|4-2", "F_E", "UHH", "RHE|1-1"])
@pytest.mark.parametrize("name", ["mid-year.csv", "tiny.csv"])
def test_the_order_of_rows_does_not_matter(name, policy):
    theatre, cases = week(name)
    shuffled = random.Random(1).sample(cases, len(cases))
    plans = [plan_week(theatre, own, MONDAY, policy=policy) for own in (cases, shuffled)]
    assert plans[0].sessions == plans[1].sessions
