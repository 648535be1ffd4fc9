"""X holds Monday and Tuesday, each of 7 hours, and both are full."""

from dataclasses import replace

from planner.model.cases import Pin
from planner.model.schedule import Session
from planner.planning import plan_week
from planner.week.replanning import changes
from tests.theatres import MONDAY, booked, case, on, theatre

CASES = [
    case("x1", 1, 10),
    case("x2", 2, 20),
    case("x3", 4, 30),
    case("x4", 3, 40),
    case("x5", 4, 50),
    case("x6", 2, 5),
    case("x7", 4, 99),
]
EARLIER = {
    Session(0, "1", "full-day", "X"): ["x1", "x2", "x3"],
    Session(1, "1", "full-day", "X"): ["x4", "x5"],
}


def replan(cases, today=None, **calendar):
    made = theatre(days=["Mon", "Tue"], calendar=calendar)
    found = plan_week(made, cases, MONDAY, replan=EARLIER, today=today)
    assert found.status == "optimal"
    return found, {change.case_id: change.what for change in changes(EARLIER, found)}


def without(*ids):
    return [own for own in CASES if own.case_id not in ids]


def test_nobody_gives_way_to_a_higher_score():
    found, changed = replan(CASES)
    assert (list(booked(found).values()), changed) == (list(EARLIER.values()), {})


def test_a_cancellation_frees_time_for_the_best_case_that_fits():
    found, changed = replan(without("x2"))
    assert changed == {"x2": "removed", "x6": "added"}
    assert booked(found)["Mon 1 full-day X"] == ["x1", "x3", "x6"]


def test_a_closed_afternoon_keeps_the_most_patients():
    """Four hours keep x1 and x2, though x3 alone is worth more."""
    found, changed = replan(CASES, closed=[{"date": MONDAY, "kind": "afternoon"}])
    assert (booked(found)["Mon 1 morning X"], changed) == (["x1", "x2"], {"x3": "postponed"})


def test_an_urgent_case_unseats_one_patient_and_the_cheapest():
    """Three hours need x3 (140), x4 (120) or x5 (200) to go; x1 and x2 would be two."""
    cases = [
        replace(c, entered_on=on(-35), due_on=on(55)) if c.case_id == "x3" else c for c in CASES
    ]
    _, changed = replan([*cases, case("x-urgent", 3, 0, must_do=True)])
    assert changed == {"x-urgent": "added", "x4": "postponed"}


def test_an_unseated_patient_moves_to_freed_time():
    found, changed = replan(without("x5", "x7"), closed=[{"date": MONDAY, "kind": "afternoon"}])
    assert (changed["x3"], booked(found)["Tue 1 full-day X"]) == ("moved", ["x4", "x3"])


def test_past_sessions_are_not_touched_and_a_new_case_is_ready_today():
    urgent = case("x-urgent", 4, -1, must_do=True)
    found, changed = replan([*without("x2"), urgent], today=on(1))
    assert booked(found)["Mon 1 full-day X"] == ["x1", "x3"]
    assert changed == {"x2": "removed", "x-urgent": "added", "x5": "postponed"}


def test_a_past_session_that_ran_over_blocks_nothing():
    cases = [replace(c, duration_minutes=600) if c.case_id == "x3" else c for c in CASES]
    found, changed = replan(cases, today=on(1))
    assert (list(booked(found).values()), changed) == (list(EARLIER.values()), {})


def test_a_pin_to_a_past_day_has_lapsed():
    """x6 missed its Monday, which has room now that x2 is gone. It takes Tuesday's free time."""
    cases = [replace(c, pin=Pin(MONDAY, "1")) for c in without("x2", "x4", "x5", "x7")]
    found, _ = replan(cases, today=on(1))
    assert booked(found) == {"Mon 1 full-day X": ["x1", "x3"], "Tue 1 full-day X": ["x6"]}
