"""The search's options as an integer program, for the few claims that are worth a proof."""

from collections import defaultdict

import numpy as np

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.base.scip import optimise
from planner.solve.search.kernel import Ints, Options, State

#: Limits of work, so that the answer is the same on every machine.
_MOST_OPTIONS, _NODES = 6000, 500
#: With more options than this, asking also that few change places takes several times as long.
_FEW = 400


def most_claims(options: Options, empty: State, chosen: Ints, claims: range) -> Ints | None:
    """Options that win more of the `claims` than those `chosen`, or None if none are found.

    A case that has been chosen with a higher claim keeps one as high.
    """
    held = np.append(options.claims, 0)[chosen]
    higher = held[options.case] >= claims.stop
    wanted = (options.claims >= claims.start) & (options.claims < claims.stop) & ~higher
    taking_part = np.flatnonzero(wanted | (higher & (options.claims >= held[options.case])))
    if (options.claims <= held[options.case])[wanted].all() or len(taking_part) > _MOST_OPTIONS:
        return None
    # One claim outweighs all who stay where they are.
    is_chosen, is_small = chosen[options.case] == np.arange(len(wanted)), len(taking_part) <= _FEW
    program, unit = Program(), 1 + is_small * len(chosen)
    gains = unit * wanted * (options.claims // claims.start) + is_small * is_chosen
    cases, gaps, rows = (defaultdict[int, dict[int, float]](dict) for _ in range(3))
    holders = defaultdict[int, list[int]](list)
    for option in taking_part.tolist():
        books = program.variable("books", gain=int(gains[option]))
        cases[options.case[option]][books] = 1
        gaps[options.gap[option]][books] = int(options.slots[option])
        for at in range(options.spends_at[option], options.spends_at[option + 1]):
            rows[options.spent_row[at]][books] = float(options.spent_amount[at])
        for hold in options.hold[options.holds_at[option] : options.holds_at[option + 1]]:
            if not empty.wanted[hold]:
                holders[hold].append(books)
    for hold, variables in holders.items():
        holds = program.variable("holds", priority=1)
        rows[int(options.hold_row[hold])][holds] = 1
        program.row("needs", total(variables) | {holds: -len(variables)}, most=0)
    for case, terms in cases.items():
        program.row("once", terms, least=int(held[case] >= claims.stop), most=1)
    for gap, terms in gaps.items():
        program.row("time", terms, most=int(empty.free[gap]))
    for row, terms in rows.items():
        program.row("limit", terms, most=max(0, float(empty.left[row])))
    more = (int(gains[is_chosen].sum()) // unit + 1) * unit - 0.5
    limit = {"limits/nodes": _NODES}
    found = optimise(program, Budget().unwatched(), lean=False, above=more, settings=limit)
    if found.values is None:
        return None
    return taking_part[np.array(found.values[: len(taking_part)]) > 0.5]
