"""Replanning: keep as many booked patients in their session as possible, then gain the most."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from planner.model.schedule import Schedule, Session
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, Filling, points_of
from planner.solve.base.program import total
from planner.solve.base.scip import optimise
from planner.solve.base.solution import Solution
from planner.solve.exact import fill_exactly
from planner.solve.packing.by_duration import Stock
from planner.solve.packing.first_fit import keeps_promises, topped_up
from planner.solve.packing.packer import floored
from planner.solve.printed import PrintedModel
from planner.week.rules import Week


def refill(
    week: Week,
    demands: Sequence[Demand],
    schedule: Schedule,
    places: Mapping[str, Session],
    budget: Budget,
    *,
    printed: bool,
) -> Solution:
    """`places` gives, by case id, the session in which the case could stay."""
    fillings, bounds = [], []
    for demand in demands:
        room = demand.room_left(week, [*schedule, *week.extras])
        staying: Filling = {session: [] for session in room}
        for item in demand.items:
            if (place := places.get(item.case.case_id)) in staying:
                staying[place].append(item)
        found = None if printed else _keep_all(week, demand, schedule, staying, room, budget)
        filling, bound = found or _keep_most(demand, staying, room, budget, reduced=not printed)
        fillings.append(topped_up(demand, room, filling))
        bounds.append(bound)
    return Solution(schedule, fillings, -1 if -1 in bounds else sum(bounds))


def _keep_all(
    week: Week,
    demand: Demand,
    schedule: Schedule,
    staying: Filling,
    room: Mapping[Session, int],
    budget: Budget,
) -> tuple[Filling, int] | None:
    """The usual case: everyone can stay, so they are as good as pinned."""
    if any(sum(item.slots for item in staying[s]) > slots for s, slots in room.items()):
        return None
    stay = {item.rank for items in staying.values() for item in items}
    rest = replace(
        demand,
        items=tuple(item for item in demand.items if item.rank not in stay),
        pinned={s: (*demand.pinned.get(s, ()), *items) for s, items in staying.items()},
    )
    solution = fill_exactly(week, [rest], schedule, budget)
    [added] = solution.fillings
    if not keeps_promises(rest, added):
        return None
    return {s: staying[s] + added[s] for s in room}, points_of(staying) + solution.bound


def _keep_most(
    demand: Demand, staying: Filling, room: Mapping[Session, int], budget: Budget, *, reduced: bool
) -> tuple[Filling, int]:
    """Two solves of (17) to (20): for the most who stay, and then for the value."""
    items = list(demand.items)
    stay = {item.rank for own in staying.values() for item in own}
    if reduced:
        others = (item for item in items if item.rank not in stay)
        useful = Stock(others, max(room.values(), default=0), sum(room.values())).items
        items = [item for item in items if item.rank in stay] + useful
    model = PrintedModel()
    model.assign(items, room)
    stays = {model.books[session, item] for session, own in staying.items() for item in own}
    counting = model.program.copy()
    for (_, item), at in model.books.items():
        counting.set_gain(at, at in stays)
        if reduced and item.rank not in stay and not item.case.must_do:
            counting.variables[at] = counting.variables[at]._replace(most=0)
    # Not cut short: no patient loses a place for want of time. This solve is tiny.
    most = optimise(counting, budget.unlimited(), lean=False)
    if most.values is None:
        return {}, -1
    model.program.row("stay", total(sorted(stays)), least=round(most.objective))
    start = {at: 1.0 for at, value in enumerate(most.values) if value > 0.5}
    best = optimise(model.program, budget, lean=False, start=start)
    bound = floored(min(best.bound, sum(item.points for item in items)))
    filling = model.filling(demand.discipline, best.values or most.values)
    return filling, points_of(filling) if best.proven else bound
