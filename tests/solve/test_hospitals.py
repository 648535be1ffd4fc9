"""Theatres unlike Empoli, where long cases and odd hours make the first bounds loose."""

from dataclasses import replace

import pytest

from planner.planning import plan_week
from tests.benchmarks.hospitals import HOSPITALS
from tests.theatres import MONDAY


@pytest.mark.parametrize(
    ("name", "policy", "optimum"),
    [("cardiac", "F_E", 1_449_944), ("cardiac", "REE|1-2", 1_530_056), ("trust", "UEE", 3_231_728)],
)
def test_the_optimum_of_release_0_1_is_proven(name, policy, optimum):
    plan = plan_week(*HOSPITALS[name].week(1), MONDAY, policy=policy)
    assert (plan.status, plan.value) == ("optimal", optimum)


def test_long_cases_in_minutes_are_proven():
    assert plan_week(*HOSPITALS["blocks"].week(1), MONDAY).status == "optimal"


def test_a_week_with_millions_of_shares_is_planned():
    week = replace(HOSPITALS["odd-hours"], cases=3000).week(1)
    fixed = plan_week(*week, MONDAY)
    plan = plan_week(*week, MONDAY, policy="UEE", time_limit=2)
    assert plan.bound > fixed.value
    assert plan.value >= 0.97 * fixed.value
