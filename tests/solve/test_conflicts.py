"""Contradictory rules are named, and the innocent ones are not."""

import pytest

from planner.errors import NoScheduleError
from planner.model.cases import Pin
from planner.planning import plan_week
from tests.theatres import MONDAY, case, on, theatre


def conflict(made, cases=(), **options):
    with pytest.raises(NoScheduleError) as raised:
        plan_week(made, cases, MONDAY, **options)
    return raised.value.conflict


@pytest.mark.parametrize("formulation", ["fast", "printed"])
@pytest.mark.parametrize("policy", ["UEE", "UHH"])
def test_two_disciplines_need_the_same_room(policy, formulation):
    disciplines = {
        "X": {"name": "Eyes", "rooms": ["1"], "reserved": {"morning": 1}, "max_parallel": 1},
        "Y": {"rooms": ["1"], "min_half_days": 2},
        "Z": {"min_half_days": 1, "max_half_days": 4},
    }
    made = theatre(rooms=["1", "2", "3"], disciplines=disciplines, free_rooms={"afternoon": 1})
    assert conflict(made, policy=policy, formulation=formulation)[:-1] == (
        "Eyes (X) may only use room(s) 1 (rooms).",
        "Eyes (X) holds 1 room(s) every morning (reserved).",
        "Y may only use room(s) 1 (rooms).",
        "Y gets at least 2 half-day(s) a week (min_half_days).",
    )


def test_a_minimum_above_the_maximum():
    made = theatre(disciplines={"X": {"min_half_days": 2, "max_half_days": 1}})
    least, most, _ = conflict(made)
    assert "(min_half_days)" in least
    assert "(max_half_days)" in most


def test_a_reference_too_far_from_the_rules():
    made = theatre(disciplines={"X": {"min_half_days": 2}, "Y": {}}, schedule={"1": ["Y"]})
    distance, least, _ = conflict(made, policy="cee-1-1")
    assert distance == "CEE|1-1 changes at most 1 half-day(s) of the reference."
    assert "(min_half_days)" in least


@pytest.mark.parametrize("policy", ["UEE", "F_E", "F_H"])
def test_only_the_promises_that_clash(policy):
    cases = [
        case(name, hours, 1, must_do=True) for name, hours in [("x1", 4), ("x2", 1), ("x3", 4)]
    ]
    assert sorted(conflict(theatre(schedule={"1": ["X"]}), cases, policy=policy)[:-1]) == [
        "Case x1 (X, 240 minutes) must be done this week.",
        "Case x3 (X, 240 minutes) must be done this week.",
    ]


@pytest.mark.parametrize(
    ("promise", "words"),
    [
        ({"pin": Pin(on(1), "1")}, "not open on 2027-01-12"),
        ({"pin": Pin(MONDAY, "1", "afternoon")}, "for 240 minutes, and it holds 180"),
        ({"must_do": True, "not_before": on(7)}, "not ready before 2027-01-18"),
    ],
)
def test_a_promise_that_cannot_be_kept(promise, words):
    sentences = conflict(theatre(), [case("x1", 4, 1, **promise)])
    assert "x1" in sentences[0]
    assert sum(words in sentence for sentence in sentences) == 1


def test_each_rule_names_its_setting_case_or_session():
    cases = [case("x1", 4, 1, pin=Pin(MONDAY, "1")), case("x2", 4, 1, must_do=True)]
    must_do, pin, _ = conflict(theatre(disciplines={"X": {}}), cases)
    assert (must_do.code, must_do.case_id, must_do.session) == ("must_do", "x2", None)
    assert (pin.code, pin.case_id, pin.session) == ("pin", "x1", (0, "1", "full-day", "X"))
    made = theatre(disciplines={"X": {"min_half_days": 2, "max_half_days": 1}})
    assert [rule.code for rule in conflict(made)] == ["min_half_days", "max_half_days", "sessions"]
