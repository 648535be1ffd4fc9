"""Weeks with surgeons, equipment and beds. The count of work ends each search, not the clock."""

import csv
import random
import resource
import statistics
import time
from collections import Counter
from dataclasses import replace

from planner.files.lists.waiting_list import load_list
from planner.files.theatre import load_theatre
from planner.model.theatre import Theatre
from planner.planning import plan_week
from planner.simulation.campaign import Campaign
from planner.simulation.step import start, step
from planner.solve.base.demand import demands_of
from planner.solve.coupled.compact import compact_program
from planner.solve.coupled.problem import Problem
from tests.benchmarks.instances import LIST_DATE, large_hospital
from tests.benchmarks.peers import solve_apart
from tests.theatres import MONDAY, WEEKS

FOLDER = WEEKS / "resources"
LONG_ENOUGH = 900


def gap(value, bound):
    return 100 * (1 - value / bound)


def resource_week(name):
    theatre = load_theatre(FOLDER / f"{name}.toml")
    return theatre, load_list(FOLDER / f"{name}.csv", theatre).cases


def with_resources(theatre, cases, seed, surgeons=60, wards=6):
    """Synthetic surgeons with two or three days each, two machines, and wards that are short."""
    chance, codes = random.Random(seed), list(theatre.disciplines)
    teams = {
        code: [f"S{n}" for n in range(at, surgeons, len(codes))] for at, code in enumerate(codes)
    }
    ward_of = {code: f"W{at % wards}" for at, code in enumerate(codes)}
    cases = [
        replace(
            case,
            surgeon=chance.choice(teams[case.discipline]) if chance.random() < 0.85 else None,
            equipment=(chance.choice(["robot", "c-arm"]),) if chance.random() < 0.12 else (),
            ward=ward_of[case.discipline],
            nights=chance.choice([0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 7]),
        )
        for case in cases
    ]
    sessions = Counter(ward_of[session.discipline] for session in theatre.master_schedule())
    tables = {
        "surgeons": {
            name: {
                "available": chance.sample(theatre.days, chance.randint(2, 3)),
                "max_minutes_per_day": 480,
            }
            for team in teams.values()
            for name in team
        },
        "equipment": {name: {"units": 1 + len(theatre.rooms) // 10} for name in ("robot", "c-arm")},
        "wards": {ward: {"beds": 2 + round(1.3 * sessions[ward])} for ward in ward_of.values()},
    }
    return Theatre.model_validate(theatre.model_dump() | tables), cases


def fourteen_rooms(seed):
    """Six disciplines hold 14 rooms for five full days."""
    theatre, cases = large_hospital(seed, rooms=14, disciplines=6, cases=8000)
    shares = sorted(case.discipline for case in cases)[8000 // 140 :: 8000 // 70]
    rules = {
        "free_rooms": {},
        "disciplines": {code: {} for code in theatre.disciplines},
        "schedule": {room: shares[5 * at : 5 * at + 5] for at, room in enumerate(theatre.rooms)},
    }
    return with_resources(Theatre.model_validate(theatre.model_dump() | rules), cases, seed)


def _known_weeks(policies):
    with (FOLDER / "best.csv").open() as file:
        rows = list(csv.DictReader(file))
    known = {(row["name"], row["policy"]): int(row["best_known"]) for row in rows}
    for policy in policies:
        for name, objective in {row["name"]: row["objective"] for row in rows}.items():
            theatre, cases = resource_week(name)
            options = {"policy": policy, "objective": objective, "time_limit": LONG_ENOUGH}
            yield (
                name,
                cases,
                plan_week(theatre, cases, MONDAY, **options),
                known.get((name, policy)),
            )


def _row(name, plan):
    return {
        "Week": name,
        "Policy": plan.policy,
        "Value": f"{plan.value:,}",
        "Gap, %": f"{gap(plan.value, plan.bound):.2f}",
        "CPU, s": f"{plan.cpu_seconds:.1f}",
        "Wall, s": f"{plan.seconds:.1f}",
    }


def resource_weeks():
    """Four Empoli weeks with all three resources, against the best values known before."""
    for name, _, plan, known in _known_weeks(["F_E", "UEE", "REE|1-2"]):
        above = f"{100 * (plan.value / known - 1):+.2f}" if known else ""
        yield _row(name, plan) | {"Above the best known, %": above}


def resource_peers(policies=("F_E", "UEE")):
    """The compact model on SCIP and CP-SAT, each given three times our CPU time."""
    for name, cases, plan, _ in _known_weeks(policies):
        week, row = plan.rules, _row(name, plan)
        demands = demands_of(week, cases, plan.scores, {})
        problem = Problem(week, demands, week.reference if plan.policy == "F_E" else None)
        program, _ = compact_program(problem, lambda option: option.item.points)
        for peer in ("SCIP", "CP-SAT"):
            value, *_ = solve_apart(peer, program, 3 * plan.cpu_seconds)
            row[f"{peer} is short by, %"] = f"{gap(value, plan.value):.2f}" if value else "no plan"
        yield row


def resource_size(seeds=(1, 2, 3)):
    """14 rooms, 60 surgeons, 6 wards and 8,000 cases. The memory is the process's peak so far."""
    for seed in seeds:
        theatre, cases = fourteen_rooms(seed)
        plan = plan_week(theatre, cases, MONDAY, policy="F_E", time_limit=LONG_ENOUGH)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        yield _row(f"seed {seed}, {len(plan.sessions)} sessions", plan) | {"Memory, MB": peak}


def resource_year():
    """A simulated year that starts from the week `teams`, under F_E with a gap of 1%."""
    theatre, cases = resource_week("teams")
    usual = {"name": "year", "list_date": LIST_DATE, "policies": ["F_E"], "arrivals": [140, 240]}
    campaign = Campaign(theatre=theatre, cases=cases, gap=0.01, time_limit=LONG_ENOUGH, **usual)
    [trajectory], gaps, began = campaign.trajectories(), [], time.process_time()
    state = start(campaign, trajectory)
    for _ in range(campaign.weeks):
        result, state = step(campaign, trajectory, state)
        gaps.append(gap(result.plan.value, result.plan.bound))
    yield {
        "CPU, s": round(time.process_time() - began),
        "Median gap, %": f"{statistics.median(gaps):.2f}",
        "Widest gap, %": f"{max(gaps):.2f}",
    }
