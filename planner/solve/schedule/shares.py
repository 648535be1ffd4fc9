"""Every share of the week that one discipline could use, with a bound on what each is worth.

A share is a count of sessions for each capacity. The discipline's best value depends on nothing
else about the schedule.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from planner.errors import Fault, InputError
from planner.model.schedule import HALVES, HALVES_OF, Session
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand
from planner.solve.packing.packer import Bracket, Effort, Packer
from planner.week.rules import Week

MAX_SHARES = 3_000_000


class Shares:
    """Row `at` of `counts` is a share; `upper[at]` bounds its points, -1 if it breaks a promise."""

    def __init__(self, week: Week, demand: Demand) -> None:
        self.demand = demand
        code = demand.discipline
        #: Sessions that are held whatever the schedule, as the slots that they have left.
        self.given = list(demand.room_left(week, {*demand.pinned, *week.extras}).values())
        open_to: defaultdict[int, list[Session]] = defaultdict(list)
        for day, room, kind in week.offered:
            if room in week.rooms_for[code]:
                session = Session(day, room, kind, code)
                open_to[week.capacity(session)].append(session)
        self.sizes = sorted(open_to.keys() - {0}, reverse=True)
        halves = [min(len(HALVES_OF[s.kind]) for s in open_to[size]) for size in self.sizes]
        self.counts = _all_counts(week, demand, [open_to[size] for size in self.sizes], self.sizes)

        totals = sum(self.given) + self.counts @ np.array(self.sizes, dtype=np.int64)
        self.packer = Packer(demand.items, self.sizes + self.given, int(totals.max()))
        self.upper = self.packer.knapsack.bounds(totals)
        before = Counter(
            week.capacity(s)
            for s in week.reference or ()
            if s.discipline == code and s not in demand.pinned
        )
        beyond = np.maximum(0, self.counts - np.array([before[n] for n in self.sizes], dtype=int))
        #: How far the share outgrows the reference's. Two halves count a little more than a day.
        self.growth = beyond @ np.array([1 + 2 * count for count in halves], dtype=np.int64)
        self._applied = 0

    def keep_between(self, least: Sequence[float], most: Sequence[float]) -> None:
        """Keep what counts when every schedule holds between so many sessions of each capacity."""
        kept = np.asarray((self.counts <= most).all(axis=1))
        raised = np.maximum(self.counts[kept], least)
        # A share below the least is no better than the one raised to it, if that one is listed.
        listed = set(map(tuple, self.counts[kept].tolist()))
        outdone = (raised > self.counts[kept]).any(axis=1)
        kept[kept] = ~(outdone & np.array([tuple(row) in listed for row in raised.tolist()]))
        kept[0] = True  # The master's LP starts from the empty share.
        self.counts, self.upper = self.counts[kept], self.upper[kept]
        self.growth = self.growth[kept]

    def bins(self, at: int) -> list[int]:
        counts = zip(self.sizes, self.counts[at].tolist(), strict=True)
        return self.given + [size for size, count in counts for _ in range(count)]

    def narrow(self, at: int, effort: Effort, budget: Budget) -> Bracket:
        """Work on one share, and pass what is learnt on to the others."""
        bracket = self.packer.narrow(self.bins(at), effort, budget, int(self.upper[at]))
        for prices in self.packer.prices[self._applied :]:
            # Summed column by column, since a matrix product rounds differently on each processor.
            bound = np.full(len(self.upper), prices.bound([n for n in self.given if n > 0]))
            for column, size in enumerate(self.sizes):
                bound += self.counts[:, column] * prices.of_bin[size]
            whole = np.floor(np.maximum(-1, bound + 1e-4 + 1e-11 * np.abs(bound)))
            self.upper = np.minimum(self.upper, whole).astype(np.int64)
        self._applied = len(self.packer.prices)
        if bracket.upper < self.upper[at]:
            weaker = self._no_better_than(at)
            self.upper[weaker] = np.minimum(self.upper[weaker], bracket.upper)
        return bracket

    def _no_better_than(self, at: int) -> NDArray[np.bool_]:
        """The shares that only drop, shorten or split this one's sessions."""
        if not self.sizes:
            return np.ones(1, dtype=bool)
        given_up = self.counts[at, 0] - self.counts[:, 0]
        pieces = np.zeros(len(self.sizes) - 1, dtype=np.int64)
        left = self.sizes[0]
        for column, size in enumerate(self.sizes[1:]):
            pieces[column], left = divmod(left, size)
        held = self.counts[at, 1:] + given_up[:, None] * pieces
        covered = (self.counts[:, 1:].cumsum(axis=1) <= held.cumsum(axis=1)).all(axis=1)
        weaker: NDArray[np.bool_] = (given_up >= 0) & covered
        return weaker


def _all_counts(
    week: Week, demand: Demand, open_to: Sequence[Sequence[Session]], sizes: Sequence[int]
) -> NDArray[np.int64]:
    """The shares within the discipline's limits that its cases could need.

    No packing needs more bins than cases, or two bins that are each at most half full.
    """
    code, days = demand.discipline, week.theatre.day_numbers
    limits = [
        *(sum(week.at_once[code, day, half].most for day in days) for half in HALVES),
        week.half_days[code].most,
        len(demand.items),
        2 * sum(item.slots for item in demand.items) + max(sizes, default=0),
    ]
    counts = np.zeros((1, 0), dtype=np.int64)
    left = np.array([limits], dtype=np.int64)
    for size, sessions in zip(sizes, open_to, strict=True):
        kinds = [HALVES_OF[kind] for kind in {session.kind for session in sessions}]
        always = [int(all(half in halves for halves in kinds)) for half in HALVES]
        uses = np.array([*always, min(map(len, kinds)), 1, size])
        most = (left[:, uses > 0] // uses[uses > 0]).min(axis=1)
        choices = 1 + np.minimum(most, _most_sessions(week, sessions))
        if choices.sum() > MAX_SHARES:
            raise InputError(
                Fault(
                    f"{code} could be given its sessions in over {MAX_SHARES:,} ways, "
                    "too many to plan exactly",
                    "Lower its max_parallel, enter sessions of another length as calendar.extra "
                    "with their discipline, or use a fixed or heuristic schedule (F_E, UHE)",
                )
            )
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
