"""Bounds on what each share of the week is worth to one discipline.

A share is a count of sessions for each capacity. The discipline's best value depends on nothing
else about the schedule. Usually every share that the policy allows is listed with its own bound. A
week with many different session lengths can have too many, and then `cuts` bounds them all at once.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from planner.model.schedule import HALVES, HALVES_OF, Session
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, slots_of
from planner.solve.base.program import Program, total
from planner.solve.base.solution import IMPOSSIBLE, rounding_error
from planner.solve.packing.bracket import Bracket
from planner.solve.packing.packer import Effort, Packer
from planner.solve.packing.patterns import Floats
from planner.solve.schedule.menu import Menu
from planner.solve.schedule.reach import shares_within_reach
from planner.solve.schedule.rooms import RoomModel
from planner.timetable.week import Week

#: The most shares that are listed in a week with up to three session lengths, and with more.
MOST_LISTED, MOST_LISTED_ODD = 200_000, 2_000
#: The same for those grown from the reference, which is slower but lists far fewer.
MOST_GROWN, MOST_GROWN_ODD = 2_000, 20_000

#: A number of sessions for each capacity.
Share = Mapping[int, int]


class Shares:
    """What a discipline could hold, and the packer that values it."""

    def __init__(self, rooms: RoomModel, demand: Demand) -> None:
        week, self.code = rooms.week, (code := demand.discipline)
        #: Sessions that are held whatever the schedule, as the slots that they have left.
        self.given = [slots for slots in demand.free_slots(week, demand.pinned).values() if slots]
        open_to: defaultdict[int, list[Session]] = defaultdict(list)
        for session in (Session(*place, code) for place in week.offered):
            if session.room in week.rooms_for[code]:
                open_to[week.capacity(session)].append(session)
        self.sizes = sorted(open_to.keys() - {0}, reverse=True)
        self.most = {size: _most_sessions(week, open_to[size]) for size in self.sizes}
        self.before = Counter(
            week.capacity(s)
            for s in week.reference or ()
            if s.discipline == code and s not in demand.pinned
        )
        halves = {n: min(len(HALVES_OF[s.kind]) for s in open_to[n]) for n in self.sizes}
        #: The growth in each session beyond `before`. Two halves are a little more than a day.
        self.steps = {size: 1 + 2 * count for size, count in halves.items()}
        #: Every share, as a row of counts for `sizes`; None if there are too many.
        self.counts = None
        if week.policy.max_distance is not None:
            limit = MOST_GROWN if len(self.sizes) <= 3 else MOST_GROWN_ODD
            self.counts = shares_within_reach(rooms, code, self.sizes, limit)
        if self.counts is None:
            self.counts = _all_counts(week, demand, {size: open_to[size] for size in self.sizes})
        if self.counts is None:
            total = sum(size * count for size, count in self.most.items())
        else:
            total = int((self.counts @ np.array(self.sizes, dtype=np.int64)).max())
        self.packer = Packer(demand.items, self.sizes + self.given, sum(self.given) + total)
        #: No share has more points than this.
        self.top = max(0, self.packer.knapsack.bound(sum(self.given) + total))

    def bins(self, share: Share) -> list[int]:
        return [*self.given, *Counter(share).elements()]

    def trimmed(self, share: Share, budget: Budget) -> tuple[Share, Bracket]:
        """A share that has been packed, less the sessions left empty, and with the same packing."""
        whole = self.packer.narrow(self.bins(share), Effort.FIT, budget)
        contents = sorted(zip(whole.capacities, whole.packing, strict=True), reverse=True)
        empty = Counter(size for size, content in contents if not content)
        needed = {size: max(0, count - empty[size]) for size, count in share.items()}
        bracket = self.packer.narrow(self.bins(needed), 0, budget)
        queues = {size: [own for n, own in contents if n == size] for size in bracket.capacities}
        if not bracket.closed:
            bracket.offer([queues[size].pop(0) for size in bracket.capacities])
        return needed, bracket

    def growth(self, share: Share) -> int:
        return sum(self.steps[size] * max(0, n - self.before[size]) for size, n in share.items())


class Listed:
    """A discipline's shares, by number. `upper[at]` bounds the points of the share `self[at]`."""

    def __init__(self, shares: Shares, counts: NDArray[np.int64]) -> None:
        self.shares, self.counts, self._applied = shares, counts, 0
        sizes, before, steps = (
            np.array([table[size] for size in shares.sizes], dtype=np.int64)
            for table in ({size: size for size in shares.sizes}, shares.before, shares.steps)
        )
        self._growth = np.maximum(0, counts - before) @ steps
        self.upper = shares.packer.knapsack.bounds(sum(shares.given) + counts @ sizes)

    def menu(self, program: Program, held: Mapping[int, Sequence[int]], cost: float) -> Menu:
        """Shares as options that need their sessions held. `cost` is that of a step of growth."""
        rows = [program.row(f"held[{size}]", total(at, -1), most=0) for size, at in held.items()]
        counted = dict(zip(rows, self.counts.T, strict=True))
        return Menu(program, lambda: self.upper - cost * self._growth, counted, {})

    def __getitem__(self, at: int) -> Share:
        return dict(zip(self.shares.sizes, self.counts[at].tolist(), strict=True))

    def plus(self, start: Floats, each: Mapping[int, float]) -> Floats:
        """For every share, `start` plus an amount for each session, by its capacity."""
        # Summed column by column, since a matrix product rounds differently on each processor.
        for size, counts in zip(self.shares.sizes, self.counts.T, strict=True):
            start = start + counts * each[size]
        return start

    def narrow(self, at: int, effort: int, budget: Budget) -> Bracket:
        """Work on one share, and pass what is learnt on to the others."""
        shares, packer = self.shares, self.shares.packer
        bracket = packer.narrow(shares.bins(self[at]), effort, budget, self._upper(at))
        for prices in packer.prices[self._applied :]:
            given = np.full(len(self.upper), prices.bound(Counter(shares.given)))
            bound = self.plus(given, {size: prices.of_bin[size] for size in shares.sizes})
            whole = np.floor(bound + rounding_error(np.abs(bound).max()))
            self.upper = np.minimum(self.upper, np.where(whole < 0, IMPOSSIBLE, whole))
        self._applied = len(packer.prices)
        if bracket.upper < self.upper[at]:
            weaker = self._no_better_than(at)
            self.upper[weaker] = np.minimum(self.upper[weaker], bracket.upper)
        return bracket

    def _upper(self, at: int) -> float:
        return int(self.upper[at]) if self.upper[at] >= 0 else IMPOSSIBLE

    def _no_better_than(self, at: int) -> NDArray[np.bool_]:
        """The shares that only drop, shorten or split this one's sessions."""
        if not (sizes := self.shares.sizes):
            return np.ones(1, dtype=bool)
        given_up = self.counts[at, 0] - self.counts[:, 0]
        pieces, left = np.zeros(len(sizes) - 1, dtype=np.int64), sizes[0]
        for column, size in enumerate(sizes[1:]):
            pieces[column], left = divmod(left, size)
        held = self.counts[at, 1:] + given_up[:, None] * pieces
        covered = (self.counts[:, 1:].cumsum(axis=1) <= held.cumsum(axis=1)).all(axis=1)
        weaker: NDArray[np.bool_] = (given_up >= 0) & covered
        return weaker


