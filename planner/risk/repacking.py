"""Change a plan's cases, but not its sessions, until each session is safe and well filled."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import combinations, count, starmap
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.model.schedule import Session
from planner.model.theatre import Theatre
from planner.risk.sampling import session_is_safe, session_risk, verified_limit
from planner.rules.limits import Limits
from planner.rules.tally import Tally
from planner.solve.base.budget import Budget
from planner.week.plan import Plan
from planner.week.replanning import Booked, successor

Contents = dict[Session, list[Case]]
#: A discipline's cases with their ranks, in one queue for each length and spread.
Queues = Sequence[Sequence[tuple[int, Case]]]
#: A session gives another a case, and takes a shorter one or none in return.
Trade = tuple[Session, Session, Case, list[Case]]

# Limits on work, not on time, so that the same input always gives the same plan.
_CANDIDATES = 60
_SAMPLED_MOVES = 25
_PLACEMENTS = 20_000
#: Some moves are sampled even if the screen has them this much too long.
_BENEFIT = 1.02

Floats = NDArray[np.float64]


class Repacker:
    """A local search under the week's own capacities and the sampled risk.

    Once the budget is spent, sessions are still made safe, but no longer filled.
    """

    def __init__(self, free: Plan, limit: float, earlier: Booked, budget: Budget) -> None:
        self._budget = budget
        self._week, self._theatre, self._limit = free.rules, free.rules.theatre, limit
        self.scores, self._limits = free.scores, Limits(free.rules)
        sessions = list(free.assignment)
        self._earlier = {
            case_id: successor(session, sessions)
            for session, ids in earlier.items()
            for case_id in ids
        }
        self.cases = cases = [
            *free.waiting,
            *(case for own in free.assignment.values() for case in own),
        ]
        #: The cases that some session may not take, or that share something with other sessions.
        self.restricted = self._limits.restricted(cases)
        self._tally = Tally(self._limits, self._week.opened(free.assignment))
        self._points = {case.case_id: self.scores.points([case]) for case in cases}
        #: By case id: its slots, its mean minutes with turnover, and their variance.
        self._needs = {case.case_id: _needs(self._theatre, case) for case in cases}
        self._deviations = NormalDist().inv_cdf(1 - min(verified_limit(limit), 0.999))
        self._keeping = sum(self._points.values()) + 1
        #: The whole week, as far as it is repacked: surgeons, equipment and beds are shared.
        self._whole: Contents = {}
        #: The promises for which the first plan tried had no safe place.
        self.obstacles: list[BrokenRule] = []

    def repacked(self, plan: Plan) -> Contents | None:
        """None if the pinned and must-do cases have no safe place in these sessions."""
        self._whole = contents = {session: list(own) for session, own in plan.assignment.items()}
        for code in self._theatre.disciplines:
            own = {
                session: cases
                for session, cases in contents.items()
                if session.discipline == code and self._week.date(session.day) >= self._week.today
            }
            waiting = [c for c in plan.waiting if c.discipline == code]
            if not self._repack(own, waiting):
                return None
            contents |= own
        if self.restricted:
            self._top_up(contents)
        return contents

    def _top_up(self, contents: Contents) -> None:
        """Add each case that still fits, as one may where another has given up a bed."""
        booked = {case.case_id for own in contents.values() for case in own}
        waiting = (c for c in self.cases if c.case_id not in booked)
        for case in sorted(waiting, key=self.scores.urgency):
            for session, own in contents.items():
                open_ = session.discipline == case.discipline and not self._week.is_past(session)
                if (
                    open_
                    and self._holds(session, [*own, case])
                    and self._shares({session: [*own, case]})
                ):
                    own.append(case)
                    break

    def kept(self, plan: Plan) -> int:
        """How many patients the plan leaves in their earlier session."""
        booked = ((s, case) for s, own in plan.assignment.items() for case in own)
        return sum(self._earlier.get(case.case_id) == session for session, case in booked)

    def _repack(self, contents: Contents, waiting: list[Case]) -> bool:
        cases = sorted(
            [*waiting, *(c for own in contents.values() for c in own)], key=self.scores.urgency
        )
        by_need = defaultdict(list)
        for rank, case in enumerate(cases):
            by_need[self._needs[case.case_id]].append((rank, case))
        queues = list(by_need.values())
        promised = {s: [c for c in own if self._promised(c)] for s, own in contents.items()}
        if not all(self._holds(session, own) for session, own in promised.items()):
            if not self._spread_out(promised):
                return False
            contents |= promised
        for session, own in contents.items():
            while not self._holds(session, own):
                optional = (case for case in own if not self._promised(case))
                own.remove(min(optional, key=lambda c: (self._worth(session, c), c.case_id)))

        improved = True
        while improved:
            improved = False
            for session in contents:
                while not self._budget.spent and self._exchange(session, contents, queues):
                    improved = True
            improved = improved or self._trade(contents, queues)
        return True

    def _promised(self, case: Case) -> bool:
        return self._week.is_promised(case)

    def _worth(self, session: Session, case: Case) -> int:
        """In a replan, a patient who stays in place outweighs any score."""
        stays = self._earlier.get(case.case_id) == session
        return self._points[case.case_id] + self._keeping * stays

    def _minutes(self, session: Session) -> int:
        hours = self._week.hours(session)
        return hours.minutes if hours else 0

    def _holds(self, session: Session, cases: Sequence[Case]) -> bool:
        _ = self._budget.seconds  # Every loop comes through here, so a stop is noticed.
        fits = sum(map(self._theatre.slots, cases)) <= self._week.capacity(session)
        if fits and not self.restricted.isdisjoint(cases):
            fits = Tally(self._limits).replace({self._week.open(session): cases})
        return fits and session_is_safe(self._week, self._limit, session, cases)

    def _shares(self, changed: Contents) -> bool:
        """Whether the week has the surgeons, equipment and beds for these sessions' cases."""
        return not self.restricted or self._tally.replace(self._week.opened(self._whole | changed))

    def _spread_out(self, promised: Contents) -> bool:
        """Find safe places for the must-do cases around the pinned ones, by backtracking."""
        obstacles = [
            f"{', '.join(c.case_id for c in own)}, pinned or must-do, take ({session}) to a risk "
            f"of {session_risk(self._week, session, own):.1%} on their own"
            for session, own in promised.items()
            if not self._holds(session, own)
        ]
        movable = [c for own in promised.values() for c in own if not self._week.pinned_session(c)]
        movable.sort(key=lambda case: (-case.duration_minutes, case.case_id))
        for own in promised.values():
            own[:] = [case for case in own if case not in movable]
        tries = count()

        def place(index: int) -> bool:
            if index == len(movable):
                return True
            for session, own in promised.items():
                own.append(movable[index])
                fits = next(tries) < _PLACEMENTS and self._holds(session, own)
                if fits and self._shares(promised) and place(index + 1):
                    return True
                own.pop()
            return False

        if all(self._holds(session, own) for session, own in promised.items()) and place(0):
            return True
        self.obstacles = self.obstacles or [BrokenRule.of("pin", text) for text in obstacles]
        return False

    def _exchange(self, session: Session, contents: Contents, queues: Queues) -> bool:
        """Make the best safe exchange of some booked cases for one or two waiting ones.

        Those who leave are up to two of any, or any number of those worth least.
        """
        own, worth = contents[session], partial(self._worth, session)
        optional = sorted((case for case in own if not self._promised(case)), key=worth)
        waiting = self._candidates(contents, queues, session)
        leaving = [*_up_to_two(len(optional)), *map(range, range(3, len(optional) + 1))]
        joining, one_each = _up_to_two(len(waiting)), self._measures(session, optional)
        out = np.hstack([_paired(one_each), one_each.cumsum(axis=1)[:, 2:]])
        into = _paired(self._measures(session, waiting))
        _, *left = self._measures(session, own).sum(axis=1, keepdims=True) - out
        free = self._week.capacity(session) - left[0]
        rows, columns = np.nonzero((into[1] <= free[:, None]) & (into[0] >= out[0][:, None]))
        gains = into[0, columns] - out[0, rows]
        length = self._length(left[1][rows] + into[2, columns], left[2][rows] + into[3, columns])
        likely = np.flatnonzero((length <= self._minutes(session) + 1e-6) & (gains > 0))
        best = likely[np.argsort(-gains[likely], kind="stable")[:_SAMPLED_MOVES]]
        # Additions get a wide margin, so that no case is left out that could simply be added.
        additions = (rows == 0) & (columns > 0) & (columns <= len(waiting))
        additions &= length <= _BENEFIT**3 * self._minutes(session)
        for move in (*best, *np.flatnonzero(additions)):
            gone = [optional[at] for at in leaving[rows[move]]]
            come = [waiting[at] for at in joining[columns[move]]]
            changed = [*(case for case in own if case not in gone), *come]
            # The gains above are rounded, and a move that gains nothing could be undone for ever.
            better = not gone or sum(map(worth, come)) > sum(map(worth, gone))
            safe = better and self._holds(session, changed)
            if safe and self._shares(contents | {session: changed}):
                contents[session] = changed
                return True
        return False

    def _trade(self, contents: Contents, queues: Queues) -> bool:
        """Move or swap a case between two sessions, where that lets a waiting case into one."""
        if not (waiting := self._candidates(contents, queues)):
            return False
        added = min(waiting, key=lambda case: case.duration_minutes)
        for giver, taker, given, taken in self._trades(contents, added):
            fuller = [*(case for case in contents[taker] if case not in taken), given]
            emptier = [*(case for case in contents[giver] if case != given), *taken]
            traded = {taker: fuller, giver: [*emptier, added]}
            if all(starmap(self._holds, traded.items())) and self._shares(contents | traded):
                contents |= traded
                return True
        return False

    def _trades(self, contents: Contents, added: Case) -> Iterator[Trade]:
        """Those that pass the screen in both sessions: one case for a shorter one, or for none."""
        movable = [
            (session, [case])
            for session, own in contents.items()
            for case in own
            if not case.pin and self._earlier.get(case.case_id) != session
        ]
        offers = [*((session, []) for session in contents), *movable]
        needs = np.array([self._total(own) for _, own in offers]).T
        rest = np.array([self._total(contents[session]) for session, _ in offers]).T - needs
        limits = np.array([(self._week.capacity(s), self._minutes(s)) for s, _ in offers]).T
        extra = self._total([added])[:, None]
        for at, (giver, given) in enumerate(offers):
            if given and not self._budget.spent:
                likely = self._may_hold(rest + needs[:, [at]], limits) & (needs[1] < needs[1, at])
                likely &= self._may_hold(rest[:, [at]] + needs + extra, limits[:, [at]])
                for taker, taken in (offers[other] for other in np.flatnonzero(likely)):
                    if taker != giver:
                        yield giver, taker, given[0], taken

    def _candidates(
        self, contents: Contents, queues: Queues, session: Session | None = None
    ) -> list[Case]:
        """The two most pressing waiting cases of each length, and any that a replan unseated."""
        booked, ranked = {case.case_id for own in contents.values() for case in own}, []
        open_ = [self._week.open(s) for s in ([session] if session else contents)]
        for queue in queues:
            found = 0
            for rank, case in queue:
                if found >= 2 and not self._earlier:
                    break
                if case.case_id in booked or (found >= 2 and case.case_id not in self._earlier):
                    continue
                if case not in self.restricted or any(self._limits.allows(case, s) for s in open_):
                    found += 1
                    ranked.append((rank, case))
        chosen = [case for _, case in sorted(ranked)]
        shortest = sorted(chosen[_CANDIDATES:], key=lambda case: case.duration_minutes)
        return chosen[:_CANDIDATES] + shortest[: _CANDIDATES // 6]

    def _measures(self, session: Session, cases: Sequence[Case]) -> Floats:
        """Four rows, with a column a case: worth, slots, mean minutes and their variance."""
        columns = [(self._worth(session, case), *self._needs[case.case_id]) for case in cases]
        return np.array(columns, dtype=float).reshape(-1, 4).T

    def _total(self, cases: Sequence[Case]) -> Floats:
        needs = np.array([self._needs[case.case_id] for case in cases])
        return np.asarray(needs.reshape(-1, 3).sum(axis=0))

    def _may_hold(self, needs: Floats, limits: Floats) -> NDArray[np.bool_]:
        (slots, mean, variance), (capacity, minutes) = needs, limits
        return np.asarray(
            (slots <= capacity) & (self._length(mean, variance) <= _BENEFIT * minutes)
        )

    def _length(self, mean: Floats, variance: Floats) -> Floats:
        """A screen before sampling: the minutes that are just safe, if the total were lognormal."""
        mean = np.maximum(mean, 1e-9)
        square = np.log1p(np.maximum(variance, 0) / mean**2)
        return np.asarray(mean * np.exp(self._deviations * np.sqrt(square) - square / 2))


def _needs(theatre: Theatre, case: Case) -> tuple[int, float, float]:
    minutes, spread = case.duration_minutes, theatre.spread(case)
    return theatre.slots(case), minutes + theatre.turnover_minutes, (minutes * spread) ** 2


@cache
def _up_to_two(count: int) -> list[Sequence[int]]:
    """Positions among so many cases: none, each alone, and each pair."""
    return [group for size in range(3) for group in combinations(range(count), size)]


def _paired(measures: Floats) -> Floats:
    """The measures of the groups in `_up_to_two`."""
    first, second = np.triu_indices(measures.shape[1], 1)
    return np.hstack([np.zeros((4, 1)), measures, measures[:, first] + measures[:, second]])
