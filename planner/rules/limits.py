"""The rules as numbered limits. Every method that places cases reads these, and no rule itself."""

import datetime as dt
import weakref
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import MISSING, fields
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from planner.model.cases import Case
from planner.rules.every import rules_of
from planner.rules.rule import Limit, Rule
from planner.timetable.week import OpenSession, Week

#: Amounts may be fractions, whose sums are not exact.
TOLERANCE = 1e-6

_DEFAULTS = {field.name: field.default for field in fields(Case) if field.default is not MISSING}
_PLAIN = Case("", "", 1, "", dt.date.min, dt.date.min)
_optional, _optional_defaults = attrgetter(*_DEFAULTS), tuple(_DEFAULTS.values())


class Use(NamedTuple):
    """What one rule makes of a case in a session: a bar, or the rows it spends and its holds."""

    bar: str = ""
    rows: tuple[int, ...] = ()
    holds: tuple[int, ...] = ()


class Obstacle(NamedTuple):
    """A rule's `bar`, or else the `row` of which too little is left."""

    rule: Rule
    bar: str = ""
    row: int = -1


class Need(dict[OpenSession, Use]):
    """What cases that a rule cannot tell apart ask of it, by session. It fills in as it is read."""

    __hash__, __eq__ = object.__hash__, object.__eq__  # type: ignore[assignment]

    def __init__(self, limits: "Limits", rule: Rule, case: Case) -> None:
        # With no cycle of references, a week's limits are freed as soon as it is planned.
        self._limits: Limits = weakref.proxy(limits)
        self.rule, self._case = rule, case

    def __missing__(self, session: OpenSession) -> Use:
        use = self[session] = self._limits.numbered(self.rule, self._case, session)
        return use


#: For each rule that concerns a case, its need and the amount that it spends.
Needs = tuple[tuple[Need, float], ...]


class Limits:
    """The limits of any sessions from `week` on. A row gets its number when it is first met."""

    def __init__(self, week: Week) -> None:
        self.week, self.rules = week, rules_of(week)
        #: By row: how much there is, and the rule and the limit that it stands for.
        self.most: list[float] = []
        self.labels: list[tuple[Rule, Limit]] = []
        #: By hold, which is one session's: the row of which it takes a unit, and what is held.
        self.hold_rows: list[int] = []
        self.hold_things: list[str] = []
        self._rows: dict[Hashable, int] = {}
        self._holds: dict[Hashable, int] = {}
        self._sorts = {r: (attrgetter(*r.reads), dict[Hashable, Need]()) for r in self.rules}
        #: By a case's identity, which is quicker to look up. The case is kept, so that it lasts.
        self._needs: dict[int, tuple[Needs, Case]] = {}

    def restricted(self, cases: Sequence[Case]) -> set[Case]:
        """The cases that ask more of a session than its discipline and its time."""
        restricted, unusual = set[Case](), [c for c in cases if _optional(c) != _optional_defaults]
        for rule in (rule for rule in self.rules if not rule.packed):
            # Most cases of a long list have no optional field, and most rules pass over all such.
            spares_plain = _DEFAULTS.keys() >= set(rule.reads) and not rule.concerns(_PLAIN)
            restricted.update([c for c in (unusual if spares_plain else cases) if rule.concerns(c)])
        return restricted

    def needs(self, case: Case) -> Needs:
        """Cases with equal needs can take each other's place anywhere."""
        if (known := self._needs.get(id(case))) is None:
            needs = [(self.need(r, case), r.amount(case)) for r in self.rules if r.concerns(case)]
            known = self._needs[id(case)] = tuple(needs), case
        return known[0]

    def need(self, rule: Rule, case: Case) -> Need:
        fields_of, sorts = self._sorts[rule]
        if (need := sorts.get(sort := fields_of(case))) is None:
            need = sorts[sort] = Need(self, rule, case)
        return need

    def bar(self, case: Case, session: OpenSession) -> Obstacle | None:
        """What keeps the case out of the session even if nobody else is booked anywhere."""
        return self._bar(self.needs(case), session)

    def _bar(self, needs: Needs, session: OpenSession) -> Obstacle | None:
        for need, amount in needs:
            bar, rows, holds = need[session]
            if bar:
                return Obstacle(need.rule, bar)
            for row in rows:
                if amount > self.most[row] + TOLERANCE:
                    return Obstacle(need.rule, row=row)
            for hold in holds:
                if self.most[self.hold_rows[hold]] < 1:
                    return Obstacle(need.rule, row=self.hold_rows[hold])
        return None

    def allows(self, case: Case, session: OpenSession) -> bool:
        return self.bar(case, session) is None

    def bar_from_all(self, case: Case, sessions: Iterable[OpenSession]) -> Obstacle | None:
        """If none of the sessions allows the case, the bar that came nearest to letting it in."""
        bars = []
        for session in sessions:
            if (bar := self.bar(case, session)) is None:
                return None
            bars.append(bar)
        return max(bars, key=lambda bar: self.rules.index(bar.rule), default=None)

    def shut_out(self, cases: Iterable[Case], sessions: Sequence[OpenSession]) -> set[Case]:
        """The cases that none of the sessions allows."""

        @cache
        def barred(needs: Needs) -> bool:
            return all(self._bar(needs, session) for session in sessions)

        return {case for case in cases if barred(self.needs(case))}

    def says(self, obstacle: Obstacle) -> str:
        return obstacle.bar or obstacle.rule.says(self.labels[obstacle.row][1])

    def numbered(self, rule: Rule, case: Case, session: OpenSession) -> Use:
        waived = self.week.waived
        if (bar := rule.bars(case, session)) and bar not in waived:
            return Use(bar)
        rows = [
            self._row(rule, limit, session)
            for limit in rule.spends(case, session)
            if not (waived and rule.says(limit) in waived)
        ]
        holds = [
            self._hold(thing, self._row(rule, limit, session), session)
            for thing, limit in rule.holds(case, session)
            if not (waived and rule.says(limit) in waived)
        ]
        return Use("", tuple(rows), tuple(holds))

    def _row(self, rule: Rule, limit: Limit, session: OpenSession) -> int:
        row = self._rows.setdefault((rule, limit, limit.on or session), len(self.most))
        if row == len(self.most):
            self.most.append(limit.most)
            self.labels.append((rule, limit))
        return row

    def _hold(self, thing: str, row: int, session: OpenSession) -> int:
        hold = self._holds.setdefault((thing, row, session), len(self.hold_rows))
        if hold == len(self.hold_rows):
            self.hold_rows.append(row)
            self.hold_things.append(thing)
        return hold
