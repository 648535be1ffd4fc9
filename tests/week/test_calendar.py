"""Dated exceptions. X has many one-hour cases worth 10, and Y many worth 1."""

import pytest

from planner.errors import InputError
from planner.planning import plan_week
from tests.theatres import MONDAY, booked, many, on, theatre

QUEUE = many("x", 40, 1, 10) + many("y", 40, 1, 1)


def plan(policy, schedule, disciplines=None, free_rooms=None, **calendar):
    made = theatre(
        days=["Mon", "Tue"],
        rooms=list(schedule),
        schedule=schedule,
        disciplines=disciplines or {"X": {}, "Y": {}},
        free_rooms=free_rooms or {},
        calendar={key: [entry] for key, entry in calendar.items()},
    )
    return plan_week(made, QUEUE, MONDAY, policy=policy)


@pytest.mark.parametrize("policy", ["F_E", "F_H", "CEE|1-0", "RHE|1-0"])
def test_a_holiday_costs_no_distance_and_is_given_back(policy):
    rules = {"X": {"reserved": {"morning": 1}, "min_half_days": 4}, "Y": {}}
    found = plan(policy, {"1": ["X", "X"]}, rules, closed={"date": MONDAY})
    assert (list(booked(found)), found.distance) == (["Tue 1 full-day X"], 0)
    assert found.next_reference == found.rules.theatre.master_schedule()


def test_a_change_made_in_a_holiday_week_lasts():
    found = plan("CEE|1-2", {"1": ["Y", "Y"]}, closed={"date": MONDAY})
    assert sorted(map(str, found.next_reference)) == [
        "X, Tue full-day, room 1",
        "Y, Mon full-day, room 1",
    ]


def test_a_move_around_a_closed_room_does_not_last():
    """Giving room 1 back would leave X in two rooms at once."""
    rules = {"X": {"max_parallel": 1}, "Y": {}}
    schedule = {"1": ["X", "X"], "2": ["Y", "Y"]}
    found = plan("UEE", schedule, rules, closed={"date": MONDAY, "rooms": ["1"]})
    assert "Mon 2 full-day X" in booked(found)
    assert found.next_reference == found.rules.theatre.master_schedule()


def test_a_closed_afternoon_leaves_the_morning():
    found = plan("F_E", {"1": ["X", "-"]}, closed={"date": MONDAY, "kind": "afternoon"})
    assert (list(booked(found)), found.value) == (["Mon 1 morning X"], 40)


def test_another_discipline_may_take_the_room_of_one_that_is_away():
    away = {"date": on(-3), "until": MONDAY, "discipline": "X"}
    found = plan("CEE|1-0", {"1": ["X", "X"]}, away=away)
    assert (list(booked(found)), found.distance) == (["Mon 1 full-day Y", "Tue 1 full-day X"], 0)


def test_a_reservation_moves_if_the_policy_is_free_and_is_waived_if_not():
    rules = {"X": {}, "Y": {"reserved": {"morning": 1}}}
    schedule, closed = {"1": ["X", "X"], "2": ["Y", "Y"]}, {"date": MONDAY, "rooms": ["2"]}
    assert "Mon 1 morning Y" in booked(plan("UEE", schedule, rules, closed=closed))
    fixed = plan("F_E", schedule, rules, closed=closed)
    assert fixed.notes == ("The calendar waives Y's reserved Mon morning.",)


def test_a_closed_room_is_not_the_free_room():
    """On Monday only room 1 is open, so its afternoon is the free one: 40, and 110 on Tuesday."""
    schedule, closed = {"1": ["X", "X"], "2": ["X/-", "X/-"]}, {"date": MONDAY, "rooms": ["2"]}
    assert plan("UEE", schedule, None, {"afternoon": 1}, closed=closed).value == 150
    assert (
        "too few free rooms"
        in plan("F_E", schedule, None, {"afternoon": 1}, closed=closed).notes[0]
    )


