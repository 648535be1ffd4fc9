"""Each way to book a case in a gap, and what it would use, as the kernel's arrays."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from planner.model.cases import Case
from planner.rules.limits import Limits
from planner.rules.rule import Rule
from planner.solve.search.kernel import Flags, Floats, Ints, Options
from planner.timetable.week import OpenSession


class Gap(NamedTuple):
    """The free `slots` of a session."""

    session: OpenSession
    slots: int


#: Is given cases and gaps, by position and in pairs, and gives each pair's claims and points.
#: One claim outweighs any points, and a claim below 0 bars the pair.
Rating = Callable[[Ints, Ints], tuple[Ints, Ints]]


class _Uses(NamedTuple):
    """One rule's use for each option, as a position in lists of the uses that differ."""

    of_option: Ints
    barred: Ints
    rows: list[tuple[int, ...]]
    holds: list[tuple[int, ...]]
    amount_of_case: Floats


def _pairs(limits: Limits, cases: Sequence[Case], gaps: Sequence[Gap]) -> tuple[Ints, Ints, Ints]:
    """Each case, gap and slots such that the gap is long enough and of the case's discipline."""
    lengths = {case.duration_minutes: case for case in cases}
    slots_for = {minutes: limits.week.theatre.slots(case) for minutes, case in lengths.items()}
    slots = ints([slots_for[case.duration_minutes] for case in cases])
    queues = defaultdict(list)
    for number, case in enumerate(cases):
        queues[case.discipline].append(number)
    arrays = {code: ints(queue) for code, queue in queues.items()}
    queued = (arrays.get(gap.session.discipline, ints([])) for gap in gaps)
    fitting = [queue[slots[queue] <= gap.slots] for queue, gap in zip(queued, gaps, strict=True)]
    case_of = np.concatenate([ints([]), *fitting])
    return case_of, np.repeat(np.arange(len(gaps)), [len(each) for each in fitting]), slots[case_of]


def options_of(
    limits: Limits,
    cases: Sequence[Case],
    gaps: Sequence[Gap],
    rating: Rating,
    prices: Mapping[int, float] | None = None,
) -> Options:
    """With `prices`, by row, an option is worth less by the price of what it spends."""
    case, gap, slots = _pairs(limits, cases, gaps)
    claims, points = rating(case, gap)
    allowed, by_rule = claims >= 0, []
    for rule in (rule for rule in limits.rules if not rule.packed):
        if uses := _uses(limits, rule, cases, gaps, case, gap, allowed):
            allowed &= uses.barred[uses.of_option] == 0
            by_rule.append(uses)
    for uses in by_rule if prices else ():
        price = np.array([sum((prices or {}).get(row, 0) for row in rows) for rows in uses.rows])
        cost = price[uses.of_option] * uses.amount_of_case[case]
        points = np.maximum(0, points - cost).astype(np.int64)
    order = np.flatnonzero(allowed)
    order = order[np.lexsort((-points[order] / slots[order], -claims[order], gap[order]))]
    case, gap, slots = case[order], gap[order], slots[order]

    spender, row, holder, hold = ([ints([])] for _ in range(4))
    amount = [np.zeros(0)]
    for uses in by_rule:
        owners, entries = _spread(uses.rows, uses.of_option[order])
        spender.append(owners)
        row.append(entries)
        amount.append(uses.amount_of_case[case[owners]])
        owners, entries = _spread(uses.holds, uses.of_option[order])
        holder.append(owners)
        hold.append(entries)
    spenders, rows, holders, holds = map(np.concatenate, (spender, row, holder, hold))
    spends_at, by_spender = _grouped(spenders, len(case))
    holds_at, by_holder = _grouped(holders, len(case))
    hold_row = ints(limits.hold_rows)
    used = np.concatenate([rows, hold_row[holds]]) * len(gaps)
    users = np.unique(used + gap[np.concatenate([spenders, holders])])
    shortest = np.full(len(gaps), 2**31)
    np.minimum.at(shortest, gap, slots)
    options_at = _grouped(gap, len(gaps))[0]
    return Options(
        case,
        gap,
        slots,
        points[order],
        claims[order],
        _next_shorter(slots, options_at[gap + 1]),
        options_at,
        spends_at,
        rows[by_spender],
        np.concatenate(amount)[by_spender],
        holds_at,
        holds[by_holder],
        hold_row,
        *_grouped(case, len(cases)),
        _grouped(users // len(gaps), len(limits.most))[0],
        users % len(gaps),
        shortest,
    )


def ints(numbers: Sequence[int]) -> Ints:
    return np.array(numbers, np.int64)


def _uses(
    limits: Limits,
    rule: Rule,
    cases: Sequence[Case],
    gaps: Sequence[Gap],
    case: Ints,
    gap: Ints,
    allowed: Flags,
) -> _Uses | None:
    """The rule is asked once for each sort of case in each gap that earlier rules allow."""
    concerned = [number for number, one in enumerate(cases) if rule.concerns(one)]
    if not concerned:
        return None
    fields, first_of_sort = attrgetter(*rule.reads), dict[object, int]()
    sort, amounts = np.full(len(cases), -1), np.zeros(len(cases))
    sort[concerned] = [first_of_sort.setdefault(fields(cases[n]), n) for n in concerned]
    amounts[concerned] = [rule.amount(cases[number]) for number in concerned]
    asked = np.flatnonzero(allowed & (sort[case] >= 0))
    keys, position = np.unique(sort[case[asked]] * len(gaps) + gap[asked], return_inverse=True)
    needs = {number: limits.need(rule, cases[number]) for number in first_of_sort.values()}
    found = [needs[key // len(gaps)][gaps[key % len(gaps)].session] for key in keys.tolist()]
    of_option = np.full(len(case), len(found))
    of_option[asked] = position
    barred = ints([*(bool(use.bar) for use in found), 0])
    rows, holds = [*(use.rows for use in found), ()], [*(use.holds for use in found), ()]
    return _Uses(of_option, barred, rows, holds, amounts)


def _spread(lists: Sequence[Sequence[int]], picked: Ints) -> tuple[Ints, Ints]:
    """The entries of the picked lists, end to end, and before them the pick that each is from."""
    lengths, flat = ints([len(each) for each in lists]), ints([n for each in lists for n in each])
    sizes = lengths[picked]
    shifts = (np.cumsum(lengths) - lengths)[picked] - (np.cumsum(sizes) - sizes)
    return np.repeat(np.arange(len(picked)), sizes), flat[
        np.repeat(shifts, sizes) + np.arange(sizes.sum())
    ]


def _grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each key's entries begin, and the order that puts them together."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))])
    return starts.astype(np.int64), np.argsort(keys, kind="stable")


def _next_shorter(slots: Ints, end: Ints) -> Ints:
    """For each option, the first after it with fewer slots, or else its gap's `end`."""
    found = np.arange(1, len(slots) + 1)
    open_ = np.flatnonzero(found < end)
    while len(open_ := open_[slots[found[open_]] >= slots[open_]]):
        found[open_] = found[found[open_]]
        open_ = open_[found[open_] < end[open_]]
    return found
