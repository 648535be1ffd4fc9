"""Why a case is not booked: which rule keeps it out, or how many are ahead of it."""

import datetime as dt
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple, Self

from planner.model.cases import Case
from planner.model.schedule import Session
from planner.model.scores import Scores
from planner.rules.limits import Limits
from planner.rules.tally import Tally
from planner.timetable.week import Assignment, OpenSession, Week


class Reason(str):
    """A word or two, with a `detail` that says it in full."""

    detail: str

    @classmethod
    def of(cls, word: str, detail: str) -> Self:
        reason = cls(word)
        reason.detail = detail
        return reason


class LeftWaiting(NamedTuple):
    case: Case
    reason: Reason
    overdue: bool


class Guards(NamedTuple):
    """`kept` has the ids that a replan kept in place. `safe` tests a session's risk of overrun."""

    kept: frozenset[str] = frozenset()
    safe: Callable[[Session, Sequence[Case]], bool] | None = None


def left_waiting(
    week: Week,
    scores: Scores,
    assignment: Assignment,
    waiting: Collection[Case],
    guards: Guards,
    brief: bool = False,
) -> Iterator[LeftWaiting]:
    """Earliest due date first, and then by id.

    `brief` ends each queue at its last overdue case, but for those that are too long. Nobody's
    reason depends on who is behind them, and most of a long list is spared.
    """
    queues: defaultdict[str, list[Case]] = defaultdict(list)
    for case in waiting:
        queues[case.discipline].append(case)
    by_date: defaultdict[dt.date, list[LeftWaiting]] = defaultdict(list)
    sunday, tally = week.date(6), Tally(Limits(week), week.opened(assignment))
    for code, cases in queues.items():
        queue, ahead = _Queue(tally, scores, guards, code, cases), 0
        urgencies = list(map(scores.urgency, cases))
        order = sorted(range(len(cases)), key=urgencies.__getitem__)
        if brief:
            end = max((n for n, at in enumerate(order, 1) if cases[at].due_on <= sunday), default=0)
            order[end:] = [at for at in order[end:] if queue.too_long(cases[at])]
        for at in order:
            if (reason := queue.barred(case := cases[at])) is None:
                reason = queue.passed_over(case, bisect_left(queue.booked, urgencies[at]), ahead)
                ahead += 1
            by_date[case.due_on].append(LeftWaiting(case, reason, case.due_on <= sunday))
    for date in sorted(by_date):
        yield from sorted(by_date[date], key=attrgetter("case.case_id"))


class _Queue:
    """One discipline's sessions still to come, and what they would have to give up for a case."""

    def __init__(
        self, tally: Tally, scores: Scores, guards: Guards, code: str, waiting: Sequence[Case]
    ) -> None:
        self._tally, self._scores, self._guards = tally, scores, guards
        self._limits, self._week = tally.limits, tally.limits.week
        theatre = self._week.theatre
        #: Each session's cases, the most pressing first.
        self._sessions = {
            session: sorted(cases, key=scores.urgency)
            for session, cases in tally.cases.items()
            if session.discipline == code and not session.is_past
        }
        self.booked = sorted(scores.urgency(c) for cases in self._sessions.values() for c in cases)
        usual = map(theatre.capacity, theatre.sessions.values())
        longest_of_all = max([*usual, *(session.capacity for session in tally.cases)])
        self._longest = max((s.capacity for s in self._sessions), default=longest_of_all)
        self._restricted = self._limits.restricted(waiting)
        self._obstacles: dict[object, Reason | None] = {}

    def too_long(self, case: Case) -> bool:
        return self._week.theatre.slots(case) > self._longest

    def barred(self, case: Case) -> Reason | None:
        """A reason that holds whoever else is booked."""
        theatre, limits = self._week.theatre, self._limits
        if self.too_long(case):
            needs, has = (n * theatre.slot_minutes for n in (theatre.slots(case), self._longest))
            text = f"It needs {needs} minutes, and the longest session holds {has}."
            return Reason.of("too long", text)
        if not self._sessions:
            return Reason.of("no session", f"{case.discipline} has no session to come this week.")
        if case in self._restricted and (bar := limits.bar_from_all(case, self._sessions)):
            return Reason.of(bar.rule.word, limits.says(bar))
        return None

    def passed_over(self, case: Case, booked_ahead: int, waiting_ahead: int) -> Reason:
        """What stops the case from taking free time, or the time of less pressing cases."""
        risk = self._guards.safe and (case.duration_minutes, case.spread)
        needs = case in self._restricted and self._limits.needs(case)
        alike = booked_ahead, self._week.theatre.slots(case), needs, risk
        if alike not in self._obstacles:
            self._obstacles[alike] = self._obstacle(case)
        ahead = f"{booked_ahead:,} booked and {waiting_ahead:,} waiting case(s) of "
        ahead += f"{case.discipline} are ahead of it."
        if obstacle := self._obstacles[alike]:
            return Reason.of(str(obstacle), f"{obstacle.detail} {ahead}")
        return Reason.of("outscored", ahead)

    def _obstacle(self, case: Case) -> Reason | None:
        """None if the more pressing cases leave it no time in any session."""
        allowed = (session for session in self._sessions if self._limits.allows(case, session))
        found = [reason for session in allowed if (reason := self._try(case, session))]
        if better_use := [reason for reason in found if reason == "outscored"]:
            return better_use[0]
        commonest = Counter(found).most_common(1)
        return commonest[0][0] if commonest else None

    def _try(self, case: Case, session: OpenSession) -> Reason | None:
        """Give the case this session, in place of as many less pressing cases as that takes."""
        week, urgency, kept = self._week, self._scores.urgency, self._guards.kept
        booked = self._sessions[session]
        behind = booked[bisect_left(booked, urgency(case), key=urgency) :]
        behind = [other for other in behind if not week.is_promised(other)]
        behind.sort(key=lambda other: other.case_id not in kept)
        free = session.capacity - sum(map(week.theatre.slots, booked))
        dropped, reason, fits = list[Case](), None, False
        while True:
            if week.theatre.slots(case) <= free:
                obstacle = self._rule_in_the_way(case, session)
                reason, fits = obstacle or reason, obstacle is None
            if fits or not behind:
                break
            dropped.append(behind.pop())
            self._tally.take(dropped[-1], session)
            free += week.theatre.slots(dropped[-1])
        for other in dropped:
            self._tally.put(other, session)
        if fits and any(other.case_id in kept for other in dropped):
            return Reason.of("replan", "Patients who were already booked keep their places.")
        if reason or not (fits and dropped):
            return reason
        better = self._scores.points(dropped) >= self._scores.points([case])
        text = f"It would displace {len(dropped)} less pressing case(s)"
        return Reason.of("outscored", text + (" that fill the time better." if better else "."))

    def _rule_in_the_way(self, case: Case, session: OpenSession) -> Reason | None:
        if obstacle := self._tally.obstacle(case, session):
            return Reason.of(obstacle.rule.word, self._limits.says(obstacle))
        safe = self._guards.safe
        if safe and not safe(session.undated, [*self._tally.cases[session], case]):
            return Reason.of("risk", "It would take a session past the limit on risk of overrun.")
        return None
