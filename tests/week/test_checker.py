"""The checker finds each broken rule in a plan made by hand, and only that one."""

import datetime as dt
from itertools import repeat

import pytest

from planner import planning
from planner.errors import BrokenPlanError
from planner.model.cases import Pin
from planner.model.schedule import Session
from planner.rules.checker import broken_rules
from planner.solve.dispatch import SolvedWeek
from planner.timetable.build import week_rules
from planner.week.planned import following
from tests.theatres import MONDAY, case, on, theatre

X1, X2, Y1 = case("x1", 4, 1), case("x2", 4, 1), case("y1", 1, 1)
X4 = case("x4", 1, 1)
LATER = case("x3", 1, 1, not_before=on(1))
DAY, MORNING = Session(0, "1", "full-day", "X"), Session(0, "1", "morning", "X")
AFTERNOON, NEXT_DOOR = Session(0, "1", "afternoon", "X"), Session(0, "2", "full-day", "X")


def broken(assignment, cases=(X1, X2, X4, Y1, LATER), policy="UEE", x=None, starts=(), **settings):
    made = theatre(rooms=["1", "2"], disciplines={"X": x or {}, "Y": {}}, **settings)
    week = week_rules(made, MONDAY, policy)
    starts = [dt.time.fromisoformat(start) for start in starts] or repeat(None)
    timed = {s: following(week, s, zip(own, starts, strict=False)) for s, own in assignment.items()}
    return broken_rules(week, cases, timed)


def test_a_broken_rule_names_its_case_and_session():
    [rule] = broken({DAY: [LATER]})
    assert (rule.code, rule.case_id, rule.session) == ("not_before", "x3", DAY)


def test_a_pause_between_cases_breaks_no_rule():
    assert broken({DAY: [X1, X4]}, starts=["11:00", "08:00"]) == []


def test_a_valid_plan():
    assert broken({DAY: [X1], NEXT_DOOR: [X2]}) == []


@pytest.mark.parametrize(
    ("assignment", "settings", "words"),
    [
        ({DAY: [X1, X2]}, {}, "holds 480 minutes of 420"),
        ({DAY: [X1], NEXT_DOOR: [X1]}, {}, "booked 2 times"),
        ({DAY: [X1]}, {"starts": ["07:30"]}, "starts at 07:30, and is not within"),
        ({DAY: [X1]}, {"starts": ["11:01"]}, "starts at 11:01, and is not within"),
        ({DAY: [X1, X4]}, {"starts": ["08:00", "11:59"]}, "before case x1 is over"),
        ({DAY: [X1, X4]}, {"starts": ["08:30", "08:00"]}, "before case x4 is over"),
        ({DAY: [Y1]}, {}, "is Y's"),
        ({DAY: [case("x9", 1, 1)]}, {}, "not on the waiting list"),
        ({DAY: [LATER]}, {}, "not ready before 2027-01-12"),
        ({DAY: [], MORNING._replace(discipline="Y"): []}, {}, "booked 2 times on Mon morning"),
        ({DAY._replace(day=1): []}, {}, "not open"),
        ({DAY._replace(discipline="Q"): []}, {}, "not a discipline"),
        ({MORNING: [], AFTERNOON: []}, {}, "must be one full day"),
        ({NEXT_DOOR: []}, {"x": {"rooms": ["1"]}}, "may not use room 2"),
        ({MORNING: [], NEXT_DOOR: []}, {"x": {"max_parallel": 1}}, "may hold 1"),
        ({MORNING: []}, {"x": {"reserved": {"afternoon": 1}}}, "has 1 reserved"),
        ({MORNING: []}, {"x": {"min_half_days": 2}}, "minimum is 2"),
        ({DAY: []}, {"x": {"max_half_days": 1}}, "maximum is 1"),
        ({DAY: [], NEXT_DOOR: []}, {"free_rooms": {"afternoon": 1}}, "kept free allow 1"),
        ({}, {"policy": "F_E", "schedule": {"1": ["X"]}}, "session is missing"),
        ({}, {"policy": "REE|1-1", "schedule": {"1": ["X"]}}, "2 half-day(s) change"),
        ({DAY: []}, {"policy": "CEE|1-1", "schedule": {"1": ["X/Y"]}}, "2 half-day(s) change"),
        ({}, {"cases": [case("x", 1, 1, must_do=True)]}, "must be done"),
        ({}, {"cases": [case("x", 1, 1, pin=Pin(MONDAY, "1"))]}, "is pinned to"),
        ({DAY: []}, {"calendar": {"closed": [{"date": MONDAY}]}}, "not open"),
        (
            {},
            {"calendar": {"extra": [{"date": on(5), "room": "1", "discipline": "X"}]}},
            "extra session",
        ),
    ],
)
def test_one_broken_rule(assignment, settings, words):
    [sentence] = broken(assignment, **settings)
    assert words in sentence


def test_a_wrong_plan_from_the_solver_is_never_returned(monkeypatch):
    wrong = SolvedWeek({DAY: [X1, X2]}, "optimal", 8, ())
    monkeypatch.setattr(planning, "solve", lambda *args, **options: wrong)
    with pytest.raises(BrokenPlanError, match="480 minutes"):
        planning.plan_week(theatre(), [X1, X2], MONDAY)