def _all_counts(
    week: Week, demand: Demand, open_to: Mapping[int, Sequence[Session]]
) -> NDArray[np.int64] | None:
    """The shares within the discipline's limits that its cases could need.

    No packing needs more bins than cases, or two bins that are each at most half full.
    """
    code, days = demand.discipline, week.theatre.day_numbers
    limits = [
        *(sum(week.at_once[code, day, half].most for day in days) for half in HALVES),
        week.half_days[code].most,
        len(demand.items),
        2 * slots_of(demand.items) + max(open_to, default=0),
    ]
    counts = np.zeros((1, 0), dtype=np.int64)
    left = np.array([limits], dtype=np.int64)
    for size, sessions in open_to.items():
        kinds = [HALVES_OF[kind] for kind in {session.kind for session in sessions}]
        always = [int(all(half in halves for halves in kinds)) for half in HALVES]
        uses = np.array([*always, min(map(len, kinds)), 1, size])
        most = (left[:, uses > 0] // uses[uses > 0]).min(axis=1)
        choices = 1 + np.minimum(most, _most_sessions(week, sessions))
        if choices.sum() > (MOST_LISTED if len(open_to) <= 3 else MOST_LISTED_ODD):
            return None
        rows = np.repeat(np.arange(len(counts)), choices)
        count = np.arange(len(rows)) - np.repeat(choices.cumsum() - choices, choices)
        counts = np.column_stack([counts[rows], count])
        left = left[rows] - count[:, None] * uses
    return counts


def _most_sessions(week: Week, sessions: Iterable[Session]) -> int:
    rooms = Counter((s.discipline, s.day, s.kind) for s in sessions)
    return sum(
        min(count, *(week.at_once[code, day, half].most for half in HALVES_OF[kind]))
        for (code, day, kind), count in rooms.items()
    )
