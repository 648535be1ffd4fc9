"""The search on a synthetic week of Empoli's size, and its pricing against enumeration."""

from itertools import combinations

import numpy as np
import pytest

from planner.model.policy import Policy
from planner.planning import plan_week
from planner.rules.checker import broken_case_rules
from planner.rules.sequencing import timed
from planner.solve.base.demand import demands_of
from planner.solve.coupled import method
from planner.solve.coupled.columns import Column
from planner.solve.coupled.pricing import Pricer
from planner.solve.coupled.problem import Problem
from planner.timetable.build import week_rules
from tests.benchmarks.coupled import resource_week
from tests.theatres import MONDAY, case, theatre

BEST_KNOWN = 184_537


def breaks_a_rule(week, assignment):
    timetable = {s: timed(week.open(s), cases) for s, cases in assignment.items()}
    return broken_case_rules(week, [c for cases in assignment.values() for c in cases], timetable)


def test_the_search_ends_on_its_work_and_repeats_itself(monkeypatch):
    monkeypatch.setattr(method, "_THOROUGH", 0.01)
    made, cases = resource_week("short-list")
    plan, again = (plan_week(made, own, MONDAY, objective="f1") for own in (cases, cases[::-1]))
    assert plan.status == "heuristic"
    assert 0.995 * BEST_KNOWN < plan.value < plan.bound
    assert BEST_KNOWN < plan.bound < 1.005 * BEST_KNOWN
    assert plan.assignment == again.assignment


def test_with_no_time_there_is_still_a_plan_and_a_true_bound():
    plan = plan_week(*resource_week("short-list"), MONDAY, objective="f1", time_limit=0)
    assert plan.status == "time-limit"
    assert 0.7 * BEST_KNOWN < plan.value < BEST_KNOWN < plan.bound


def test_no_due_case_waits_where_less_urgent_ones_could_make_way():
    plan = plan_week(*resource_week("short-list"), MONDAY, objective="urgent-first", gap=0.5)
    week, rank, assignment, tried = plan.rules, plan.scores.rank, plan.assignment, 0
    for waiting in filter(rank, plan.waiting):
        for session, own in assignment.items():
            cases = [*(other for other in own if rank(other) >= rank(waiting)), waiting]
            if session.discipline == waiting.discipline and sum(
                map(week.theatre.slots, cases)
            ) <= week.capacity(session):
                tried += 1
                assert breaks_a_rule(week, {**assignment, session: cases})
    assert tried


@pytest.mark.parametrize("most", [None, 1, 2])
def test_pricing_finds_the_best_session_at_any_prices(most):
    chance = np.random.default_rng(1)
    made = theatre(
        schedule={"1": ["X"]},
        surgeons={"P": {"max_minutes_per_day": 240}, "Q": {}, "R": {}},
        equipment={"arm": {}, "eye": {}},
        max_surgeons_per_session=most,
    )
    kits = [(), ("arm",), ("eye",), (), ("arm", "eye")]
    cases = [
        case(f"x{n}", 1 + n % 3, 9, surgeon=[None, *"PQR"][n % 4], equipment=kits[n % 5])
        for n in range(11)
    ]
    week = week_rules(made, MONDAY, Policy("F"))
    problem = Problem(week, demands_of(week, cases, week.scores("f2", cases), {}), week.reference)
    [offer], pricer = problem.offers, Pricer(problem)
    columns = [
        Column(offer, own)
        for size in range(6)
        for own in combinations(problem.options, size)
        if sum(option.item.slots for option in own) <= offer.session.capacity
        and not breaks_a_rule(week, {offer.session.undated: [o.item.case for o in own]})
    ]
    for _ in range(20):
        profit, prices = chance.normal(5, 4, 11), np.zeros(len(problem.program.rows) + 1)
        for hold in offer.holds.values():
            prices[hold.link] = max(0, chance.normal(2, 3))
        worth = {
            own: sum(profit[o.number] for o in own.options) - sum(prices[list(own.loads())])
            for own in columns
        }
        priced = pricer.price(np.arange(11), profit, prices)
        assert priced.profits[0] == pytest.approx(max(worth.values()))
        assert max(map(worth.get, priced.columns)) == pytest.approx(priced.profits[0])
