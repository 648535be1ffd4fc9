import datetime as dt
import math
import random
import threading
from itertools import combinations
from statistics import NormalDist

import numpy as np
import pytest

from planner.errors import InputError, NoScheduleError, OutOfTimeError, StoppedError
from planner.model.cases import Pin
from planner.model.scores import Scores
from planner.planning import plan_week
from planner.risk.limit import within_risk
from planner.risk.sampling import overrun_risk, session_is_safe
from planner.rules.checker import broken_rules
from planner.solve.base.budget import Budget
from tests.simulation.clinic import MONDAY, case, theatre

UNCERTAIN = {"slot_minutes": 15, "disciplines": {"EYE": {"spread": 0.3}, "HIP": {"spread": 0.5}}}


def plan(cases, limit=None, policy="F_E", **more):
    own = theatre(**UNCERTAIN)
    return plan_week(
        own, cases, MONDAY, policy=policy, objective="f1", max_overrun_risk=limit, **more
    )


def random_list(seed, count, disciplines=("EYE", "HIP")):
    draw = random.Random(seed)
    return [
        case(f"{n}", draw.choice(disciplines), draw.randint(20, 130), waited=draw.randint(0, 60))
        for n in range(count)
    ]


def true_risk(planned, spread):
    """From numpy's own sampler, which the planner does not use."""
    sigma = math.sqrt(math.log(1 + spread**2))
    means = np.log([c.duration_minutes for c in planned.cases]) - sigma**2 / 2
    totals = np.random.default_rng(0).lognormal(means, sigma, (200_000, len(means))).sum(axis=1)
    return (totals > planned.hours.minutes).mean()


def test_one_case_has_the_lognormal_tail():
    """210 minutes with spread 0.3 overrun if they pass 270 less a turnover of 20."""
    own = theatre(**UNCERTAIN, turnover_minutes=20)
    (planned,) = (s for s in plan_week(own, [case("a", minutes=210)], MONDAY).sessions if s.cases)
    sigma = math.sqrt(math.log(1.09))
    exact = 1 - NormalDist(math.log(210) - sigma**2 / 2, sigma).cdf(math.log(250))
    assert overrun_risk(own, planned) == pytest.approx(exact, abs=0.006)


def test_without_spread_there_is_no_risk():
    own = theatre(sessions={"morning": {"start": "08:00", "minutes": 240}})
    found = plan_week(own, [case("a", minutes=240)], MONDAY, max_overrun_risk=0.01)
    assert (found.status, found.waiting) == ("optimal", ())
    assert [overrun_risk(own, planned) for planned in found.sessions] == [0, 0, 0]


@pytest.mark.parametrize(("policy", "limit"), [("F_E", 0.02), ("UEE", 0.1), ("F_H", 0.05)])
def test_every_session_is_under_the_limit(policy, limit):
    cases = random_list(1, 60)
    free, held = plan(cases, policy=policy), plan(cases, limit, policy)
    assert max(overrun_risk(free.rules.theatre, s) for s in free.sessions) > limit
    for planned in held.sessions:
        assert true_risk(planned, {"EYE": 0.3, "HIP": 0.5}[planned.session.discipline]) <= limit
    assert (held.status, held.bound, held.rules) == ("heuristic", free.bound, free.rules)
    assert broken_rules(held.rules, cases, {s.session: s.bookings for s in held.sessions}) == []
    assert plan(cases[::-1], limit, policy).sessions == held.sessions


@pytest.mark.parametrize("seed", range(5))
def test_little_value_is_lost_against_trying_every_set(seed):
    cases, own = random_list(seed, 11, ["HIP"]), theatre(**UNCERTAIN)
    free = plan(cases)
    (session,) = (s for s in free.schedule if s.discipline == "HIP")
    best = max(
        Scores(own, "f1", MONDAY).points(chosen)
        for size in range(7)
        for chosen in combinations(cases, size)
        if sum(map(own.slots, chosen)) <= 16 and session_is_safe(free.rules, 0.05, session, chosen)
    )
    assert 0.95 * best <= plan(cases, 0.05).value <= best


