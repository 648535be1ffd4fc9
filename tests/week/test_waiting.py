"""The reason given for a case that is left waiting is the true one."""

import pickle

from planner import Pin, plan_week
from tests.theatres import MONDAY, case, on, theatre

DAY = theatre(schedule={"1": ["X"]})


def reasons(plan):
    plan = pickle.loads(pickle.dumps(plan))
    return {left.case.case_id: (left.reason, left.reason.detail) for left in plan.left_waiting()}


def test_a_case_is_told_how_many_are_ahead_of_it():
    cases = [case(f"x{n}", 3.5, waited=50 - n) for n in range(4)]
    assert reasons(plan_week(theatre(slot_minutes=30, schedule={"1": ["X"]}), cases, MONDAY)) == {
        "x2": ("outscored", "2 booked and 0 waiting case(s) of X are ahead of it."),
        "x3": ("outscored", "2 booked and 1 waiting case(s) of X are ahead of it."),
    }


def test_the_most_pressing_case_is_not_said_to_have_others_ahead():
    """Five hours at 51 are worth less than seven at 50."""
    [(reason, detail)] = reasons(
        plan_week(DAY, [case("x1", 5, 51), case("x2", 7, 50)], MONDAY)
    ).values()
    assert reason == "outscored"
    assert detail.startswith("It would displace 1 less pressing case(s)")
    assert "0 booked and 0 waiting" in detail


def test_a_case_kept_out_by_a_replan():
    first = plan_week(DAY, [case("x1", 7, 1)], MONDAY)
    again = plan_week(DAY, [case("x1", 7, 1), case("x2", 7, 99)], MONDAY, replan=first.booked)
    assert reasons(again)["x2"][0] == "replan"


def test_a_case_kept_out_by_the_risk_limit():
    cases = [case("x1", 7, 99, spread=0.3), case("x2", 2, 1, spread=0.3)]
    assert reasons(plan_week(DAY, cases, MONDAY, max_overrun_risk=0.05))["x1"][0] == "risk"


def test_reasons_that_hold_whoever_else_is_booked():
    cases = [case("x1", 8, 1), case("x2", 1, 1, not_before=on(9)), case("y", 1, 1)]
    assert reasons(plan_week(DAY, [*cases, case("x3", 1, 1, pin=Pin(on(7)))], MONDAY)) == {
        "x1": ("too long", "It needs 480 minutes, and the longest session holds 420."),
        "x2": ("not ready", "It is not ready before 2027-01-20."),
        "x3": ("not ready", "It is promised 2027-01-18, in a later week."),
        "y": ("no session", "Y has no session to come this week."),
    }
