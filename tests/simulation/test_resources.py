"""Surgeons, equipment and beds over several weeks."""

import json
from collections import Counter
from dataclasses import replace

import pytest

from planner import simulate
from planner.simulation.campaign import Campaign
from planner.simulation.step import resume, start, step
from tests.theatres import case, on, theatre


def campaign(**settings):
    """Each case takes the robot and Dr P for an hour, and one of two beds for nine nights."""
    made = theatre(
        schedule={"1": ["X"]}, surgeons={"P": {}}, equipment={"robot": {}}, wards={"W": {"beds": 2}}
    )
    needs = {"surgeon": "P", "equipment": ("robot",), "nights": 9}
    cases = [case(f"x{n}", 1, 10 + n, **needs) for n in range(3)]
    usual = {
        "name": "beds",
        "list_date": on(-7),
        "policies": ["F_E"],
        "weeks": 5,
        "arrivals": [2, 2],
    }
    return Campaign(theatre=made, cases=cases, **usual | settings)


def test_stays_run_into_the_next_week_and_arrivals_have_them_too():
    results = simulate(campaign())
    assert results.weekly_indicators["cases"].tolist() == [2, 0, 2, 0, 2]
    use = results.weekly_resources.query("week <= 2").iloc[:, 5:].to_numpy().tolist()
    assert use == [
        [1, "surgeon", "P", 2, 120, 2, 2],
        [1, "equipment", "robot", 2, 120, 2, 2],
        [1, "ward", "W", 2, 120, 14, 14],
        [2, "surgeon", "P", 0, 0, 0, 2],
        [2, "equipment", "robot", 0, 0, 0, 2],
        [2, "ward", "W", 0, 0, 4, 14],
    ]


def test_a_scenario_closes_beds():
    results = simulate(campaign(scenarios={"winter": {"close_beds": {"W": 1}}}))
    assert results.weekly_indicators["cases"].tolist() == [1, 0, 1, 0, 1]
    with pytest.raises(ValueError, match="close_beds names the unknown ward 'V'"):
        campaign(scenarios={"winter": {"close_beds": {"V": 1}}})


def test_stays_survive_a_resume():
    made = campaign()
    [trajectory] = made.trajectories()
    first, state = step(made, trajectory, start(made, trajectory))
    saved, done = (
        json.loads(json.dumps(state.checkpoint())),
        [row.case_id for row in first.bookings()],
    )
    second, after = step(made, trajectory, resume(made, trajectory, saved, done))
    assert second.bookings() == []
    assert after.checkpoint() == step(made, trajectory, state)[1].checkpoint()


def test_a_cancelled_case_takes_no_bed():
    made = campaign(scenarios={"base": {"overtime_limit_minutes": 0}}, replications=8)
    cases = tuple(replace(own, duration_minutes=180, spread=0.5) for own in made.cases)
    made, seen = made.model_copy(update={"cases": cases}), Counter()
    for trajectory in made.trajectories():
        result, state = step(made, trajectory, start(made, trajectory))
        assert state.standing.earlier_stays["W", on(7)] == 2 - len(result.cancelled)
        seen[len(result.cancelled)] += 1
    assert seen.keys() == {0, 1}
