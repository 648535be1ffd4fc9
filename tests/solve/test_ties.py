"""Which of several equally good plans comes back."""

import pytest

from planner.planning import plan_week
from tests.theatres import MONDAY, booked, case, empoli_week, many, theatre


def test_cases_that_score_nothing_still_fill_the_time():
    found = plan_week(theatre(schedule={"1": ["X"]}), many("x", 9, 1, 0), MONDAY)
    assert (found.value, len(found.waiting)) == (0, 2)


@pytest.mark.parametrize("policy", ["UEE", "UHH"])
def test_without_a_reference_they_get_sessions_too(policy):
    cases = many("x", 5, 1, 0) + many("y", 5, 1, 0)
    assert not plan_week(theatre(days=["Mon", "Tue"]), cases, MONDAY, policy=policy).waiting


@pytest.mark.parametrize("policy", ["UEE", "CEE|1-4", "UHE"])
def test_the_schedule_stays_when_a_change_gains_nothing(policy):
    made = theatre(days=["Mon", "Tue"], schedule={"1": ["Y/X", "X"]})
    found = plan_week(made, many("x", 30, 1, 5) + many("y", 30, 1, 5), MONDAY, policy=policy)
    assert found.schedule == made.master_schedule()


def test_a_change_touches_as_little_as_it_can():
    """X needs one half-day more, and Y none of its own. Y still keeps the other five."""
    made = theatre(
        days=["Mon", "Tue"], rooms=["1", "2"], schedule={"1": ["Y", "Y"], "2": ["X", "Y"]}
    )
    found = plan_week(made, many("x", 10, 1, 5), MONDAY, policy="UEE")
    assert (found.value, found.distance) == (50, 1)


def test_the_most_pressing_cases_come_first_in_the_week():
    made = theatre(days=["Mon", "Tue"], schedule={"1": ["X", "X"]})
    cases = [case("x1", 4, 1), case("x2", 3, 2), case("x3", 4, 30), case("x4", 3, 40)]
    assert list(booked(plan_week(made, cases, MONDAY)).values()) == [["x4", "x3"], ["x2", "x1"]]


@pytest.mark.parametrize("name", ["base.csv", "long-cases.csv"])
def test_like_sessions_fall_in_worth_through_the_week(name):
    empoli, cases = empoli_week(name)
    worths = {}
    for planned in plan_week(empoli, cases, MONDAY, policy="UEE").sessions:
        worth = sum(empoli.slots(c) * (90 - (c.due_on - MONDAY).days) for c in planned.cases)
        worths.setdefault((planned.session.kind, planned.session.discipline), []).append(worth)
    assert all(own == sorted(own, reverse=True) for own in worths.values())
    assert max(map(len, worths.values())) > 3
