"""Lay the chosen sessions out over rooms and days, as close to the reference as they can be."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TypeVar

from planner.model.schedule import HALVES_OF, Schedule, Session
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, pinned_sessions
from planner.solve.base.program import Program, total
from planner.solve.base.scip import optimise
from planner.solve.schedule.rooms import Grain, RoomModel
from planner.week.checker import broken_schedule_rules
from planner.week.rules import Week

#: What makes sessions interchangeable to the caller: their capacity, or their kind.
Sort = TypeVar("Sort", bound=Hashable)


def lay_out(
    week: Week,
    demands: Sequence[Demand],
    wanted: Mapping[tuple[str, Sort], int],
    sort_of: Callable[[Session], Sort],
    budget: Budget,
    rooms: RoomModel | None = None,
) -> Schedule | None:
    """A schedule with at least the wanted sessions; None if there is none, or no time.

    What nobody wants stays as the reference has it. `rooms` is a model at `Grain.REFERENCE`.
    """
    pinned = pinned_sessions(week, demands)
    if week.reference is not None and pinned <= week.reference:
        held = Counter((s.discipline, sort_of(s)) for s in week.reference - pinned)
        enough = all(held[key] >= count for key, count in wanted.items())
        if enough and not broken_schedule_rules(week, week.reference):
            return week.reference

    rooms = rooms or RoomModel(week, pinned, Grain.REFERENCE)
    program = rooms.program.copy()
    of_sort: defaultdict[tuple[str, Sort], list[int]] = defaultdict(list)
    for session, at in rooms.free_sessions():
        of_sort[session.discipline, sort_of(session)].append(at)
    for key, count in wanted.items():
        if count:
            program.row(f"wanted[{key[0]},{key[1]}]", total(of_sort[key]), least=count)
    if week.reference is None:
        _open_early(program, rooms, demands)
    else:
        _keep_the_reference(program, rooms)
    values = optimise(program, budget, gap=0.999).values
    return None if values is None else rooms.schedule(values)


def _keep_the_reference(program: Program, rooms: RoomModel) -> None:
    """Keep the most half-days, and then open no others without need."""
    kept, places = rooms.kept(), 2 * len({place[:2] for place in rooms.week.offered})
    for session, at in rooms.sessions.items():
        program.set_gain(at, (places + 1) * kept.get(at, 0) - len(HALVES_OF[session.kind]))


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
            halves = math.ceil(sum(item.slots for item in demand.items) / per_half)
            used = program.variable(f"useful[{code}]", halves, gain=30)
            terms = {
                at: len(HALVES_OF[s.kind])
                for s, at in rooms.free_sessions()
                if s.discipline == code
            }
            program.row(f"useful[{code}]", {**terms, used: -1}, least=0)
