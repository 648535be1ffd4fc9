"""With `equal_hours`, a flexible policy gets no time that the theatre's schedule does not use."""

import pytest

from planner.files.campaign import load_campaign
from planner.store.provenance import input_hash
from tests.simulation.clinic import campaign, results_of, theatre


def places(own):
    return [{(s.session.day, s.session.room) for s in r.plan.sessions} for r in results_of(own)]


def hours(own):
    return {sum(load.capacity_minutes for load in r.loads) / 60 for r in results_of(own)}


@pytest.mark.parametrize("policy", ["UEE", "UHH", "REE|1-1"])
def test_the_empty_half_day_stays_empty(policy):
    """The schedule has three sessions of 4 hours, and leaves room 2 empty on Wednesday."""
    assert max(hours(campaign(policies=[policy]))) == 16
    assert hours(campaign(policies=[policy], equal_hours=True)) == {12}


def test_a_room_kept_free_is_not_set_aside_twice():
    kept = theatre(free_rooms={"morning": 1}, schedule={"1": ["EYE/-", "-"], "2": ["-", "HIP/-"]})
    own = campaign(policies=["UEE"], theatre=kept, equal_hours=True, weeks=2)
    assert places(own) == [{(0, "1"), (2, "2")}] * 2


def test_a_room_that_a_scenario_opens_can_be_used():
    scenarios = {"more": {"open_rooms": ["3"]}}
    (used,) = places(campaign(policies=["UEE"], scenarios=scenarios, equal_hours=True, weeks=1))
    assert used == {(0, "1"), (2, "1"), (0, "2"), (0, "3"), (2, "3")}


@pytest.mark.parametrize("policy", ["F_E", "UEE", "CHE|1-1"])
def test_empoli_keeps_its_hours(policy):
    own = load_campaign(policies=[policy], weeks=1, equal_hours=True)
    assert hours(own) == {292.5}


def test_it_is_another_campaign():
    assert input_hash(campaign(equal_hours=True)) != input_hash(campaign())
