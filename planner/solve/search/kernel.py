"""Ruin and recreate under annealing, on arrays. It knows amounts and limits, and no rule.

A *gap* is free time in one session, and an *option* is a case in a gap. This is plain Python that
numba can compile, and it gives the same result either way. It allocates nothing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Table = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

#: A move touches at most so many gaps.
MOST_GAPS = 8
#: Of a hundred moves, so many force a waiting case in, and so many a booked one elsewhere.
_FORCED, _RELOCATED = 20, 20
#: Of a hundred cases that fit, a refill passes over up to so many; and so many of those that would
#: leave time that nobody can use.
_MOST_BLINK, _WASTEFUL_BLINK = 40, 70
#: Of a hundred gaps that join a move, so many are chosen for a limit that they share.
_BY_LIMIT = 35
_MODULUS = 2**31 - 1
_TOLERANCE = 1e-6
#: The counters in `State.now`: the random seed, the move's steps and gaps, what it has gained in
#: claims and in points, and the work done so far.
SEED, STEPS, GAPS, CLAIMS, POINTS, WORK = range(6)


class Options(NamedTuple):
    """Each gap's options stand together, the most pressing first.

    An array whose name ends in `_at` says where each item's entries begin in the arrays after it.
    """

    case: Ints
    gap: Ints
    slots: Ints
    points: Ints
    #: One claim outweighs any points.
    claims: Ints
    #: The gap's next option that takes fewer slots.
    shorter: Ints
    options_at: Ints
    spends_at: Ints
    spent_row: Ints
    spent_amount: Floats
    holds_at: Ints
    hold: Ints
    hold_row: Ints
    choices_at: Ints
    case_choice: Ints
    users_at: Ints
    row_user: Ints
    #: By gap, the fewest slots of any option.
    shortest: Ints


class State(NamedTuple):
    #: By case, its option, or -1 while it waits.
    chosen: Ints
    #: By gap: its free slots, its number of options, and those options.
    free: Ints
    size: Ints
    inside: Table
    #: By row, what is left. By hold, how many cases need it.
    left: Floats
    wanted: Ints
    #: The steps of the move in hand, as an option or, for one taken out, -1 less it; and its gaps.
    steps: Ints
    touched: Ints
    now: Ints


def draw(state: State, below: int) -> int:
    """Lehmer's generator, which never leaves the range of a 64-bit integer."""
    state.now[SEED] = state.now[SEED] * 48271 % _MODULUS
    return int(state.now[SEED] * below >> 31)


def full_row(options: Options, state: State, option: int) -> int:
    """A row of which too little is left for the option, or -1."""
    for at in range(options.holds_at[option], options.holds_at[option + 1]):
        hold = options.hold[at]
        if state.wanted[hold] == 0 and state.left[options.hold_row[hold]] < 1 - _TOLERANCE:
            return int(options.hold_row[hold])
    for at in range(options.spends_at[option], options.spends_at[option + 1]):
        if state.left[options.spent_row[at]] < options.spent_amount[at] - _TOLERANCE:
            return int(options.spent_row[at])
    return -1


def fits(options: Options, state: State, option: int) -> bool:
    if state.chosen[options.case[option]] >= 0:
        return False
    has_time = options.slots[option] <= state.free[options.gap[option]]
    return bool(has_time and full_row(options, state, option) < 0)


def uses(options: Options, option: int, row: int) -> bool:
    for at in range(options.holds_at[option], options.holds_at[option + 1]):
        if options.hold_row[options.hold[at]] == row:
            return True
    for at in range(options.spends_at[option], options.spends_at[option + 1]):
        if options.spent_row[at] == row:
            return True
    return False


