"""Every share of the week that one discipline could use, with a bound on what each is worth.

A share is a count of sessions for each capacity. The discipline's best value depends on nothing
else about the schedule.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from planner.errors import Fault, InputError
from planner.model.schedule import HALVES, HALVES_OF, Session
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, slots_of
from planner.solve.base.solution import IMPOSSIBLE, floored
from planner.solve.packing.packer import Bracket, Effort, Packer
from planner.week.rules import Week

MAX_SHARES = 3_000_000


class Shares:
    """A discipline's shares, by number. `upper[at]` bounds the points of the share `self[at]`."""

    def __init__(self, week: Week, demand: Demand) -> None:
        self.code = code = demand.discipline
        #: Sessions that are held whatever the schedule, as the slots that they have left.
        self.given = list(demand.free_slots(week, demand.pinned).values())
        open_to: defaultdict[int, list[Session]] = defaultdict(list)
        for session in (Session(*place, code) for place in week.offered):
            if session.room in week.rooms_for[code]:
                open_to[week.capacity(session)].append(session)
        self.sizes = sorted(open_to.keys() - {0}, reverse=True)
        halves = [min(len(HALVES_OF[s.kind]) for s in open_to[size]) for size in self.sizes]
        self._counts = _all_counts(week, demand, {size: open_to[size] for size in self.sizes})

        totals = sum(self.given) + self._counts @ np.array(self.sizes, dtype=np.int64)
        self.packer = Packer(demand.items, self.sizes + self.given, int(totals.max()))
        self.upper = self.packer.knapsack.bounds(totals)
        before = Counter(
            week.capacity(s)
            for s in week.reference or ()
            if s.discipline == code and s not in demand.pinned
        )
        beyond = np.maximum(0, self._counts - np.array([before[n] for n in self.sizes], dtype=int))
        #: How far the share outgrows the reference's. Two halves count a little more than a day.
        self.growth = beyond @ np.array([1 + 2 * count for count in halves], dtype=np.int64)
        self._applied = 0

    def keep_between(self, least: Sequence[float], most: Sequence[float]) -> None:
        """Drop the shares of no use, given the least and the most sessions of each of `sizes`."""
        kept = np.asarray((self._counts <= most).all(axis=1))
        raised = np.maximum(self._counts[kept], least)
        # A share below the least is no better than the one raised to it, if that one is listed.
        listed = set(map(tuple, self._counts[kept].tolist()))
        outdone = (raised > self._counts[kept]).any(axis=1)
        kept[kept] = ~(outdone & np.array([tuple(row) in listed for row in raised.tolist()]))
        kept[0] = True  # The master's LP starts from the empty share.
        self._counts, self.upper = self._counts[kept], self.upper[kept]
        self.growth = self.growth[kept]

    def __getitem__(self, at: int) -> dict[int, int]:
        """The number of sessions of each capacity."""
        return dict(zip(self.sizes, self._counts[at].tolist(), strict=True))

    def plus(self, start: NDArray[np.float64], each: Mapping[int, float]) -> NDArray[np.float64]:
        """For every share, `start` plus an amount for each session, by its capacity."""
        # Summed column by column, since a matrix product rounds differently on each processor.
        for size, counts in zip(self.sizes, self._counts.T, strict=True):
            start = start + counts * each[size]
        return start

    def narrow(self, at: int, effort: Effort, budget: Budget) -> Bracket:
        """Work on one share, and pass what is learnt on to the others."""
        bins = [*self.given, *Counter(self[at]).elements()]
        bracket = self.packer.narrow(bins, effort, budget, floored(self.upper[at]))
        for prices in self.packer.prices[self._applied :]:
            given = np.full(len(self.upper), prices.bound([n for n in self.given if n > 0]))
            bound = self.plus(given, {size: prices.of_bin[size] for size in self.sizes})
            whole = np.floor(bound + 1e-4 + 1e-11 * np.abs(bound))
            self.upper = np.minimum(self.upper, np.where(whole < 0, IMPOSSIBLE, whole))
        self._applied = len(self.packer.prices)
        if bracket.upper < self.upper[at]:
            weaker = self._no_better_than(at)
            self.upper[weaker] = np.minimum(self.upper[weaker], bracket.upper)
        return bracket

    def _no_better_than(self, at: int) -> NDArray[np.bool_]:
        """The shares that only drop, shorten or split this one's sessions."""
        if not self.sizes:
            return np.ones(1, dtype=bool)
        given_up = self._counts[at, 0] - self._counts[:, 0]
        pieces = np.zeros(len(self.sizes) - 1, dtype=np.int64)
        left = self.sizes[0]
        for column, size in enumerate(self.sizes[1:]):
            pieces[column], left = divmod(left, size)
        held = self._counts[at, 1:] + given_up[:, None] * pieces
        covered = (self._counts[:, 1:].cumsum(axis=1) <= held.cumsum(axis=1)).all(axis=1)
        weaker: NDArray[np.bool_] = (given_up >= 0) & covered
        return weaker


def _all_counts(
    week: Week, demand: Demand, open_to: Mapping[int, Sequence[Session]]
) -> NDArray[np.int64]:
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
