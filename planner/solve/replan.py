"""Replanning: keep as many booked patients in their session as possible, then gain the most."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from heapq import nlargest
from itertools import accumulate

from planner.model.schedule import Session
from planner.solve.base.budget import Budget
from planner.solve.base.demand import (
    Demand,
    Filling,
    Free,
    Item,
    each_filled,
    keeps_promises,
    points_of,
    slots_of,
)
from planner.solve.base.program import Program, total
from planner.solve.base.reduced_costs import ReducedCosts
from planner.solve.base.scip import PSEUDOCOSTS, LinearProgram
from planner.solve.base.solution import IMPOSSIBLE, Solution, floored
from planner.solve.base.tree import optimise_small
from planner.solve.exact import fill_exactly
from planner.solve.packing.by_duration import CasesByDuration
from planner.solve.packing.first_fit import topped_up
from planner.solve.printed import replan_printed
from planner.timetable.week import Week

_FEW_CUTS = PSEUDOCOSTS | {
    "separating/maxroundsroot": 15,
    "presolving/maxrestarts": 0,
    "propagating/probing/maxprerounds": 0,
}


def refill(
    week: Week,
    demands: Sequence[Demand],
    places: Mapping[str, Session],
    budget: Budget,
    *,
    printed: bool,
) -> Solution:
    """Fill the reference's sessions. `places` gives, by case id, where a case could stay."""
    schedule, found, hard = week.reference or frozenset(), {}, []
    for demand in demands:
        free = demand.free_slots(week, schedule)
        staying: Filling = {session: [] for session in free}
        for item in demand.items:
            if (place := places.get(item.case.case_id)) in staying:
                staying[place].append(item)
        fits = not printed and all(slots_of(staying[s]) <= slots for s, slots in free.items())
        if own := fits and _keep_all(week, demand, staying, budget.portion(0.5)):
            found[demand.discipline] = own
        else:
            hard.append((demand, staying, free))
    method = replan_printed if printed else _keep_most
    for done, problem in enumerate(sorted(hard, key=lambda own: len(own[0].items))):
        # Most need little time, so each may have twice an even part. The longest list comes last.
        own_time = budget.portion(2 / (len(hard) - done + 1))
        found[problem[0].discipline] = method(*problem, own_time)
    filling = each_filled(
        week, demands, schedule, lambda own, free: topped_up(own, free, found[own.discipline][0])
    )
    return Solution(schedule, filling, sum(bound for _, bound in found.values()))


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
    demand: Demand, staying: Filling, free: Free, budget: Budget
) -> tuple[Filling, float]:
    """Solve twice: for the most who stay, and then for the value."""
    needed = [item for item in demand.items if item.case.must_do]
    loads = {s: [0, *accumulate(sorted(i.slots for i in own))] for s, own in staying.items()}
    could_stay = {s: sum(load <= free[s] for load in loads[s]) - 1 for s in free}
    counting = _Moves(staying, free, needed, free)
    for session, most_staying in could_stay.items():
        counting.program.row(f"kept[{session}]", counting.kept(session), most=most_staying)
    for at in counting.stays.values():
        counting.program.set_gain(at, 1)
    # Not cut short: no patient loses a place for want of time. This solve is tiny.
    most = optimise_small(counting.program, budget.unlimited(), cuts_after=20, gap=0.999)
    if most.values is None:
        return {}, IMPOSSIBLE
    first, kept = counting.filling(most.values), round(most.objective)

    # Those who must leave a session, and the few `more` who may, limit the time that it can offer.
    more, booked = sum(could_stay.values()) - kept, [i for own in staying.values() for i in own]
    offered = {s: free[s] - loads[s][max(0, could_stay[s] - more)] for s in free}
    slots = sum(free[s] - loads[s][could_stay[s]] for s in free)
    slots += sum(nlargest(more, (item.slots for item in booked)))
    waiting = (item for item in demand.items if item.rank not in counting.stays)
    movable = CasesByDuration(waiting, max(offered.values(), default=0), slots).items + booked

    moves = _Moves(staying, free, movable, offered)
    program, urgent = moves.program, {item.slots for item in needed}
    program.row("kept", total(moves.stays.values()), least=kept)
    for session, items in staying.items():
        stays, count = moves.kept(session), could_stay[session]
        program.row(f"kept[{session}]", stays, least=count - more, most=count)
        if not more and count == len(items) - 1:
            moves.one_leaves(session, free[session] - slots_of(items))
        if not any(item.case.must_do for item in items):
            # The only reason for more to leave is a must-do case that joins.
            joins = total((at for n, at in moves.joins[session].items() if n in urgent), more)
            program.row(f"reason[{session}]", stays | joins, least=count)
    points = {item.rank: item.points for item in movable}
    for rank, at in (*moves.stays.items(), *moves.takes.items()):
        program.set_gain(at, points[rank])
    # Cuts settle a session that is too short at once, and only slow the search for room.
    cuts_after = 10 if sum(could_stay.values()) < len(booked) else 2000
    lp = LinearProgram(program, max(points.values(), default=1))
    prices = () if lp.solve(budget.unlimited(), dual=True) is None else lp.prices()
    costs, floor = ReducedCosts(program, prices), points_of(first) + 0.25
    best = costs.optimise(budget, floor, math.inf, 0.25, cuts_after, _FEW_CUTS, deep=True)
    filling = max(first, moves.filling(best.values) if best.values else {}, key=points_of)
    return filling, max(points_of(filling), floored(min(best.bound, costs.bound + costs.error)))


