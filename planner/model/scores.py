"""The objectives. A plan's value is the sum of slots times score over its cases."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Annotated, get_args

from pydantic import WithJsonSchema

from planner.errors import Fault, InputError
from planner.model import plugins
from planner.model.cases import Case
from planner.model.policy import Policy
from planner.model.theatre import WEIGHT_SCALE, BuiltInObjective, Theatre
from planner.wording import quoted, shortened

#: Up to here a float holds every whole number, in a solver, in JSON and in SQL.
MOST_POINTS = 2**53
#: With four decimals, a week of a user's scores up to this stays under `MOST_POINTS`.
MOST_SCORE = 1_000_000

BUILT_IN: tuple[str, ...] = get_args(BuiltInObjective)
#: All that can be asked for by name on this machine. A stored campaign may have others.
OFFERED = tuple(dict.fromkeys([*BUILT_IN, *plugins.installed("objective")]))

Objective = Annotated[str, WithJsonSchema({"type": "string", "enum": [*OFFERED]}, "validation")]


def objective_named(given: object) -> Objective:
    """Read the name of a built-in or an installed objective, or a function."""
    if isinstance(given, str) and given in BUILT_IN:
        return given
    if name := plugins.find("objective", given, BUILT_IN.__contains__):
        return name
    cause = f"{quoted(str(given))} is not an objective"
    remedy = plugins.suggestion("objective", str(given), "Use f1, f2 or urgent-first", BUILT_IN)
    raise InputError(Fault(cause, remedy, code="unknown", setting="objective"))


def plugins_in(
    policies: Iterable[str], objectives: Iterable[str]
) -> Iterator[tuple[plugins.Kind, str]]:
    """Those of them that are not built in."""
    yield from (("policy", code) for code in policies if Policy.named(code).plugin)
    yield from (("objective", name) for name in objectives if name not in BUILT_IN)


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
        #: The points that a user's own objective has given. It is asked about a case only once.
        self._asked: dict[Case, int] | None = None
        if objective not in BUILT_IN:
            self.scale, self._asked = WEIGHT_SCALE, {}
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
        if self._asked is not None:
            if case not in self._asked:
                self._asked[case] = self._ask(case)
            return self._asked[case]
        if self.objective == "f1":
            waited = self._monday - case.entered_on.toordinal()
            return waited * self._weights[case.priority] if waited > 0 else 0
        if (f2 := self._last_day - case.due_on.toordinal()) < 0:
            f2 = 0
        return f2 + self._steps.get(self.rank(case), 0) if self._steps else f2

    def _ask(self, case: Case) -> int:
        monday, subject = dt.date.fromordinal(self._monday), f"case {case.case_id}"
        score = plugins.call("objective", self.objective, subject, case, monday, self.theatre)
        is_number = isinstance(score, Real) or (isinstance(score, Decimal) and score.is_finite())
        if is_number and 0 <= score <= MOST_SCORE:
            return round(float(score) * self.scale)
        cause = f"The objective {self.objective} gave {shortened(repr(score))} for {subject}"
        remedy = f"Return a number from 0 to {MOST_SCORE:,}"
        raise InputError(Fault(cause, remedy, setting="objective", case_id=case.case_id))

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
        """Points as users see them: an int unless the weights or scores have decimals."""
        return points // self.scale if points % self.scale == 0 else points / self.scale

    def urgency(self, case: Case) -> tuple[int, dt.date, dt.date, str]:
        """A sort key, most pressing first. It ends on the id, so row order never matters."""
        return -self.score(case), case.due_on, case.entered_on, case.case_id

    def turn(self, case: Case) -> tuple[int, int, dt.date, dt.date, str]:
        """The order of `urgency`, also for scores that were not given the list's cases."""
        return -self.rank(case) if self.objective == "urgent-first" else 0, *self.urgency(case)
