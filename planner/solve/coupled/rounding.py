"""From the linear program to schedules, by rounding one count at a time and pricing again."""

import math
import random
from collections.abc import Iterator

import numpy as np

from planner.model.schedule import Schedule
from planner.solve.coupled.knapsacks import Floats
from planner.solve.coupled.master import Master

#: Rounds of pricing after each step, and once the schedule is whole.
_ROUNDS, _LAST_ROUNDS = 1, 12
#: A rounding gives up after so many steps that break a rule.
_DEAD_ENDS = 20
#: A part that is chosen again has so many disciplines and so many days. Each is drawn at random.
_PARTS = ((2, 7), (3, 7), (99, 1), (99, 2), (3, 3), (4, 2))


def schedules(
    master: Master, work: float, tries: int
) -> Iterator[tuple[Schedule, dict[int, float]]]:
    """Up to so many schedules, each with the prices under it, for about so much work.

    After the first, parts of the best so far are freed and rounded again.
    """
    problem, chance = master.problem, random.Random(0)
    assert problem.rooms
    found: dict[Schedule, tuple[float, dict[int, float]]] = {}
    least, most, best, best_value = master.least, master.most, None, -math.inf
    for _ in range(1 if tries == 1 else 20 * tries):
        if (counts := _rounded(master, least, most, best_value)) is not None:
            found[problem.rooms.schedule(counts.tolist())] = master.value, master.row_prices()
            if master.value >= best_value:
                best, best_value = counts, master.value
        if best is None or master.work > work or master.budget.spent:
            break
        codes, days = chance.choice(_PARTS)
        disciplines = [demand.discipline for demand in problem.demands]
        chosen = chance.sample(disciplines, min(codes, len(disciplines)))
        week_days = problem.week.theatre.day_numbers
        when = chance.sample(week_days, min(days, len(week_days)))
        free = master.priority == 1
        for offer in problem.offers:
            if offer.session.discipline in chosen and offer.session.day in when:
                free[[offer.count, *offer.rooms]] = True
        least, most = np.where(free, master.least, best), np.where(free, master.most, best)
    for schedule in sorted(found, key=lambda each: -found[each][0])[:tries]:
        yield schedule, found[schedule][1]


def _rounded(master: Master, least: Floats, most: Floats, above: float) -> Floats | None:
    stack, dead_ends = [(least, most)], 0
    while stack and dead_ends < _DEAD_ENDS and not master.budget.spent:
        least, most = stack.pop()
        master.restrict(least, most)
        master.generate(_ROUNDS)
        if master.breaks_promises:
            master.generate(_LAST_ROUNDS)
        if master.value == -math.inf or master.breaks_promises:
            dead_ends += 1
            continue
        values = master.values()
        if (at := _nearest_fraction(master, values)) is None:
            whole, schedule = np.round(values), master.priority != 1
            master.restrict(np.where(schedule, whole, least), np.where(schedule, whole, most))
            master.generate(_LAST_ROUNDS, above)
            return whole
        raised, lowered = least.copy(), most.copy()
        raised[at], lowered[at] = math.ceil(values[at]), math.floor(values[at])
        stack += [(least, lowered), (raised, most)]
    return None


def _nearest_fraction(master: Master, values: Floats) -> int | None:
    """The count that is nearest to the next whole number: of an offer, and then of its rooms."""
    short = np.ceil(values - 1e-6) - values
    for priority in (2, 0):
        if (open_ := np.flatnonzero((short > 1e-6) & (master.priority == priority))).size:
            return int(open_[np.argmin(short[open_])])
    return None
