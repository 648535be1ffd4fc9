"""What is listed as within a policy's reach, against every schedule that the checker accepts."""

import random
from collections import Counter
from itertools import product

import pytest

from planner.model.schedule import HALVES, HalfDay, from_half_days
from planner.solve.schedule.reach import shares_within_reach, totals_within_reach
from planner.solve.schedule.rooms import Grain, RoomModel
from planner.timetable.build import week_rules
from planner.timetable.schedule_checker import broken_schedule_rules
from tests.theatres import MONDAY, hours, on, theatre

PLACES = list(product("123", HALVES))


def three_rooms(seed, policy):
    chance = random.Random(seed)
    made = theatre(
        rooms=["1", "2", "3"],
        sessions=hours(4, 3, 8),
        disciplines={code: {"max_parallel": chance.randint(1, 3)} for code in "XY"},
        free_rooms=chance.choice([{}, {"afternoon": 1}]),
        schedule={room: [chance.choice(["X", "Y", "X/Y", "Y/-", "-/X", "-"])] for room in "123"},
        calendar={"hours": [{"date": on(0), "kind": "morning", "minutes": 120, "rooms": ["3"]}]},
    )
    week = week_rules(made, MONDAY, policy)
    return week, frozenset(chance.sample(sorted(week.reference), seed % 2 * bool(week.reference)))


def schedules(week, pinned):
    for holders in product("XY-", repeat=len(PLACES)):
        held = (HalfDay(0, *place, code) for place, code in zip(PLACES, holders, strict=True))
        schedule = from_half_days(half for half in held if half.discipline != "-")
        if pinned <= schedule and not broken_schedule_rules(week, schedule):
            yield schedule


@pytest.mark.parametrize("policy", ["REE|1-1", "CEE|1-1", "REE|1-2", "CEE|1-3"])
def test_no_allowed_schedule_is_left_out(policy):
    seen = 0
    for seed in range(10):
        week, pinned = three_rooms(seed, policy)
        rooms = RoomModel(week, pinned, Grain.REFERENCE)
        sizes = sorted({week.theatre.capacity(own) for own in week.offered.values()})
        shares = shares_within_reach(rooms, "X", sizes, 1000).tolist()
        totals = totals_within_reach(rooms, "X", 24, 1).slots
        first = {room: group.rooms[0] for group in rooms.groups for room in group.rooms}
        for schedule in schedules(week, pinned):
            held = Counter(week.capacity(s) for s in schedule - pinned if s.discipline == "X")
            assert [held[size] for size in sizes] in shares, seed
            assert sum(held.elements()) in totals, seed
            assert all(s._replace(room=first[s.room]) in rooms.sessions for s in schedule), seed
            seen += 1
    assert seen > 30


def test_one_change_to_two_full_rooms():
    """X has one day of 8 hours. It can lose a half of it, or take a half of Y's, but no more."""
    made = theatre(rooms=["1", "2"], sessions=hours(4, 3, 8), schedule={"1": ["X"], "2": ["Y"]})
    rooms = RoomModel(week_rules(made, MONDAY, "REE|1-1"), frozenset(), Grain.REFERENCE)
    shares = {tuple(own) for own in shares_within_reach(rooms, "X", [8, 4, 3], 100).tolist()}
    assert shares == {(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 0, 1)}
    assert shares_within_reach(rooms, "X", [8, 4, 3], 3) is None
