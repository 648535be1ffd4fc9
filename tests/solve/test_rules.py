"""Each rule on a tiny week, in the fast and the printed model. Answers are in the docstrings.

A room has a morning of 4 hours and an afternoon of 3, or a full day of 7. A case is worth its
hours times its days waited. Unless a test says otherwise, X has many one-hour cases worth 10, and
Y many worth 1.
"""

import pytest

from planner.errors import InputError, NoScheduleError
from planner.model.cases import Pin
from planner.planning import plan_week
from tests.theatres import MONDAY, booked, case, hours, many, on, theatre

QUEUE = many("x", 30, 1, 10) + many("y", 30, 1, 1)


@pytest.fixture(params=["fast", "printed"])
def plan(request):
    def plan(made, cases=QUEUE, policy="UEE", **options):
        found = plan_week(made, cases, MONDAY, policy=policy, formulation=request.param, **options)
        assert found.status == "optimal"
        return found

    return plan


def test_capacity(plan):
    """4 + 3 hours at 9 days beat 5 hours at 10 days, beside which nothing fits: 63 against 50."""
    cases = [case("x1", 5, 10), case("x2", 4, 9), case("x3", 3, 9)]
    assert plan(theatre(), cases).value == 63


def test_slack_rounding_and_turnover(plan):
    """7 hours less 1 of slack hold 6 slots. 50 minutes and 20 of turnover take 2: three cases."""
    sessions = {"full-day": {"start": "08:00", "minutes": 420, "slack_minutes": 60}}
    found = plan(theatre(sessions=sessions, turnover_minutes=20), many("x", 9, 50 / 60, 1))
    assert [str(b.start) for b in found.sessions[0].bookings] == [
        "08:00:00",
        "10:00:00",
        "12:00:00",
    ]


def test_barred_rooms(plan):
    """X may not use room 2, which goes to Y: 70 + 7."""
    found = plan(theatre(rooms=["1", "2"], disciplines={"X": {"rooms": ["1"]}, "Y": {}}))
    assert found.value == 77
    assert set(booked(found)) == {"Mon 1 full-day X", "Mon 2 full-day Y"}


def test_parallel_limit(plan):
    """X holds two of three rooms: 140 + 7."""
    rules = {"X": {"max_parallel": 2}, "Y": {}}
    assert plan(theatre(rooms=["1", "2", "3"], disciplines=rules)).value == 147


def test_weekly_minimum(plan):
    """Y must have a half-day and gets the shorter one: 40 + 3."""
    assert plan(theatre(disciplines={"X": {}, "Y": {"min_half_days": 1}})).value == 43


def test_weekly_maximum(plan):
    """Of two days X may have three halves, a day and a morning: 70 + 40 + 3."""
    rules = {"X": {"max_half_days": 3}, "Y": {}}
    assert plan(theatre(days=["Mon", "Tue"], disciplines=rules)).value == 113


@pytest.mark.parametrize(
    ("half", "value"), [("morning", 2 * (4 + 30)), ("afternoon", 2 * (40 + 3))]
)
def test_reserved_every_day(plan, half, value):
    rules = {"X": {}, "Y": {"reserved": {half: 1}}}
    assert plan(theatre(days=["Mon", "Tue"], disciplines=rules)).value == value


def test_free_rooms(plan):
    """One of two rooms is empty in the afternoon: 70 + 40."""
    assert plan(theatre(rooms=["1", "2"], free_rooms={"afternoon": 1})).value == 110


def test_a_full_day_in_place_of_two_halves(plan):
    """(37) bars X from both halves, worth 70, though its full day holds only 6 hours: 60."""
    assert plan(theatre(sessions=hours(full_day=6))).value == 60


def test_both_halves_where_there_are_no_full_days(plan):
    halves = {kind: own for kind, own in hours().items() if kind != "full-day"}
    assert plan(theatre(sessions=halves)).value == 70


def test_the_two_scores(plan):
    """In class A after 10 days, f1 is 10 x 5 and f2 is 90 - 20. In class C both are 60."""
    cases = [case("x-a", 7, 10, "A"), case("x-c", 7, 60)]
    assert booked(plan(theatre(), cases, objective="f1")) == {"Mon 1 full-day X": ["x-c"]}
    assert plan(theatre(), cases, objective="f2").value == 7 * 70


def test_decimal_weights(plan):
    priorities = {"C": {"max_wait_days": 90, "weight": 0.15}}
    assert plan(theatre(priorities=priorities), [case("x", 3, 7)], objective="f1").value == 3.15


