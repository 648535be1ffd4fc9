"""Lay the chosen sessions out over rooms and days, as close to the reference as they can be."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from planner.model.schedule import HALVES_OF, Schedule, Session
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, slots_of
from planner.solve.base.program import Program, total
from planner.solve.base.tree import optimise_small
from planner.solve.schedule.rooms import Grain, RoomModel, Sort
from planner.timetable.schedule_checker import broken_schedule_rules


def lay_out(
    solved: RoomModel,
    values: Sequence[float],
    demands: Sequence[Demand],
    wanted: Mapping[tuple[str, Sort], int],
    sort_of: Callable[[Session], Sort],
    budget: Budget,
) -> Schedule | None:
    """A schedule with at least the wanted sessions, which the `values` of `solved` hold.

    What nobody wants stays as the reference has it. The result is None only if `solved` merged
    days, and its counts have no layout or there is no time to find one.
    """
    week, pinned = solved.week, solved.pinned
    if week.reference is not None and pinned <= week.reference:
        held = Counter((s.discipline, sort_of(s)) for s in week.reference - pinned)
        enough = all(held[key] >= count for key, count in wanted.items())
        if enough and not broken_schedule_rules(week, week.reference):
            return week.reference

    rooms = solved
    if solved.grain is not Grain.REFERENCE:
        rooms = RoomModel(week, pinned, Grain.REFERENCE, solved.setting)
    program, of_sort = rooms.program.copy(), rooms.free_by(sort_of)
    for (code, sort), count in wanted.items():
        if count:
            program.row(f"wanted[{code},{sort}]", total(of_sort[code, sort]), least=count)
    if week.reference is None:
        _open_early(program, rooms, demands)
    else:
        _keep_the_reference(program, rooms)
    if (closest := optimise_small(program, budget, gap=0.999).values) is not None:
        return rooms.schedule(closest)
    return None if solved.grain is Grain.WEEK else solved.schedule(values)


def _keep_the_reference(program: Program, rooms: RoomModel) -> None:
    """Keep the most half-days, and then open no others without need."""
    kept, weight = rooms.kept(), rooms.half_days + 1
    for session, at in rooms.sessions.items():
        program.set_gain(at, weight * kept.get(at, 0) - len(HALVES_OF[session.kind]))


def _open_early(program: Program, rooms: RoomModel, demands: Sequence[Demand]) -> None:
    """With no reference, open few sessions and early ones; but enough for cases that score 0."""
    week = rooms.week
    for session, at in rooms.sessions.items():
        program.set_gain(at, -len(HALVES_OF[session.kind]) * (7 + session.day) - 1)
    per_half = min(
        (week.capacity(s) / len(HALVES_OF[s.kind]) for s in rooms.sessions if week.capacity(s)),
        default=1,
    )
    for demand in demands:
        if not all(item.points for item in demand.items):
            code = demand.discipline
            halves = math.ceil(slots_of(demand.items) / per_half)
            used = program.variable(f"useful[{code}]", halves, gain=30)
            program.row(f"useful[{code}]", {**rooms.free_half_days(code), used: -1}, least=0)
