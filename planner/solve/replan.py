"""Replanning: keep as many booked patients in their session as possible, then gain the most."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from planner.model.schedule import Session
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, Filling, Free, keeps_promises, points_of, slots_of
from planner.solve.base.program import total
from planner.solve.base.scip import optimise
from planner.solve.base.solution import IMPOSSIBLE, Solution, floored
from planner.solve.exact import fill_exactly
from planner.solve.packing.by_duration import CasesByDuration
from planner.solve.packing.first_fit import topped_up
from planner.solve.printed import PrintedModel
from planner.week.rules import Week


def refill(
    week: Week,
    demands: Sequence[Demand],
    places: Mapping[str, Session],
    budget: Budget,
    *,
    printed: bool,
) -> Solution:
    """Fill the reference's sessions. `places` gives, by case id, where a case could stay."""
    schedule, filling, bounds = week.reference or frozenset(), Filling(), []
    for demand in demands:
        free = demand.free_slots(week, schedule)
        staying: Filling = {session: [] for session in free}
        for item in demand.items:
            if (place := places.get(item.case.case_id)) in staying:
                staying[place].append(item)
        fits = not printed and all(slots_of(staying[s]) <= slots for s, slots in free.items())
        found = _keep_all(week, demand, staying, budget) if fits else None
        own, bound = found or _keep_most(demand, staying, free, budget, reduced=not printed)
        filling |= topped_up(demand, free, own)
        bounds.append(bound)
    return Solution(schedule, filling, sum(bounds))


def _keep_all(
    week: Week, demand: Demand, staying: Filling, budget: Budget
) -> tuple[Filling, float] | None:
    """The usual case: everyone can stay, so they are as good as pinned."""
    stay = {item.rank for items in staying.values() for item in items}
    rest = replace(
        demand,
        items=tuple(item for item in demand.items if item.rank not in stay),
        pinned={s: [*demand.pinned.get(s, ()), *items] for s, items in staying.items()},
    )
    _, added, bound = fill_exactly(week, [rest], week.reference or frozenset(), budget)
    if not keeps_promises([rest], added):
        return None
    return {s: items + added[s] for s, items in staying.items()}, points_of(staying) + bound


def _keep_most(
    demand: Demand, staying: Filling, free: Free, budget: Budget, *, reduced: bool
) -> tuple[Filling, float]:
    """Solve the printed model (17) to (20) twice: for the most who stay, then for the value."""
    items = list(demand.items)
    stay = {item.rank for own in staying.values() for item in own}
    if reduced:
        others = (item for item in items if item.rank not in stay)
        useful = CasesByDuration(others, max(free.values(), default=0), sum(free.values())).items
        items = [item for item in items if item.rank in stay] + useful
    model = PrintedModel()
    model.assign(items, free)
    stays = {model.books[session, item] for session, own in staying.items() for item in own}
    counting = model.program.copy()
    for (_, item), at in model.books.items():
        counting.set_gain(at, at in stays)
        if reduced and item.rank not in stay and not item.case.must_do:
            counting.variables[at] = counting.variables[at]._replace(most=0)
    # Not cut short: no patient loses a place for want of time. This solve is tiny.
    most = optimise(counting, budget.unlimited(), lean=False)
    if most.values is None:
        return {}, IMPOSSIBLE
    model.program.row("stay", total(sorted(stays)), least=round(most.objective))
    start = {at: 1.0 for at, value in enumerate(most.values) if value > 0.5}
    best = optimise(model.program, budget, lean=False, start=start)
    bound = floored(min(best.bound, sum(item.points for item in items)))
    filling = model.filling(best.values or most.values)
    return filling, points_of(filling) if best.proven else bound
