"""A valid schedule at once, for a week whose time ran out before the search found one."""

from collections import defaultdict
from collections.abc import Sequence

from planner.model.schedule import HALVES_OF, Schedule
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, pinned_sessions
from planner.solve.base.scip import optimise
from planner.solve.schedule.rooms import Grain, RoomModel
from planner.week.rules import Week


def rough_schedule(week: Week, demands: Sequence[Demand], budget: Budget) -> Schedule | None:
    """Share the half-days out as if cases could be cut at will. None if the rules allow none."""
    grain = Grain.DAY if week.policy.max_distance is None else Grain.REFERENCE
    rooms = RoomModel(week, pinned_sessions(week, demands), grain)
    program = rooms.program
    held: defaultdict[str, dict[int, float]] = defaultdict(dict)
    for session, at in rooms.free_sessions():
        held[session.discipline][at] = -len(HALVES_OF[session.kind])
        program.set_gain(at, -1)
    half_day = max(1, max(map(week.theatre.capacity, week.theatre.sessions.values())) // 2)
    for demand in demands:
        worths, slots = defaultdict[int, int](int), 0
        for item in demand.items:
            worths[slots // half_day] += item.points + 2
            slots += item.slots
        steps = (program.variable("", gain=worth, whole=False) for worth in worths.values())
        program.row("", {**dict.fromkeys(steps, 1), **held[demand.discipline]}, most=0)
    values = optimise(program, budget.unlimited(), settings={"limits/gap": 0.01}).values
    return None if values is None else rooms.schedule(values)
