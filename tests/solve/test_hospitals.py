"""Theatres unlike Empoli, where long cases and odd hours make the first bounds loose."""

from dataclasses import replace

import pytest

from planner.planning import plan_week
from planner.week.replanning import changes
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


def test_replanning_for_urgent_cases_moves_the_fewest():
    """Each of the two new cases is longer than any time left, so each takes one patient's place."""
    theatre, cases = replace(HOSPITALS["trust"], cases=2000).week(1)
    first = plan_week(theatre, cases, MONDAY)
    new = [
        replace(cases[0], case_id=code, discipline=code, duration_minutes=60, must_do=True)
        for code in ("GS", "URO")
    ]
    plan = plan_week(theatre, cases + new, MONDAY, replan=first.booked)
    lost = [own for own in changes(first.booked, plan) if own.what != "added"]
    assert (plan.status, len(lost)) == ("optimal", 2)


def test_under_a_limit_on_risk_no_discipline_loses_by_the_others():
    theatre, cases = replace(HOSPITALS["trust"], rooms=6, cases=600).week(1)

    def value(listed):
        return plan_week(theatre, listed, MONDAY, spread=0.3, max_overrun_risk=0.1).value

    alone = ([own for own in cases if own.discipline == code] for code in theatre.disciplines)
    assert value(cases) >= sum(map(value, alone))
