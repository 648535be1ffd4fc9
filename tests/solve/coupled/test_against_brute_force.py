"""Seeded tiny theatres agree with a brute force that shares no code with the planner."""

import datetime as dt

import pytest

from planner.errors import NoScheduleError
from planner.model.cases import Case, Pin
from planner.model.theatre import Theatre
from planner.planning import plan_week
from planner.solve.coupled import method
from tests.solve.coupled import brute_force
from tests.solve.coupled.brute_force import MONDAY, keeps_the_limits, optimum, tiny_week


def as_cases(cases):
    listed = []
    for case in map(dict, cases):
        entered, date = MONDAY - dt.timedelta(days=case.pop("waited")), case.pop("date")
        dates = {"entered_on": entered, "due_on": entered + dt.timedelta(days=90)}
        listed.append(Case(priority="C", pin=date and Pin(date), **dates, **case))
    return listed


def planned(theatre, cases, **options):
    """The planner's plan, or None if it says that there is none."""
    made, today = Theatre.model_validate(theatre), MONDAY if "rota" in theatre else None
    try:
        return plan_week(made, as_cases(cases), MONDAY, today=today, **options)
    except NoScheduleError:
        return None


def assert_valid_and_full(theatre, cases, plan):
    by_id = {case["case_id"]: case for case in cases}
    own = {tuple(s): [by_id[case.case_id] for case in c] for s, c in plan.assignment.items()}
    assert keeps_the_limits(theatre, own)
    assert plan.value == sum(map(brute_force.worth, own.values()))
    for session in plan.sessions:
        starts = [booking.start.hour for booking in session.bookings]
        assert brute_force.runs_in_order(theatre, session.session, own[session.session], starts)
    for case in (by_id[waiting.case_id] for waiting in plan.waiting):
        assert not case["must_do"]
        assert not case["date"]
        assert not any(keeps_the_limits(theatre, own | {s: [*own[s], case]}) for s in own)


def check(seed, policy, size=6):
    theatre, cases = tiny_week(seed, size)
    best = optimum(theatre, cases, fixed=policy[0] == "F")
    plan = planned(theatre, cases, policy=policy)
    assert (plan is None) == (best is None), seed
    if plan:
        assert_valid_and_full(theatre, cases, plan)
        assert plan.value <= best[1] <= (best[1] if plan.bound is None else plan.bound), seed
        assert (plan.status == "optimal") == (plan.value == plan.bound), seed
    return plan


@pytest.mark.parametrize(("policy", "size", "weeks"), [("F_E", 8, 80), ("UEE", 5, 30)])
def test_a_tiny_week_is_proven_optimal_or_impossible(policy, size, weeks):
    plans = [check(seed, policy, size) for seed in range(weeks)]
    assert {plan and plan.status for plan in plans} == {"optimal", None}


@pytest.mark.parametrize(("policy", "size", "weeks"), [("F_E", 8, 80), ("UEE", 5, 30)])
def test_column_generation_alone_brackets_the_optimum(policy, size, weeks, monkeypatch):
    monkeypatch.setattr(method, "_SMALL", 0)
    plans = [check(seed, policy, size) for seed in range(1000, 1000 + weeks)]
    assert {plan and plan.status for plan in plans} == {"optimal", "heuristic", None}


@pytest.mark.parametrize("policy", ["F_H", "UHE", "UHH"])
def test_the_heuristics_keep_the_rules_and_every_promise_that_can_be_kept(policy):
    plans = [check(seed, policy, 5) for seed in range(2000, 2020)]
    assert {plan and plan.status for plan in plans} == {"heuristic", None}


def check_replan(seed):
    """Plan, make the rules tighter and one waiting case urgent, and plan again."""
    theatre, cases = tiny_week(seed, 8)
    if (first := planned(theatre, cases)) is None:
        return None
    theatre["wards"]["Ward"] = {"beds": 1}
    theatre["surgeons"]["P"]["max_minutes_per_day"] = 180
    for waiting in first.waiting[: seed % 2]:
        cases[int(waiting.case_id)]["must_do"] = True
    earlier = {(case_id, tuple(s)) for s, ids in first.booked.items() for case_id in ids}
    best = optimum(theatre, cases, fixed=True, earlier=earlier)
    plan = planned(theatre, cases, replan=first.booked)
    assert (plan is None) == (best is None), seed
    if plan is None:
        return None
    assert_valid_and_full(theatre, cases, plan)
    stay = sum((case_id, s) in earlier for s, ids in plan.booked.items() for case_id in ids)
    assert (stay, plan.value, plan.bound) == (*best, best[1]), seed
    return len(earlier) - stay


def test_a_replan_keeps_the_most_patients_and_then_gains_the_most():
    assert {0, 1} <= {check_replan(seed) for seed in range(3000, 3040)}
