from dataclasses import replace

import pytest

from tests.simulation.clinic import MONDAY, campaign, case, results_of, theatre

FULL = [case(f"{code}{n}", code, 240, waited=n) for code in ("EYE", "HIP") for n in range(9)]


def first_week(scenario, policy="F_E", cases=FULL, **more):
    own = campaign(scenarios={"it": scenario}, policies=[policy], cases=cases, weeks=1, **more)
    return results_of(own)[0]


def rooms(week):
    return sorted(row.room for row in week.bookings())


def test_a_closed_room_leaves_the_schedule_and_the_calendar():
    closed = theatre(calendar={"closed": [{"date": MONDAY, "rooms": ["2"]}]})
    week = first_week({"close_rooms": ["2"]}, theatre=closed)
    assert (rooms(week), week.indicators.distance) == (["1", "1"], 0)


def test_only_a_policy_that_may_change_uses_a_new_room():
    assert rooms(first_week({"open_rooms": ["3"]})) == ["1", "1", "2"]
    assert rooms(first_week({"open_rooms": ["3"]}, "UEE")) == ["1", "1", "2", "2", "3", "3"]


def test_weights_change_who_goes_first():
    """On Monday A has waited 10 days and B 40. They score 30 and 40, or at weight 5, 50 and 40."""
    cases = [case("a", "HIP", 240, "A", waited=3), case("b", "HIP", 240, "B", waited=33)]
    for scenario, first in (({}, "b"), ({"weights": {"A": 5}}, "a")):
        assert [row.case_id for row in first_week(scenario, cases=cases).bookings()] == [first]


def test_slack_is_given_for_a_half_day_or_by_kind():
    hours = {"start": "08:00", "minutes": 270, "slack_minutes": 5}
    both = theatre(sessions={"morning": hours, "full-day": hours | {"minutes": 540}})
    for slack, expected in ((20, [20, 40]), ({"full-day": 15}, [5, 15])):
        own = campaign(theatre=both, scenarios={"it": {"slack_minutes": slack}})
        sessions = own.scenarios["it"].applied_to(both).sessions
        assert [hours.slack_minutes for hours in sessions.values()] == expected


def test_any_key_of_the_theatre_can_be_overridden():
    limited = {"theatre": {"disciplines": {"HIP": {"max_half_days": 0}}}}
    assert [row.discipline for row in first_week(limited, "UEE").bookings()] == ["EYE"] * 4


def test_a_shorter_longest_wait_moves_the_due_dates_that_came_from_it():
    """On Monday both have waited 7 days, which is late at 5. One has a due date of its own."""
    cases = [case("usual", "HIP"), replace(case("own", "HIP"), due_on=MONDAY)]
    stricter = {"theatre": {"priorities": {"B": {"max_wait_days": 5}}}}
    assert first_week({}, cases=cases).indicators.late_cases == 0
    assert first_week(stricter, cases=cases).indicators.late_cases == 1


def test_how_the_list_is_read_is_no_part_of_a_scenario():
    with pytest.raises(ValueError, match=r"scenarios\.it\.theatre\.list has no effect"):
        first_week({"theatre": {"list": {"duration_unit": "hours"}}})
