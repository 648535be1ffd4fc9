"""A valid schedule at once, for a week whose time ran out before the search found one."""

from collections import defaultdict
from collections.abc import Sequence

from planner.model.schedule import Schedule
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, pinned_sessions
from planner.solve.base.scip import optimise
from planner.solve.schedule.rooms import room_models
from planner.timetable.week import Week


def fallback_schedule(week: Week, demands: Sequence[Demand], budget: Budget) -> Schedule | None:
    """Share the half-days out as if cases could be cut at will. None if the rules allow none."""
    *_, rooms = room_models(week, pinned_sessions(week, demands))
    program = rooms.program
    half_day = max(1, max(map(week.theatre.capacity, week.theatre.sessions.values())) // 2)
    for demand in demands:
        worths, slots = defaultdict[int, int](int), 0
        for item in demand.items:
            worths[slots // half_day] += item.points + 2
            slots += item.slots
        steps = (program.variable("", gain=worth, whole=False) for worth in worths.values())
        held = rooms.free_half_days(demand.discipline)
        program.row("", {**dict.fromkeys(steps, -1), **held}, least=0)
        for at in held:
            program.set_gain(at, -1)
    values = optimise(program, budget.unlimited(), settings={"limits/gap": 0.01}).values
    return None if values is None else rooms.schedule(values)
