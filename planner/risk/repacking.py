"""Change a plan's cases, but not its sessions, until each session is safe and well filled."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, count, starmap
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.model.schedule import Session
from planner.risk.sampling import is_safe, sampled_risk, verified_limit
from planner.solve.base.budget import Budget
from planner.week.plan import Plan
from planner.week.replanning import Booked, successor
from planner.week.resource_checker import resource_rules_broken
from planner.week.sequencing import can_be_timed

Contents = dict[Session, list[Case]]

# Limits on work, not on time, so that the same input always gives the same plan.
_CANDIDATES = 60
_SAMPLED_MOVES = 25
_PLACEMENTS = 20_000


class Repacker:
    """A local search under the week's own capacities and the sampled risk.

    Once the budget is spent, sessions are still made safe, but no longer filled.
    """

    def __init__(self, free: Plan, limit: float, earlier: Booked, budget: Budget) -> None:
        self._budget = budget
        self._week, self._theatre, self._limit = free.rules, free.rules.theatre, limit
        self.scores = free.scores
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
        self._points = {case.case_id: self.scores.points([case]) for case in cases}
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
            waiting = [c for c in plan.waiting if c.discipline == code and self._week.is_ready(c)]
            if not self._repack(own, waiting):
                return None
            contents |= own
        if self._theatre.has_resources:
            self._top_up(contents)
        return contents

    def _top_up(self, contents: Contents) -> None:
        """Add each case that still fits, as one may where another has given up a bed."""
        booked = {case.case_id for own in contents.values() for case in own}
        waiting = (c for c in self.cases if c.case_id not in booked and self._week.is_ready(c))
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
                while not self._budget.spent and self._exchange(session, contents, cases):
                    improved = True
            improved = improved or self._trade(contents, cases)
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
        # In a replan, a case that becomes ready in midweek may be unseated, but not moved earlier.
        ready = all(case.ready_on <= self._week.date(session.day) for case in cases)
        fits = ready and sum(map(self._theatre.slots, cases)) <= self._week.capacity(session)
        fits = fits and all(self._week.resources.allows(case, session) for case in cases)
        fits = fits and can_be_timed(self._week, session, cases)
        return fits and is_safe(self._theatre, cases, self._minutes(session), self._limit)

    def _shares(self, changed: Contents) -> bool:
        """Whether the week has the surgeons, equipment and beds for these sessions' cases."""
        return not resource_rules_broken(self._week, self._whole | changed)

    def _spread_out(self, promised: Contents) -> bool:
        """Find safe places for the must-do cases around the pinned ones, by backtracking."""
        obstacles = [
            f"{', '.join(c.case_id for c in own)}, pinned or must-do, take ({session}) to a risk "
            f"of {sampled_risk(self._theatre, own, self._minutes(session)):.1%} on their own"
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

    def _exchange(self, session: Session, contents: Contents, cases: Sequence[Case]) -> bool:
        """Make the best safe exchange of up to two booked cases for up to two waiting ones."""
        own = contents[session]
        allowed = [case for case in cases if self._week.resources.allows(case, session)]
        leaving, joining = self._groups(own), self._groups(self._candidates(contents, allowed))
        leaving = [group for group in leaving if not any(map(self._promised, group))]
        out, into = self._measures(session, leaving), self._measures(session, joining)
        change = into[:, None, :] - out[:, :, None]
        slots, mean, variance = self._measures(session, [tuple(own)])[1:, :, None] + change[1:]
        likely = (slots <= self._week.capacity(session)) & self._likely_safe(
            session, mean, variance
        )
        rows, columns = np.nonzero(likely & (change[0] > 0))
        best = np.argsort(-change[0][rows, columns], kind="stable")
        # Additions are always tried, so that no case is left out that could simply be added.
        additions = [(0, column) for column, group in enumerate(joining) if len(group) == 1]
        for row, column in [
            *zip(rows[best[:_SAMPLED_MOVES]], columns[best], strict=False),
            *additions,
        ]:
            changed = [*(case for case in own if case not in leaving[row]), *joining[column]]
            if self._holds(session, changed) and self._shares(contents | {session: changed}):
                contents[session] = changed
                return True
        return False

    def _trade(self, contents: Contents, cases: Sequence[Case]) -> bool:
        """Move or swap a case between two sessions, where that lets a waiting case into one."""
        shortest = {self._theatre.slots(c): c for c in reversed(self._candidates(contents, cases))}
        waiting = sorted(shortest.values(), key=lambda case: case.duration_minutes)
        for giver, taker, given, taken in self._trades(contents) if waiting else ():
            if self._budget.spent:
                break
            fuller = [*(case for case in contents[taker] if case not in taken), given]
            emptier = [*(case for case in contents[giver] if case != given), *taken]
            traded = {taker: fuller, giver: [*emptier, waiting[0]]}
            if all(starmap(self._holds, traded.items())) and self._shares(contents | traded):
                contents |= traded
                return True
        return False

    def _trades(self, contents: Contents) -> Iterator[tuple[Session, Session, Case, list[Case]]]:
        movable = {
            session: [c for c in own if not c.pin and self._earlier.get(c.case_id) != session]
            for session, own in contents.items()
        }
        for giver, taker in ((a, b) for a in contents for b in contents if a != b):
            for given in movable[giver]:
                shorter = (c for c in movable[taker] if c.duration_minutes < given.duration_minutes)
                for taken in [[], *([case] for case in shorter)]:
                    yield giver, taker, given, taken

    def _candidates(self, contents: Contents, cases: Sequence[Case]) -> list[Case]:
        """The two most pressing waiting cases of each length, and any that a replan unseated."""
        booked, seen = {c.case_id for own in contents.values() for c in own}, Counter[object]()
        chosen = []
        for case in cases:
            kind = case.duration_minutes, self._theatre.spread(case)
            if case.case_id not in booked and (seen[kind] < 2 or case.case_id in self._earlier):
                seen[kind] += 1
                chosen.append(case)
        shortest = sorted(chosen[_CANDIDATES:], key=lambda case: case.duration_minutes)
        return chosen[:_CANDIDATES] + shortest[: _CANDIDATES // 6]

    @staticmethod
    def _groups(cases: Sequence[Case]) -> list[tuple[Case, ...]]:
        return [group for size in range(3) for group in combinations(cases, size)]

    def _measures(
        self, session: Session, groups: Sequence[tuple[Case, ...]]
    ) -> NDArray[np.float64]:
        """Four rows, with a column a group: worth, slots, mean minutes and their variance."""
        theatre, cases = self._theatre, {c.case_id: c for group in groups for c in group}
        single = np.zeros((len(cases) + 1, 4))
        for row, case in enumerate(cases.values()):
            minutes, deviation = (
                case.duration_minutes,
                case.duration_minutes * theatre.spread(case),
            )
            mean = minutes + theatre.turnover_minutes
            single[row] = self._worth(session, case), theatre.slots(case), mean, deviation**2
        rows, width = {case_id: row for row, case_id in enumerate(cases)}, max(map(len, groups))
        members = [[rows[c.case_id] for c in g] + [-1] * (width + 1 - len(g)) for g in groups]
        return np.asarray(single[members].sum(axis=1).T)

    def _likely_safe(
        self, session: Session, mean: NDArray[np.float64], variance: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        """A screen before sampling: take the total as one lognormal of the same two moments."""
        mean = np.maximum(mean, 1e-9)
        square = np.log1p(np.maximum(variance, 0) / mean**2)
        deviations = NormalDist().inv_cdf(1 - min(verified_limit(self._limit), 0.999))
        quantile = mean * np.exp(deviations * np.sqrt(square) - square / 2)
        return np.asarray(quantile <= self._minutes(session) + 1e-6)
