"""Weeks with surgeons, equipment and beds."""

import csv
from itertools import product

from planner.files.lists.waiting_list import load_list
from planner.files.theatre import load_theatre
from planner.planning import plan_week
from planner.solve.base.demand import demands_of
from planner.solve.coupled.compact import compact_program
from planner.solve.coupled.problem import Problem
from tests.benchmarks.beside import RELEASE, both
from tests.benchmarks.booking import SIZES
from tests.benchmarks.peers import solve_apart
from tests.theatres import MONDAY, WEEKS

FOLDER = WEEKS / "resources"


def gap(value, bound):
    return 100 * (1 - value / bound)


def resource_week(name):
    theatre = load_theatre(FOLDER / f"{name}.toml")
    return theatre, load_list(FOLDER / f"{name}.csv", theatre).cases


def _known():
    with (FOLDER / "best.csv").open() as file:
        return list(csv.DictReader(file))


def resource_weeks(limits=(("F_E", 1), ("F_E", 60), ("UEE", 60))):
    """Four Empoli weeks with all three resources, against the best values known before."""
    for policy, limit in limits:
        for known in (row for row in _known() if row["policy"] == policy):
            options = {"policy": policy, "objective": known["objective"], "time_limit": limit}
            row = {"Week": known["name"], "Policy": policy, "Limit, s": limit}
            for whose, [plan] in zip(
                ("", f"{RELEASE}: "), both("week", known["name"], options), strict=True
            ):
                above = 100 * (plan["value"] / int(known["best_known"]) - 1)
                row[f"{whose}above the best known, %"] = f"{above:+.2f}"
                row[f"{whose}gap, %"] = f"{gap(plan['value'], plan['bound']):.2f}"
                row[f"{whose}seconds"] = f"{plan['seconds']:.1f}"
            yield row


def resource_size(limits=(10, 60)):
    """One week of the synthetic hospitals of `large.py`, under urgent-first."""
    for (rooms, size), limit in product(SIZES[1:], limits):
        [now], then = both("large_week", rooms, size, {"time_limit": limit})
        yield {
            "Rooms": rooms,
            "Limit, s": limit,
            "Seconds": f"{now['seconds']:.1f}",
            "Gap, %": f"{gap(now['value'], now['bound']):.2f}",
            "Peak memory, MB": now["megabytes"],
            f"{RELEASE}: seconds": f"{then[0]['seconds']:.1f}" if then else "stopped",
            f"{RELEASE}: short by, %": f"{gap(then[0]['value'], now['value']):.2f}" if then else "",
        }


def resource_year(names=("teams", "winter")):
    """A simulated year under F_E, with a campaign's usual settings."""
    for name in names:
        for code, [year] in zip(("today", RELEASE), both("year", name), strict=True):
            figures = {"Cases": year["cases"], "Late cases": year["late"]}
            yield {"Start": name, "Code": code, "CPU, s": f"{year['seconds']:.1f}", **figures}


def resource_peers():
    """Our quick search, and CP-SAT on the compact model with a hundred times its CPU time."""
    for known in (row for row in _known() if row["policy"] == "F_E"):
        theatre, cases = resource_week(known["name"])
        plan = plan_week(theatre, cases, MONDAY, objective=known["objective"], gap=1)
        demands = demands_of(plan.rules, cases, plan.scores, {})
        problem = Problem(plan.rules, demands, plan.rules.reference)
        program, _ = compact_program(problem, lambda option: option.item.points)
        value, *_ = solve_apart("CP-SAT", program, 100 * plan.cpu_seconds)
        yield {
            "Week": known["name"],
            "CPU, s": f"{plan.cpu_seconds:.2f}",
            "CP-SAT is short by, %": f"{gap(value, plan.value):.2f}" if value else "no plan",
        }