def test_an_extra_session_on_saturday():
    extra = {"date": on(5), "room": "1", "discipline": "Y", "kind": "morning", "minutes": 120}
    found = plan("F_E", {"1": ["X", "-"]}, extra=extra)
    assert (found.value, len(booked(found)["Sat 1 morning Y"])) == (72, 2)
    assert found.next_reference == found.rules.theatre.master_schedule()


def test_an_extra_session_counts_against_the_parallel_limit():
    extra = {"date": MONDAY, "room": "2", "discipline": "X"}
    rules = {"X": {"max_parallel": 1}, "Y": {}}
    found = plan("UEE", {"1": ["-", "-"], "2": ["-", "-"]}, rules, extra=extra)
    assert {"Mon 1 full-day Y", "Mon 2 full-day X"} <= set(booked(found))


@pytest.mark.parametrize("policy", ["F_E", "UEE"])
@pytest.mark.parametrize(
    ("other", "monday_hours"),
    [({"minutes": 180}, 3), ({"minutes": 600}, 10), ({"kind": "morning", "minutes": 120}, 5)],
)
def test_a_session_of_another_length_cannot_be_dodged(policy, other, monday_hours):
    found = plan(policy, {"1": ["X", "X"]}, hours={"date": MONDAY, **other})
    assert found.value == 10 * (monday_hours + 7)


def test_two_extra_sessions_in_one_place_are_refused():
    extras = [{"date": MONDAY, "room": "1", "discipline": code} for code in "XY"]
    with pytest.raises(InputError, match="two extra sessions in room 1"):
        plan_week(theatre(calendar={"extra": extras}), [], MONDAY)


@pytest.mark.parametrize("policy", ["UEE", "UHH", "F_E"])
def test_of_two_reservations_for_the_one_room_left_its_holder_keeps_it(policy):
    rules = {code: {"reserved": {"morning": 1}} for code in "XY"}
    schedule = {"1": ["X", "X"], "2": ["Y", "Y"]}
    found = plan(policy, schedule, rules, closed={"date": MONDAY, "rooms": ["1"]})
    [morning] = [s for s in found.schedule if s.day == 0 and s.kind != "afternoon"]
    assert morning.discipline == "Y"
    assert found.notes == ("The calendar waives X's reserved Mon morning.",)


@pytest.mark.parametrize("calendar", [{}, {"closed": [{"date": on(7)}]}])
@pytest.mark.parametrize("policy", ["UEE", "UHH", "REE|1-1"])
def test_unstaffed_time_is_never_opened(policy, calendar):
    """On Tuesday only room 2's afternoon is staffed, so no morning can be reserved."""
    made = theatre(
        days=["Mon", "Tue"],
        rooms=["1", "2"],
        unstaffed={"1": ["Tue"], "2": ["Mon", "Tue morning"]},
        disciplines={"X": {"reserved": {"morning": 1}}, "Y": {}},
        schedule={"1": ["X", "-"]},
        calendar=calendar,
    )
    found = plan_week(made, QUEUE, MONDAY, policy=policy)
    assert list(booked(found)) == ["Mon 1 full-day X", "Tue 2 afternoon X"]
    assert found.notes == ()


def test_a_room_kept_free_must_be_a_staffed_one():
    made = theatre(rooms=["1", "2"], unstaffed={"2": ["Mon"]}, free_rooms={"afternoon": 1})
    assert list(booked(plan_week(made, QUEUE, MONDAY))) == ["Mon 1 morning X"]


@pytest.mark.parametrize(
    ("unstaffed", "fault"),
    [
        ({"9": ["Mon"]}, "unknown room '9'"),
        ({"1": ["Monday pm"]}, "has 'Monday pm'; write a day or a half-day"),
        ({"1": ["Mon afternoon"]}, "gives X Mon afternoon, when the room is unstaffed"),
    ],
)
def test_unstaffed_time_is_checked(unstaffed, fault):
    with pytest.raises(ValueError, match=fault):
        theatre(unstaffed=unstaffed, schedule={"1": ["X"]})
