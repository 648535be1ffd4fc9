"""The fast exact method: for a given schedule, and for a schedule still to be chosen."""

from collections.abc import Sequence

from planner.model.schedule import Schedule
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, pinned_sessions
from planner.solve.base.solution import Solution
from planner.solve.packing.arranging import arranged
from planner.solve.packing.packer import Effort, Packer
from planner.solve.schedule.layout import lay_out
from planner.solve.schedule.master import Master
from planner.solve.schedule.rooms import Grain, RoomModel
from planner.solve.schedule.shares import Shares
from planner.week.rules import Week


def fill_exactly(
    week: Week, demands: Sequence[Demand], schedule: Schedule, budget: Budget
) -> Solution:
    """(17) to (20). The bound is -1 if the cases that must be done cannot fit."""
    rooms = [demand.room_left(week, [*schedule, *week.extras]) for demand in demands]
    sizes = [list(room.values()) for room in rooms]
    packers = [Packer(d.items, own, sum(own)) for d, own in zip(demands, sizes, strict=True)]
    # Every discipline gets the cheap steps before any gets the dear one.
    for effort in (Effort.FIT, Effort.DIVE, Effort.EXACT):
        brackets = [p.narrow(own, effort, budget) for p, own in zip(packers, sizes, strict=True)]
    uppers = [bracket.upper for bracket in brackets]
    fillings = list(map(arranged, demands, rooms, brackets))
    return Solution(schedule, fillings, -1 if -1 in uppers else sum(uppers))


def choose_and_fill(
    week: Week, demands: Sequence[Demand], budget: Budget
) -> tuple[Solution | None, int]:
    """(2) to (16): the best solution found, and the bound, which is -1 if there is no plan."""
    tables = [Shares(week, demand) for demand in demands]
    pinned = pinned_sessions(week, demands)
    free = week.policy.max_distance is None
    for grain in (Grain.WEEK, Grain.DAY) if free else (Grain.REFERENCE,):
        rooms = RoomModel(week, pinned, grain)
        master = Master(rooms, tables, budget)
        master.search(budget.share(0.8))
        if (choice := master.best) is None:
            break
        wanted = {
            (table.demand.discipline, size): int(count)
            for table, at in zip(tables, choice.shares, strict=True)
            for size, count in zip(table.sizes, table.counts[at], strict=True)
        }
        schedule = lay_out(week, demands, wanted, week.capacity, budget, None if free else rooms)
        if schedule is None and grain is not Grain.WEEK:
            schedule = rooms.schedule(choice.values)
        if schedule is not None:
            left = [demand.room_left(week, [*schedule, *week.extras]) for demand in demands]
            fillings = list(map(arranged, demands, left, choice.brackets))
            return Solution(schedule, fillings, master.bound), master.bound
        if budget.spent:
            break
    return None, master.bound
