"""Among plans of equal value, the fewest cases are late, most urgent class first."""

import random
from dataclasses import replace
from itertools import combinations, product

import pytest

from planner import plan_week
from tests.theatres import MONDAY, booked, case, on, theatre

DAYS = ["Mon", "Wed", "Fri"]


def due(case_id, hours, day, priority="C"):
    return replace(case(case_id, hours, 20, priority), due_on=on(day))


def test_the_more_urgent_class_gets_the_one_session_in_time():
    made = theatre(days=DAYS[:2], schedule={"1": ["X", "X"]})
    cases = [due("x-routine", 7, 0), due("x-urgent", 7, 1, "A")]
    assert booked(plan_week(made, cases, MONDAY))["Mon 1 full-day X"] == ["x-urgent"]
    assert booked(plan_week(made, cases, MONDAY, policy="F_H"))["Mon 1 full-day X"] == ["x-routine"]


@pytest.mark.parametrize("letter", "xy")
def test_a_free_schedule_gives_the_early_day_to_the_discipline_that_needs_it(letter):
    cases = [due(f"{own}1", 7, 0 if own == letter else 20) for own in "xy"]
    plan = plan_week(theatre(days=DAYS[:2]), cases, MONDAY)
    assert booked(plan)[f"Mon 1 full-day {letter.upper()}"] == [f"{letter}1"]


def test_a_replan_moves_nobody_to_be_in_time():
    made = theatre(days=DAYS[:2], schedule={"1": ["X", "X"]})
    first = plan_week(made, [due("x1", 7, 20)], MONDAY)
    again = plan_week(made, [due("x1", 7, 20), due("x2", 7, 0)], MONDAY, replan=first.booked)
    assert list(booked(again).values()) == [["x1"], ["x2"]]


def late(cases_by_day):
    found = [c.priority for day, own in cases_by_day for c in own if on(day) > c.due_on]
    return found.count("A"), found.count("C")


@pytest.mark.parametrize("seed", range(40))
def test_no_two_sessions_can_share_their_cases_with_fewer_late(seed):
    chance, made = random.Random(seed), theatre(days=DAYS, schedule={"1": ["X"] * 3})
    cases = [
        due(f"x{n}", chance.randint(1, 4), chance.randint(-2, 6), chance.choice("AC"))
        for n in range(11)
    ]
    plan = plan_week(made, cases, MONDAY)
    assert plan.value == plan_week(made, cases, MONDAY, formulation="printed").value
    for one, other in combinations(plan.sessions, 2):
        days, both = (one.session.day, other.session.day), one.cases + other.cases
        for sides in product((0, 1), repeat=len(both)):
            split = [
                [c for c, own in zip(both, sides, strict=True) if own == side] for side in (0, 1)
            ]
            if all(sum(map(made.slots, own)) <= 7 for own in split):
                now = late(zip(days, (one.cases, other.cases), strict=True))
                assert late(zip(days, split, strict=True)) >= now
