"""The fast exact method: for a given schedule, and for a schedule still to be chosen."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from planner.model.schedule import Schedule
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, each_filled, pinned_sessions
from planner.solve.base.solution import IMPOSSIBLE, Solution
from planner.solve.packing.arranging import arranged
from planner.solve.packing.packer import Effort, Packer
from planner.solve.schedule.layout import lay_out
from planner.solve.schedule.master import Master
from planner.solve.schedule.rooms import room_models
from planner.solve.schedule.shares import Shares
from planner.timetable.week import Week


def fill_exactly(
    week: Week, demands: Sequence[Demand], schedule: Schedule, budget: Budget
) -> Solution:
    """The most valuable cases for a given schedule's sessions: (17) to (20)."""
    packers = {}
    for demand in demands:
        bins = list(demand.free_slots(week, schedule).values())
        packers[demand.discipline] = Packer(demand.items, bins, sum(bins)), bins
    # Every discipline gets the cheap steps before any gets a dearer one.
    for effort in range(Effort.FIT, Effort.EXACT):
        brackets = {code: own.narrow(bins, effort, budget) for code, (own, bins) in packers.items()}
        value = sum(bracket.lower for bracket in brackets.values())
        bound = sum(bracket.upper for bracket in brackets.values())
        budget.report(value, bound)
        if value == bound or bound == IMPOSSIBLE:
            break
    filling = each_filled(week, demands, schedule, partial(arranged, brackets))
    return Solution(schedule, filling, bound)


def choose_and_fill(
    week: Week, demands: Sequence[Demand], budget: Budget
) -> tuple[Solution | None, float]:
    """The best schedule and cases found together, if any, and a bound: (2) to (16)."""
    shares = list[Shares]()
    for rooms in room_models(week, pinned_sessions(week, demands)):
        shares = shares or [Shares(rooms, demand) for demand in demands]
        master = Master(rooms, shares)
        master.search(budget)
        if (best := master.best) is None:
            break
        # Half a second over the limit is better than losing what the search has found.
        grace = replace(budget, deadline=budget.deadline + 0.5)
        schedule = lay_out(rooms, best.values, demands, best.wanted, week.capacity, grace)
        if schedule is not None:
            filling = each_filled(week, demands, schedule, partial(arranged, best.brackets))
            return Solution(schedule, filling, master.bound), master.bound
        if budget.spent:
            break
    return None, master.bound