def change(options: Options, state: State, option: int, sign: int) -> None:
    """Book the option, or with a `sign` of -1 take it out."""
    gap = options.gap[option]
    for at in range(options.holds_at[option], options.holds_at[option + 1]):
        hold = options.hold[at]
        state.wanted[hold] += sign
        if state.wanted[hold] == (1 if sign > 0 else 0):
            state.left[options.hold_row[hold]] -= sign
    for at in range(options.spends_at[option], options.spends_at[option + 1]):
        state.left[options.spent_row[at]] -= sign * options.spent_amount[at]
    if sign > 0:
        state.inside[gap, state.size[gap]] = option
    else:
        place = 0
        while state.inside[gap, place] != option:
            place += 1
        state.inside[gap, place] = state.inside[gap, state.size[gap] - 1]
    state.size[gap] += sign
    state.free[gap] -= sign * options.slots[option]
    state.chosen[options.case[option]] = option if sign > 0 else -1
    state.now[WORK] += 8


def step(options: Options, state: State, option: int, sign: int) -> None:
    """A change that can be undone."""
    change(options, state, option, sign)
    state.steps[state.now[STEPS]] = option if sign > 0 else -1 - option
    state.now[STEPS] += 1
    state.now[CLAIMS] += sign * options.claims[option]
    state.now[POINTS] += sign * options.points[option]


def touch(state: State, gap: int) -> bool:
    """Make the gap part of the move, unless the move is as large as it may be."""
    for at in range(state.now[GAPS]):
        if state.touched[at] == gap:
            return True
    if state.now[GAPS] == MOST_GAPS:
        return False
    state.touched[state.now[GAPS]] = gap
    state.now[GAPS] += 1
    return True


def settle(options: Options, state: State, keep: bool) -> None:
    """End the move, and unless it is to be kept, undo it."""
    if not keep:
        for at in range(state.now[STEPS] - 1, -1, -1):
            made = state.steps[at]
            change(options, state, made if made >= 0 else -1 - made, -1 if made >= 0 else 1)
    state.now[STEPS] = state.now[GAPS] = state.now[CLAIMS] = state.now[POINTS] = 0


def refill(options: Options, state: State, gap: int, blink: int, needed: float) -> None:
    """Book the most pressing cases that fit, passing over `blink` in a hundred.

    It gives up once the move can no longer gain the points that are `needed`.
    """
    option, end, shortest = (
        options.options_at[gap],
        options.options_at[gap + 1],
        options.shortest[gap],
    )
    work = 0
    while option < end and state.free[gap] >= shortest:
        work += 1
        rest = state.free[gap] - options.slots[option]
        if rest < 0:
            option = options.shorter[option]
            continue
        if state.chosen[options.case[option]] < 0:
            hope = (
                state.now[POINTS] + options.points[option] / options.slots[option] * state.free[gap]
            )
            if hope < needed and options.claims[option] == 0 and state.now[CLAIMS] <= 0:
                break
            work += 2
            if full_row(options, state, option) < 0:
                chance = _WASTEFUL_BLINK if blink and 0 < rest < shortest else blink
                if draw(state, 100) >= chance:
                    step(options, state, option, 1)
        option += 1
    state.now[WORK] += work


def any_inside(state: State, gap: int) -> int:
    return int(state.inside[gap, draw(state, state.size[gap])])


def any_choice(options: Options, state: State, case: int) -> int:
    first = options.choices_at[case]
    return int(options.case_choice[first + draw(state, options.choices_at[case + 1] - first)])


def related(options: Options, state: State, option: int) -> int:
    """A gap that could take the option's case, or now and then one that spends the same limit."""
    first, rows = (
        options.spends_at[option],
        options.spends_at[option + 1] - options.spends_at[option],
    )
    if rows and draw(state, 100) < _BY_LIMIT:
        user = user_of(options, state, options.spent_row[first + draw(state, rows)])
        return int(options.gap[user])
    if draw(state, 8) == 0:
        return draw(state, len(state.free))
    return int(options.gap[any_choice(options, state, options.case[option])])


def ruin(options: Options, state: State, gap: int) -> None:
    """Take some cases out of the gap, and out of up to two others that are related to it."""
    touch(state, gap)
    for _ in range(draw(state, 3) if state.size[gap] else 0):
        touch(state, related(options, state, any_inside(state, gap)))
    whole = draw(state, 6) == 0
    for at in range(state.now[GAPS]):
        count = state.size[state.touched[at]]
        for _ in range(count if whole else min(count, 1 + draw(state, 4))):
            step(options, state, any_inside(state, state.touched[at]), -1)


