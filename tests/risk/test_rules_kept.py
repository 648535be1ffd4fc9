"""A limit on risk together with the afternoon's pause and with urgent-first."""

import math
from statistics import NormalDist

import pytest

from planner.draws import log_sigma
from planner.errors import NoScheduleError
from planner.model.cases import Pin
from planner.planning import plan_week
from planner.risk.sampling import overrun_risk
from tests.theatres import MONDAY, booked, case, many, theatre


def test_time_saved_before_a_pause_is_of_no_use_after_it():
    """x1 waits for the afternoon, and overruns if it alone takes all the time that is then left."""
    sessions = {
        "morning": {"start": "08:00", "minutes": 240},
        "afternoon": {"start": "12:00", "minutes": 180},
        "full-day": {"start": "08:00", "minutes": 420},
    }
    made = theatre(sessions=sessions, schedule={"1": ["X"]})
    promised = case("x1", 2, 9, pin=Pin(MONDAY, "1", "afternoon"), spread=0.5)
    (planned,) = plan_week(made, [promised, case("x2", 1, 9)], MONDAY).sessions
    sigma = log_sigma(0.5)
    exact = 1 - NormalDist(-(sigma**2) / 2, sigma).cdf(math.log(180 / 120))
    assert overrun_risk(made, planned) == pytest.approx(exact, abs=0.006)
    with pytest.raises(NoScheduleError, match="risk"):
        plan_week(made, [promised], MONDAY, max_overrun_risk=0.1)


def test_a_due_case_displaces_any_number_of_routine_ones():
    """x-a is worth most but is never safe, so the repacking has to bring x-b in."""
    urgent = [case("x-a", 7, 40, "A", spread=0.5), case("x-b", 5, 30, "A", spread=0.1)]
    options = {"objective": "urgent-first", "max_overrun_risk": 0.1}
    plan = plan_week(
        theatre(schedule={"1": ["X"]}), urgent + many("x", 7, 1, 70), MONDAY, **options
    )
    assert "x-b" in booked(plan)["Mon 1 full-day X"]