class _Moves:
    """Who stays, and who else is booked. Sessions only count those of each duration who join."""

    def __init__(
        self, staying: Filling, free: Free, movable: Sequence[Item], offered: Free
    ) -> None:
        self._staying, self._movable, self.program = staying, movable, Program()
        variable, row = self.program.variable, self.program.row
        booked = (item for items in staying.values() for item in items)
        #: The variables of the cases by rank, and of the sessions by duration.
        self.stays = {item.rank: variable(f"stay[{item.rank}]", priority=1) for item in booked}
        self.takes = {item.rank: variable(f"take[{item.rank}]") for item in movable}
        taken = defaultdict(list)
        for rank, slots, _, case in movable:
            taken[slots].append(self.takes[rank])
            ways = total(own[rank] for own in (self.stays, self.takes) if rank in own)
            row(f"once[{rank}]", ways, least=int(case.must_do), most=1)
        self.joins = {
            session: {n: variable(f"join[{session},{n}]", most // n) for n in taken if n <= most}
            for session, most in offered.items()
        }
        for session, joins in self.joins.items():
            load = {self.stays[item.rank]: item.slots for item in staying[session]}
            load |= {at: slots for slots, at in joins.items()}
            row(f"capacity[{session}]", load, most=free[session])
        for slots, takes in taken.items():
            placed = total(own[slots] for own in self.joins.values() if slots in own)
            row(f"placed[{slots}]", placed | total(takes, -1), least=0, most=0)

    def kept(self, session: Session) -> dict[int, float]:
        return total(self.stays[item.rank] for item in self._staying[session])

    def one_leaves(self, session: Session, spare: int) -> None:
        """Tighten the LP: only so many cases of `n` slots or more fit in the one gap that opens."""
        joins, items = self.joins[session], self._staying[session]
        for n in joins:
            fit = {self.stays[item.rank]: (spare + item.slots) // n for item in items}
            terms = {at: slots // n for slots, at in joins.items()} | fit
            terms = {at: factor for at, factor in terms.items() if factor}
            self.program.row(f"gap[{session},{n}]", terms, most=sum(fit.values()))

    def filling(self, values: Sequence[float]) -> Filling:
        queues, filling = defaultdict(list), {}
        for item in sorted(self._movable, reverse=True):
            if values[self.takes[item.rank]] > 0.5:
                queues[item.slots].append(item)
        for session, joining in self.joins.items():
            kept = [item for item in self._staying[session] if values[self.stays[item.rank]] > 0.5]
            added = [queues[n].pop() for n, at in joining.items() for _ in range(round(values[at]))]
            filling[session] = kept + added
        return filling