def user_of(options: Options, state: State, row: int) -> int:
    """Any booked option that uses the row, or -1."""
    first, gaps = options.users_at[row], options.users_at[row + 1] - options.users_at[row]
    start = draw(state, gaps)
    for turn in range(gaps):
        gap = options.row_user[first + (start + turn) % gaps]
        offset = draw(state, state.size[gap])
        for place in range(state.size[gap]):
            option = state.inside[gap, (offset + place) % state.size[gap]]
            state.now[WORK] += 2
            if uses(options, option, row):
                return int(option)
    return -1


def least_pressing(options: Options, state: State, gap: int) -> int:
    last = -1
    for place in range(state.size[gap]):
        last = max(last, state.inside[gap, place])
    return last


def force(options: Options, state: State, option: int, by_chance: bool) -> bool:
    """Book the option, and take out whoever is in its way. False if that cannot be done."""
    gap, before = options.gap[option], state.chosen[options.case[option]]
    touch(state, gap)
    if before >= 0:
        touch(state, options.gap[before])
        step(options, state, before, -1)
    while True:
        row = full_row(options, state, option)
        if row < 0 and state.free[gap] >= options.slots[option]:
            step(options, state, option, 1)
            return True
        if not by_chance:
            other = least_pressing(options, state, gap)
        elif row >= 0:
            other = user_of(options, state, row)
        else:
            other = any_inside(state, gap)
        if other < 0 or not touch(state, options.gap[other]):
            return False
        step(options, state, other, -1)


def any_waiting(options: Options, state: State, gap: int) -> int:
    """One of the gap's more pressing options whose case waits, or -1."""
    skip = draw(state, 1 + draw(state, 30))
    for option in range(options.options_at[gap], options.options_at[gap + 1]):
        state.now[WORK] += 1
        if state.chosen[options.case[option]] < 0:
            skip -= 1
            if skip < 0:
                return option
    return -1


def gains(state: State, needed: float) -> bool:
    return bool(state.now[CLAIMS] > 0 or (state.now[CLAIMS] == 0 and state.now[POINTS] >= needed))


def anneal(options: Options, state: State, gaps: Ints, heat: Floats, until: int) -> None:
    """Make moves from these gaps, until so much work is done. `heat` is each gap's usual loss."""
    while state.now[WORK] < until:
        state.now[WORK] += 10
        gap, kind, possible = gaps[draw(state, len(gaps))], draw(state, 100), True
        if kind < _FORCED:
            option = any_waiting(options, state, gap)
            possible = option >= 0 and force(options, state, option, True)
        elif kind < _FORCED + _RELOCATED and state.size[gap]:
            option = any_choice(options, state, options.case[any_inside(state, gap)])
            possible = options.gap[option] != gap and force(options, state, option, True)
        else:
            ruin(options, state, gap)
        needed = heat[gap] * math.log((1 + draw(state, 2**20)) / 2**20)
        last, blink = state.now[GAPS] - 1, 1 + draw(state, _MOST_BLINK)
        for at in range(last + 1 if possible else 0):
            refill(options, state, state.touched[at], blink, needed if at == last else -math.inf)
        settle(options, state, possible and gains(state, needed))


def seat(options: Options, state: State, turns: Ints) -> None:
    """First fit: book each of these options that still fits."""
    for option in turns:
        if fits(options, state, option):
            change(options, state, option, 1)


def polish(options: Options, state: State) -> None:
    """Book each waiting case that gains by taking the place of less pressing ones in one gap."""
    improved = True
    while improved:
        improved = False
        for gap in range(len(state.free)):
            refill(options, state, gap, 0, -math.inf)
            settle(options, state, True)
            for option in range(options.options_at[gap], least_pressing(options, state, gap)):
                if state.chosen[options.case[option]] < 0:
                    possible = force(options, state, option, False)
                    if possible:
                        refill(options, state, gap, 0, 1)
                    better = possible and gains(state, 1)
                    settle(options, state, better)
                    improved |= better
