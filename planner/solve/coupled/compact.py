"""The compact model: a variable for each case and session. Exact, but quick only when small."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from planner.solve.base.budget import Budget
from planner.solve.base.demand import Filling, points_of
from planner.solve.base.program import Program, total
from planner.solve.base.scip import optimise
from planner.solve.base.solution import IMPOSSIBLE
from planner.solve.coupled.columns import Column, Holders, Offer, Option
from planner.solve.coupled.problem import Problem

Gain = Callable[[Option], float]
#: One session's variables, with the option that each stands for.
Books = dict[int, Option]


class Found(NamedTuple):
    """`bound` is `IMPOSSIBLE` if it is proven that there is no such plan."""

    filling: Filling | None
    bound: float
    proven: bool

    @property
    def points(self) -> int:
        return points_of(self.filling or {})


def solve_compact(
    problem: Problem, gain: Gain, budget: Budget, nodes: int = -1, above: float | None = None
) -> Found:
    """The best plan that gains more than `above`, within so many `nodes`."""
    program, sessions = compact_program(problem, gain)
    while True:
        limit = {"limits/nodes": nodes}
        result = optimise(program, budget, lean=False, above=above, settings=limit)
        if (values := result.values) is None:
            return Found(None, IMPOSSIBLE if result.impossible else result.bound, result.proven)
        chosen = [{at: books[at] for at in books if values[at] > 0.5} for _, books in sessions]
        columns = [
            Column(offer, tuple(books.values()))
            for (offer, _), books in zip(sessions, chosen, strict=True)
        ]
        # Rarely, the hours suffice and still the cases have no order.
        if not (untimed := problem.without_an_order(columns)):
            schedule = problem.rooms.schedule(values) if problem.rooms else problem.schedule
            filling = problem.filling(schedule or frozenset(), (c for c in columns if c.options))
            return Found(filling, result.bound, result.proven)
        together = [variable for at in untimed for variable in chosen[at]]
        program.row("no_order", total(together), most=len(together) - 1)


def compact_program(problem: Problem, gain: Gain) -> tuple[Program, list[tuple[Offer, Books]]]:
    """The program, and the variables of each session that it may hold."""
    program, sessions = problem.program.copy(), []
    loads = defaultdict[int, dict[int, float]](dict)
    for offer in (offer for offer in problem.offers if offer.options):
        for _ in range(round(program.variables[offer.count].most)):
            books = {
                program.variable("books", gain=gain(option)): option for option in offer.options
            }
            sessions.append((offer, books))
            for row, at in _session_rules(program, offer, books).items():
                loads[row][at] = 1
            for at, option in books.items():
                for row, amount in option.loads:
                    loads[row][at] = amount
    for row, terms in loads.items():
        program.rows[row] = program.rows[row]._replace(terms={**program.rows[row].terms, **terms})
    program.rows = [row for row in program.rows if row.terms or row.least > 0]
    return program, sessions


def _session_rules(program: Program, offer: Offer, books: Books) -> dict[int, int]:
    """One session's own rows. Returns, by link row, whether it is held and what it holds."""
    held, capacity = program.variable("held", priority=2), offer.session.capacity
    slots = {at: option.item.slots for at, option in books.items()}
    program.row("capacity", {**slots, held: -capacity}, most=0)
    needing, terms = defaultdict[Holders, list[int]](list), defaultdict[int, dict[int, float]](dict)
    for at, option in books.items():
        for row, amount in option.loads:
            terms[row][at] = amount
        for hold in option.holds:
            needing[hold].append(at)
    links = {offer.link: held}
    for hold, cases in needing.items():
        holds = links[hold.link] = program.variable("holds", priority=1)
        program.row("hold", {**{at: slots[at] for at in cases}, holds: -capacity}, most=0)
        for at in cases:
            program.row("needs", {at: 1, holds: -1}, most=0)
        for row in hold.units:
            terms[row][holds] = 1
    for row, most in offer.private.items():
        program.row("private", {**terms[row], held: -most}, most=0)
    return links