@pytest.mark.parametrize(
    ("policy", "value", "distance"), [("F_E", 7, 0), ("CEE|1-1", 43, 1), ("CEE|1-2", 70, 2)]
)
def test_distance(plan, policy, value, distance):
    """Y holds the day. One change gives X the morning, and two the whole day."""
    found = plan(theatre(schedule={"1": ["Y"]}), policy=policy)
    assert (found.value, found.distance) == (value, distance)


@pytest.mark.parametrize(("policy", "value"), [("CEE|1-1", 43), ("REE|1-1", 70)])
def test_only_the_reversible_family_merges_a_split_day(plan, policy, value):
    """Taking Y's afternoon makes X's morning a full day, which (16) counts as a second change."""
    assert plan(theatre(schedule={"1": ["X/Y"]}), policy=policy).value == value


def test_a_pin_claims_its_session(plan):
    """Y's pinned hour takes the morning: 1 + 3 of Y, and X's afternoon of 30."""
    found = plan(theatre(), [*QUEUE, case("y-pin", 1, 1, pin=Pin(MONDAY, "1", "morning"))])
    assert found.value == 34
    assert "y-pin" in booked(found)["Mon 1 morning Y"]


def test_a_case_that_must_be_done(plan):
    """Three hours at score 0 fit the afternoon, which leaves X the morning."""
    found = plan(theatre(), [*QUEUE, case("y-must", 3, 0, must_do=True)])
    assert (found.value, booked(found)["Mon 1 afternoon Y"]) == (40, ["y-must"])


def test_cases_that_are_not_ready(plan):
    cases = [
        case("x-later", 1, 99, not_before=on(7)),
        case("x-pinned-later", 1, 99, pin=Pin(on(7), "1")),
        case("x-not-listed-yet", 1, -3),
        case("x-ready", 1, 5, not_before=MONDAY),
    ]
    found = plan(theatre(), cases)
    assert found.value == 5
    assert [left.reason for left in found.left_waiting()] == ["not ready"] * 3


def test_why_cases_are_left_waiting(plan):
    cases = [case("x1", 4, 99), case("x2", 4, 95), case("x-long", 5, 89), case("y1", 1, 1)]
    found = plan(theatre(schedule={"1": ["X/-"]}), cases, "F_E")
    assert [(left.case.case_id, *left[1:]) for left in found.left_waiting()] == [
        ("x2", "outscored", True),
        ("x-long", "too long", True),
        ("y1", "no session", False),
    ]


@pytest.mark.parametrize(
    ("order", "ids"),
    [
        ("most-pressing", ["x2", "x3", "x1"]),
        ("earliest-due", ["x3", "x2", "x1"]),
        ("longest-first", ["x1", "x2", "x3"]),
        ("shortest-first", ["x3", "x2", "x1"]),
    ],
)
def test_order_within_a_session(plan, order, ids):
    """Under f1, x2 scores 50, x3 5 and x1 1. x3 is due in 29 days, and x2 in 40."""
    cases = [case("x1", 3, 1), case("x2", 2, 50), case("x3", 1, 1, "A")]
    found = plan(theatre(), cases, objective="f1", order=order)
    assert booked(found) == {"Mon 1 full-day X": ids}


def test_bad_arguments_are_reported_together():
    cases = [case("x", 1, 1), case("x", 1, 1), case("q", 0, 1)]
    with pytest.raises(InputError) as raised:
        plan_week(theatre(), cases, MONDAY, objective="f3", time_limit=-1)
    assert [(fault.code, fault.setting, fault.case_id) for fault in raised.value.faults] == [
        ("duplicate", None, "x"),
        ("unknown", "discipline", None),
        ("invalid", "duration", "q"),
        ("unknown", "objective", None),
        ("invalid", "time_limit", None),
    ]


def test_a_week_is_named_by_its_monday():
    with pytest.raises(InputError, match=r"is a Wednesday.*Use 2027-01-11"):
        plan_week(theatre(), [], on(2))


def test_a_tied_policy_needs_a_schedule():
    with pytest.raises(InputError, match="starts from a schedule"):
        plan_week(theatre(), [], MONDAY, policy="cee-1-1")


def test_a_fixed_schedule_must_meet_the_rules():
    made = theatre(schedule={"1": ["X"]}, disciplines={"X": {"max_half_days": 1}})
    with pytest.raises(NoScheduleError, match=r"X holds 2 half-day.*maximum is 1"):
        plan_week(made, [], MONDAY)
