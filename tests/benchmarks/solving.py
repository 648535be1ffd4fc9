"""Single weeks, in this process. Each benchmark yields the rows of its table."""

import random
import resource
import statistics
from dataclasses import replace
from itertools import product

from planner.files.campaign import load_campaign
from planner.planning import plan_week
from planner.simulation.step import start, step
from planner.solve.base.demand import demands_of
from planner.solve.printed import printed_model
from tests.benchmarks.hospitals import HOSPITALS, LATE_WEDNESDAY
from tests.benchmarks.instances import FULL_SIZE, fine_slots, large_hospital, long_list
from tests.benchmarks.peers import PEERS, solve_apart
from tests.theatres import MONDAY, empoli_week, known_optima, on, random_week

SEEDS = range(1, 6)
OBJECTIVES = ("f1", "f2")
POLICIES = ("F_E", "REE|1-2", "REE|1-6", "CEE|1-2", "UEE")


def summary(work, plans):
    seconds = [plan.seconds for plan in plans]
    return {
        "Work": work,
        "Weeks": len(plans),
        "Proven": sum(plan.status == "optimal" for plan in plans),
        "Median, s": f"{statistics.median(seconds):.2f}",
        "Slowest, s": f"{max(seconds):.2f}",
        "Slowest CPU, s": f"{max(plan.cpu_seconds for plan in plans):.2f}",
        "Widest gap, %": f"{max(gap(plan.value, plan.bound) for plan in plans):.4f}",
    }


def gap(value, bound):
    return 100 * (bound - value) / bound if bound else 0


def year():
    """Empoli under UEE, over a simulated year for each objective and scenario."""
    campaign = load_campaign(policies=["UEE"])
    for trajectory in campaign.trajectories():
        state, plans = start(campaign, trajectory), []
        for _ in range(campaign.weeks):
            result, state = step(campaign, trajectory, state)
            plans.append(result.plan)
        yield summary(str(trajectory), plans)


def optima():
    """The 60 weeks with known optima, each solved twice to see that the plan is the same."""
    plans = []
    for name, policy, objective, optimum in known_optima():
        first, again = (
            plan_week(*empoli_week(name), MONDAY, policy=policy, objective=objective)
            for _ in range(2)
        )
        assert first.value == optimum, (name, policy, objective)
        assert first.sessions == again.sessions, (name, policy, objective)
        plans.append(first)
    yield summary("Known optima", plans)


def sizes():
    """Finer slots, a longer list and a larger hospital, under UEE and both objectives."""
    for work, time_limit, weeks in (
        ("5-minute slots", 10, (fine_slots(n, 5, s) for n, s in product(FULL_SIZE, SEEDS))),
        ("1-minute slots", 10, (fine_slots(n, 1, s) for n, s in product(FULL_SIZE, SEEDS))),
        ("Ten times the list", 10, (long_list(10, seed) for seed in SEEDS)),
        ("60 rooms, 14,000 cases", 30, (large_hospital(seed) for seed in SEEDS)),
    ):
        plans = [
            plan_week(*week, MONDAY, policy="UEE", objective=objective, time_limit=time_limit)
            for week in weeks
            for objective in OBJECTIVES
        ]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        yield summary(work, plans) | {"Peak so far, MB": peak}


def hospitals():
    """Eight theatres unlike Empoli, from three seeds, under five policies and f2, in 10 s."""
    for name, hospital in HOSPITALS.items():
        weeks = [hospital.week(seed) for seed in SEEDS[:3]]
        plans = [plan_week(*w, MONDAY, policy=p, time_limit=10) for w in weeks for p in POLICIES]
        if name == "odd-hours":
            yield summary(f"{name}, UEE", [own for own in plans if str(own.policy) == "UEE"])
            plans = [own for own in plans if str(own.policy) != "UEE"]
        yield summary(name, plans)


def urgent():
    """The same theatres under urgent-first, from one seed, fixed, reversible and unconstrained."""
    for name, hospital in HOSPITALS.items():
        week, options = hospital.week(1), {"objective": "urgent-first", "time_limit": 10}
        policies = ("F_E", "REE|1-2", "UEE")
        yield summary(name, [plan_week(*week, MONDAY, policy=p, **options) for p in policies])


def changes():
    """Replanning, and a limit on the risk of overrun, each from three seeds."""
    urgent_cases, short_days, limited = [], [], []
    for seed in SEEDS[:3]:
        theatre, cases = HOSPITALS["trust"].week(seed)
        new = [
            replace(own, case_id=f"u{own.case_id}", must_do=True, entered_on=on(-3), due_on=on(9))
            for own in random.Random(seed).sample(cases, 3)
        ]
        earlier = plan_week(theatre, cases, MONDAY).booked
        urgent_cases.append(plan_week(theatre, cases + new, MONDAY, replan=earlier))
        limited.append(plan_week(theatre, cases, MONDAY, spread=0.3, max_overrun_risk=0.1))
        earlier = plan_week(*HOSPITALS["sixty-rooms"].week(seed), MONDAY).booked
        short = replace(HOSPITALS["sixty-rooms"], hours=(LATE_WEDNESDAY,)).week(seed)
        short_days.append(plan_week(*short, MONDAY, replan=earlier))
    yield summary("Replan trust for three urgent cases", urgent_cases)
    yield summary("Replan sixty-rooms for a short Wednesday", short_days)
    yield summary("trust under a 10% limit on risk, spread 0.3", limited)


def peers():
    """The printed model, given 100 times our time: each solver's value, own gap and time."""
    _check_peers()
    for name, policy, objective in product(FULL_SIZE, ("UEE", "CEE|1-1", "F_E"), OBJECTIVES):
        theatre, cases = empoli_week(name)
        plan = plan_week(theatre, cases, MONDAY, policy=policy, objective=objective)
        assert plan.status == "optimal"
        row = {"Week": f"{name[:-4]} {policy} {objective}", "Optimum": plan.value}
        row["Ours, s"] = f"{plan.seconds:.2f}"
        program = _printed(plan, cases)
        for peer in PEERS:
            value, bound, proven, seconds = solve_apart(peer, program, 100 * plan.seconds)
            assert (value or 0) - 0.5 < plan.value < bound + 0.5, (peer, value, bound)
            found = "no plan" if value is None else f"{value:.0f}, gap {gap(value, bound):.2f}%"
            row[peer] = f"{'PROVEN ' * proven}{found}, {seconds:.0f} s"
        yield row


def _printed(plan, cases):
    week = plan.rules
    demands = demands_of(week, cases, plan.scores, {})
    schedule = week.reference if week.policy.family == "F" else None
    return printed_model(week, demands, schedule).program


def _check_peers():
    """A peer that fails on Empoli must not be failing on how the model was handed to it."""
    theatre, cases = random_week(5)
    plan = plan_week(theatre, cases, MONDAY, policy="UEE", objective="f2")
    for peer in PEERS:
        value, _, proven, _ = solve_apart(peer, _printed(plan, cases), 60)
        assert proven, peer
        assert round(value) == plan.value > 0, peer
