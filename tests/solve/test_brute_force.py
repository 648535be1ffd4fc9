"""Whole weeks against every schedule and every packing, in exact integers."""

import random
from dataclasses import replace
from functools import cache
from itertools import product

import pytest

from planner.model.policy import Policy
from planner.model.schedule import HalfDay, from_half_days
from planner.model.scores import Scores
from planner.planning import plan_week
from planner.solve.base.budget import Budget
from planner.solve.base.demand import demands_of
from planner.solve.base.solution import IMPOSSIBLE
from planner.solve.exact import choose_and_fill
from planner.timetable.build import week_rules
from planner.timetable.schedule_checker import broken_schedule_rules
from tests.solve.test_against_printed import list_no_shares
from tests.solve.test_packing import brute_force
from tests.theatres import MONDAY, case, hours, theatre

POLICIES = ["UEE", "REE|1-1", "CEE|1-2"]


def small_week(seed):
    """Two rooms on one day, for two disciplines that have more cases than fit."""
    chance = random.Random(seed)
    morning, afternoon = chance.randint(3, 7), chance.randint(3, 7)
    made = theatre(
        rooms=["1", "2"],
        sessions=hours(morning, afternoon, morning + afternoon + chance.randint(-1, 2)),
        schedule={room: [chance.choice(["X", "Y", "X/Y", "Y/-"])] for room in "12"},
    )
    return made, [
        case(
            f"{letter}{number}",
            chance.randint(2, 6),
            chance.randint(10, 95),
            chance.choice("AC"),
            must_do=chance.random() < 0.1,
        )
        for letter, number in product("xy", range(6))
    ]


def best_of_all(week, demands):
    points = cache(lambda at, sizes: brute_force(demands[at].items, sizes))
    places, best = list(product("12", ["morning", "afternoon"])), IMPOSSIBLE
    for holders in product("XY-", repeat=len(places)):
        held = (HalfDay(0, *place, code) for place, code in zip(places, holders, strict=True))
        schedule = from_half_days(half for half in held if half.discipline != "-")
        if not broken_schedule_rules(week, schedule):
            sizes = (tuple(sorted(own.free_slots(week, schedule).values())) for own in demands)
            best = max(best, sum(points(*pair) for pair in enumerate(sizes)))
    return best


def stepped(demand, step, chance):
    """Scores that differ by huge steps, or by single points within a step."""
    scored = [(i, step * chance.choice([0, 1, 1, 3]) + chance.randint(1, 2)) for i in demand.items]
    scored.sort(key=lambda pair: (not pair[0].case.must_do, -pair[1]))
    items = (i._replace(rank=at, points=i.slots * score) for at, (i, score) in enumerate(scored))
    return replace(demand, items=tuple(items))


def assert_optimum(seed, step):
    made, cases = small_week(seed)
    week, chance = week_rules(made, MONDAY, Policy.parse(POLICIES[seed % 3])), random.Random(seed)
    demands = demands_of(week, cases, Scores(made, "f2", MONDAY), {})
    demands = [stepped(demand, step, chance) for demand in demands]
    found, bound = choose_and_fill(week, demands, Budget())
    assert (found.points if found else IMPOSSIBLE) == bound == best_of_all(week, demands), seed


@pytest.mark.parametrize("step", [10**4, 10**8, 10**11, 10**13])
def test_huge_scores_are_still_proven_to_the_point(step):
    for seed in range(24):
        assert_optimum(seed, step)


@pytest.mark.parametrize("step", [0, 100, 10**9])
def test_cuts_in_place_of_listed_shares(step, monkeypatch):
    list_no_shares(monkeypatch)
    for seed in range(24):
        assert_optimum(seed, step)


@pytest.mark.parametrize("policy", POLICIES)
def test_urgent_first(policy):
    for seed in range(8):
        made, cases = small_week(seed)
        cases = [replace(own, must_do=False) for own in cases]
        plan = plan_week(made, cases, MONDAY, policy=policy, objective="urgent-first")
        optimum = best_of_all(plan.rules, demands_of(plan.rules, cases, plan.scores, {}))
        assert (plan.status, plan.value) == ("optimal", optimum), seed
