"""The two objectives. A plan's value is the sum of slots times score over its cases."""

import datetime as dt
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Literal

from planner.model.cases import Case
from planner.model.theatre import Theatre

Objective = Literal["f1", "f2"]
OBJECTIVES: tuple[Objective, ...] = ("f1", "f2")


class Scores:
    """Scores on one Monday, in whole points: `scale` points make 1, whatever the weights."""

    def __init__(self, theatre: Theatre, objective: Objective, monday: dt.date) -> None:
        weights = {name: Fraction(str(p.weight)) for name, p in theatre.priorities.items()}
        self.theatre = theatre
        self.objective = objective
        self.scale = math.lcm(*(w.denominator for w in weights.values() if objective == "f1"))
        self._monday = monday.toordinal()
        self._weights = {name: int(weight * self.scale) for name, weight in weights.items()}
        self._longest_wait = max(p.max_wait_days for p in theatre.priorities.values())

    def score(self, case: Case) -> int:
        """f1: days waited times the class weight. f2: the longest allowed wait less the slack."""
        if self.objective == "f1":
            waited = self._monday - case.entered_on.toordinal()
            return max(0, waited * self._weights[case.priority])
        return max(0, self._longest_wait - (case.due_on.toordinal() - self._monday))

    def points(self, cases: Iterable[Case]) -> int:
        return sum(self.theatre.slots(case) * self.score(case) for case in cases)

    def value(self, points: int) -> float:
        """Points as users see them: an int unless the weights have decimals."""
        return points // self.scale if points % self.scale == 0 else points / self.scale

    def urgency(self, case: Case) -> tuple[int, dt.date, dt.date, str]:
        """A sort key, most pressing first. It ends on the id, so row order never matters."""
        return -self.score(case), case.due_on, case.entered_on, case.case_id