def test_spreading_cases_out_keeps_the_proof():
    """Together in one session they are risky, and EYE has two."""
    cases = [case(name, minutes=120, must_do=True) for name in "ab"]
    held = plan(cases, 0.05)
    assert (held.status, held.value) == ("optimal", plan(cases).value)
    assert sorted(len(planned.cases) for planned in held.sessions) == [0, 1, 1]


@pytest.mark.parametrize("promise", [{"must_do": True}, {"pin": Pin(MONDAY, "2")}])
def test_a_promise_that_is_too_risky_is_named(promise):
    with pytest.raises(NoScheduleError, match=r"(?s)may pass 5%.*risky.*HIP, Mon morning, room 2"):
        plan([case("risky", "HIP", 240, **promise)], 0.05)


def test_a_case_that_is_never_safe_is_noted():
    held = plan([case("risky", "HIP", 240)], 0.05)
    assert "even alone in a session: risky" in held.notes[-1]


def test_a_replan_keeps_those_who_can_stay():
    cases = random_list(2, 40)
    before = plan(cases, 0.1)
    booked = {session: [c.case_id for c in own] for session, own in before.assignment.items()}
    after = plan([*cases, case("urgent", priority="A", waited=300)], 0.1, replan=booked)
    assert all(set(own) <= set(after.assignment[s]) for s, own in before.assignment.items())


def test_a_replan_keeps_their_order():
    cases = [case(f"{n}", "HIP", 60, waited=n) for n in range(4)]
    booked = {
        session: ["0", "1", "2", "3"] for session in plan(cases).schedule if session.room == "2"
    }
    (planned,) = plan(cases, 0.1, replan=booked).sessions
    assert [c.case_id for c in planned.cases] == ["1", "2", "3"]


def test_a_replan_that_unseats_a_patient_has_no_bound():
    """Keeping both leaves no time for the urgent case. Once one has to go, it fits."""
    cases = [case(name, "HIP", 120) for name in "ab"]
    cases, booked = [*cases, case("urgent", "HIP", 15, "A", waited=900)], plan(cases).booked
    free, held = plan(cases, replan=booked), plan(cases, 0.05, replan=booked)
    assert held.value > free.bound
    assert (held.status, held.bound) == ("heuristic", None)


def test_an_unseated_patient_is_not_moved_to_a_day_before_being_ready():
    late = case("late", minutes=120, not_before=MONDAY + dt.timedelta(days=2))
    cases = [case("a", minutes=120, waited=9), late]
    booked = {session: ["a", "late"] if session.day else [] for session in plan(cases).schedule}
    held = plan(cases, 0.05, replan=booked)
    assert broken_rules(held.rules, cases, {s.session: s.bookings for s in held.sessions}) == []
    assert all(planned.session.day == 2 for planned in held.sessions if late in planned.cases)


def repacked(cases, budget):
    """The budget binds only what comes after the first plan."""
    free = plan(cases)
    return within_risk(free, 0.05, lambda _: free, {}, budget)


def test_out_of_time_the_sessions_are_made_safe_and_no_more():
    cases = random_list(1, 60)
    hurried = repacked(cases, Budget(deadline=0))
    assert hurried.status == "time-limit"
    assert max(overrun_risk(hurried.rules.theatre, s) for s in hurried.sessions) <= 0.05
    assert 0 < hurried.value < repacked(cases, Budget()).value
    with pytest.raises(OutOfTimeError):
        repacked([case("risky", "HIP", 240, must_do=True)], Budget(deadline=0))


def test_a_stop_ends_the_repacking():
    (stop := threading.Event()).set()
    with pytest.raises(StoppedError):
        repacked(random_list(1, 60), Budget(stop=stop))


@pytest.mark.parametrize("limit", [0, -1, 10, math.nan])
def test_a_limit_must_be_a_share(limit):
    with pytest.raises(InputError, match="risk"):
        plan([case("a")], limit)
