import datetime as dt
import json
import threading
from itertools import pairwise

import pytest

from planner.errors import StoppedError
from planner.model.cases import Pin
from planner.simulation.campaign import Campaign
from planner.simulation.frames import simulate
from planner.simulation.step import resume, start, step
from tests.simulation.clinic import MONDAY, busy_list, campaign, case, results_of, theatre, weeks_of

UNCERTAIN = {"base": {"spread": 0.6, "overtime_limit_minutes": 0}}


def days(count):
    return MONDAY + dt.timedelta(days=count)


def dates_of(case_id, results):
    return [row.operated_on for r in results for row in r.bookings() if row.case_id == case_id]


@pytest.mark.parametrize(
    ("list_date", "lead", "monday", "planned"),
    [(-7, 7, 0, -7), (-9, 7, 0, -7), (-6, 7, 7, 0), (0, 0, 0, 0), (-3, 3, 0, -3)],
)
def test_the_clock(list_date, lead, monday, planned):
    own = campaign(list_date=days(list_date), lead_days=lead)
    assert (own.monday(1), own.planning_day(1)) == (days(monday), days(planned))
    assert own.monday(3) == days(monday + 14)


def test_a_campaign_survives_json_exactly():
    odd = case("<b>=1+1 é", minutes=0.1 + 0.2, pin=Pin(MONDAY, "1", "morning"), spread=1 / 3)
    closed = {"calendar": {"closed": [{"date": MONDAY}]}}
    scenarios = {"z": {"demand": 2, "theatre": closed}, "a": {"demand": {"HIP": 1.1, "EYE": 2}}}
    own = campaign(cases=[*busy_list(), odd], scenarios=scenarios, seed=2**63 - 1)
    back = Campaign.from_json(own.to_json())
    assert back == own
    assert back.to_json() == own.to_json()
    assert (list(back.scenarios), list(back.scenarios["a"].demand)) == (["z", "a"], ["HIP", "EYE"])


@pytest.mark.parametrize("policy", ["F_H", "REE|2-1", "UEE"])
def test_resuming_after_any_week_changes_nothing(policy):
    own = campaign(policies=[policy], scenarios=UNCERTAIN, weeks=6)
    weeks, (trajectory,), operated = weeks_of(own), own.trajectories(), []
    assert any(result.cancelled for result, _ in weeks)
    for (result, state), (following, _) in pairwise(weeks):
        operated += [row.case_id for row in result.bookings() if not row.cancelled]
        stored = Campaign.from_json(own.to_json())
        again = resume(stored, trajectory, json.loads(json.dumps(state.checkpoint())), operated)
        assert again == state
        assert step(stored, trajectory, again)[0].bookings() == following.bookings()


def test_no_patient_is_lost_or_operated_on_twice():
    weeks = weeks_of(campaign(scenarios=UNCERTAIN, weeks=8))
    done = [row.case_id for result, _ in weeks for row in result.bookings() if not row.cancelled]
    arrived = sum(row.arrived_cases for result, _ in weeks for row in result.loads)
    everyone = done + [c.case_id for c in weeks[-1][1].waiting]
    assert len(everyone) == len(set(everyone)) == 18 + arrived
    assert len(done) == sum(result.indicators.cases for result, _ in weeks)


def test_the_schedule_changes_only_at_the_start_of_a_block():
    """HIP alone has patients, so it takes one more half-day whenever it may."""
    cases = [case(f"{n}", "HIP", 240, waited=n) for n in range(30)]
    results = results_of(campaign(cases=cases, policies=["REE|3-1"], weeks=5))
    assert [r.plan.policy for r in results] == ["REE|3-1", "F_E", "F_E", "REE|3-1", "F_E"]
    assert [r.indicators.distance for r in results] == [1, 0, 0, 1, 0]


@pytest.mark.parametrize("policy", ["F_E", "CEE|1-0"])
def test_a_holiday_costs_no_distance_and_the_schedule_comes_back(policy):
    full = {"1": ["EYE/-", "EYE/-"], "2": ["HIP/-", "HIP/-"]}
    closed = theatre(calendar={"closed": [{"date": days(7)}]}, schedule=full)
    results = results_of(campaign(theatre=closed, policies=[policy], weeks=3))
    assert [r.indicators.sessions for r in results] == [4, 2, 4]
    assert [r.indicators.distance for r in results] == [0, 0, 0]


def test_promises_are_kept_in_their_own_week():
    promised = [
        case("pinned", pin=Pin(days(9), "1")),
        case("must", "HIP", 240, must_do=True),
        case("later", priority="A", waited=90, not_before=days(14)),
    ]
    results = results_of(campaign(cases=[*busy_list(), *promised], policies=["F_E"]))
    assert dates_of("pinned", results) == [days(9)]
    assert dates_of("must", results) == [MONDAY]
    assert dates_of("later", results) == [days(14)]
    assert not any(r.indicators.released_cases for r in results)


def test_a_promise_that_cannot_be_kept_is_released_and_counted():
    pinned = case("pinned", "HIP", priority="A", waited=90, pin=Pin(days(7), "1"))
    results = results_of(campaign(cases=[*busy_list(), pinned], policies=["F_E"]))
    assert [r.indicators.released_cases for r in results] == [0, 1, 0, 0]
    assert dates_of("pinned", results) == [days(7)]


def test_stop_ends_the_step():
    own, stop = campaign(policies=["UEE"]), threading.Event()
    (trajectory,) = own.trajectories()
    stop.set()
    with pytest.raises(StoppedError):
        step(own, trajectory, start(own, trajectory), stop)


def test_simulate_gives_the_views():
    results = simulate(campaign(policies=["F_H", "F_E"], replications=2, weeks=2))
    key = ["campaign", "policy", "objective", "scenario", "replication", "week"]
    weeks, plans = results.weekly_indicators, results.weekly_plans
    assert list(weeks.columns[:6]) == list(plans.columns[:6]) == key
    waits = (plans["operated_on"] - plans["entered_on"]).dt.days.groupby([plans[k] for k in key])
    assert waits.mean().to_dict() == pytest.approx(weeks.set_index(key)["mean_wait"].to_dict())
    assert (len(weeks), len(results.master_schedules)) == (8, 8 * 3)
    assert len(results.waiting_lists) == 4 * 3 * 4
