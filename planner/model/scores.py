"""The objectives. A plan's value is the sum of slots times score over its cases."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from planner.errors import Fault, InputError
from planner.model.cases import Case
from planner.model.theatre import Objective as Objective
from planner.model.theatre import Theatre

#: Up to here a float holds every whole number, in a solver, in JSON and in SQL.
MOST_POINTS = 2**53


class Scores:
    """Scores on one Monday, in whole points: `scale` points make 1, whatever the weights.

    Urgent-first sizes its steps by the list's `cases` and the slots of the `longest` session.
    """

    def __init__(
        self,
        theatre: Theatre,
        objective: Objective,
        monday: dt.date,
        cases: Iterable[Case] = (),
        longest: int = 0,
    ) -> None:
        weights = {name: Fraction(str(p.weight)) for name, p in theatre.priorities.items()}
        self.theatre = theatre
        self.objective = objective
        self.scale = math.lcm(*(w.denominator for w in weights.values() if objective == "f1"))
        #: A case counts as due if it is due by this day, the end of the week after the one planned.
        self.horizon = monday + dt.timedelta(days=13)
        self._monday = monday.toordinal()
        self._weights = {name: int(weight * self.scale) for name, weight in weights.items()}
        self._limits = sorted({p.max_wait_days for p in theatre.priorities.values()}, reverse=True)
        self._ranks = {
            name: 2 + 2 * self._limits.index(p.max_wait_days)
            for name, p in theatre.priorities.items()
        }
        self._steps: dict[int, int] = {}
        self._last_day = self._monday + self._limits[0]
        if objective == "urgent-first":
            self._set_steps(cases, longest)

    def score(self, case: Case) -> int:
        """f1 is days waited times the class's weight, and f2 grows as the due date nears.

        Urgent-first is f2, plus a step for the case's rank.
        """
        if self.objective == "f1":
            waited = self._monday - case.entered_on.toordinal()
            return waited * self._weights[case.priority] if waited > 0 else 0
        if (f2 := self._last_day - case.due_on.toordinal()) < 0:
            f2 = 0
        return f2 + self._steps.get(self.rank(case), 0) if self._steps else f2

    def class_rank(self, case: Case) -> int:
        """The shorter the limit of the case's class, the higher. Ranks of classes are even."""
        return self._ranks[case.priority]

    def rank(self, case: Case) -> int:
        """0 for a case that is not due, and otherwise its class's rank.

        A case about to pass the theatre's longest wait ranks just under the most urgent class.
        """
        rank = self.class_rank(case) if case.due_on <= self.horizon else 0
        longest = self.theatre.longest_wait_days
        if longest and (self.horizon - case.entered_on).days >= longest:
            return max(rank, 2 * len(self._limits) - 1)
        return rank

    def _set_steps(self, cases: Iterable[Case], session: int) -> None:
        """Make each due case worth more than any cases of lower rank that it would displace.

        To fit a case, it is enough to drop one longer case, or shorter ones of under twice its
        length in all. To free a surgeon or a bed, a whole session may have to go.
        """
        theatre = self.theatre
        ranked = defaultdict(list)
        for case in cases:
            if theatre.slots(case) <= session:
                ranked[self.rank(case)].append(case)
        top_score, total = 0, 0
        dearest = dict.fromkeys(theatre.disciplines, 0)
        for rank, own in sorted(ranked.items()):
            if rank:
                whole = session * top_score if theatre.has_resources else 0
                needed = (max(whole, dearest[c.discipline]) // theatre.slots(c) for c in own)
                self._steps[rank] = 1 + max(2 * top_score, *needed)
            for case in own:
                score, slots = self.score(case), theatre.slots(case)
                top_score, total = max(top_score, score), total + slots * score
                dearest[case.discipline] = max(dearest[case.discipline], slots * score)
        if total > MOST_POINTS:
            cause = f"Cases of {len(self._steps)} classes are due, too many to rank exactly"
            remedy = "Give classes that are alike the same max_wait_days, or use the objective f2"
            raise InputError(Fault(cause, remedy, code="too-large", setting="objective"))

    def points(self, cases: Iterable[Case]) -> int:
        return sum(self.theatre.slots(case) * self.score(case) for case in cases)

    def value(self, points: int) -> float:
        """Points as users see them: an int unless the weights have decimals."""
        return points // self.scale if points % self.scale == 0 else points / self.scale

    def urgency(self, case: Case) -> tuple[int, dt.date, dt.date, str]:
        """A sort key, most pressing first. It ends on the id, so row order never matters."""
        return -self.score(case), case.due_on, case.entered_on, case.case_id

    def turn(self, case: Case) -> tuple[int, int, dt.date, dt.date, str]:
        """The order of `urgency`, also for scores that were not given the list's cases."""
        return -self.rank(case) if self.objective == "urgent-first" else 0, *self.urgency(case)
