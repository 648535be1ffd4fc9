"""Why a case is not booked: which rule keeps it out, or how many are ahead of it."""

import datetime as dt
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from operator import attrgetter
from typing import Literal, NamedTuple, Self

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.model.schedule import Session
from planner.model.scores import Scores
from planner.timetable.week import Assignment, Week
from planner.week.resource_checker import resource_rules_broken
from planner.week.sequencing import can_be_timed

Word = Literal[
    "not ready",
    "too long",
    "no session",
    "outscored",
    "replan",
    "risk",
    "surgeon",
    "equipment",
    "beds",
]

_NEEDS = attrgetter("surgeon", "equipment", "ward", "nights", "nights_before", "icu_nights")


class Reason(str):
    """One `Word`, with a `detail` that says it in full."""

    detail: str

    @classmethod
    def of(cls, word: Word, detail: str) -> Self:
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
    sunday = week.date(6)
    for code, cases in queues.items():
        queue, ahead = _Queue(week, scores, assignment, guards, code), 0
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
        self, week: Week, scores: Scores, assignment: Assignment, guards: Guards, code: str
    ) -> None:
        self._week, self._scores, self._assignment, self._guards = week, scores, assignment, guards
        self._sessions = [s for s in assignment if s.discipline == code and not week.is_past(s)]
        self.booked = sorted(scores.urgency(c) for s in self._sessions for c in assignment[s])
        usual = map(week.theatre.capacity, week.theatre.sessions.values())
        longest_of_all = max([*usual, *map(week.capacity, assignment)])
        self._longest = max(map(week.capacity, self._sessions), default=longest_of_all)
        self._shared = week.theatre.has_resources
        self._obstacles: dict[object, Reason | None] = {}

    def too_long(self, case: Case) -> bool:
        return self._week.theatre.slots(case) > self._longest

    def barred(self, case: Case) -> Reason | None:
        """A reason that holds whoever else is booked."""
        week, theatre = self._week, self._week.theatre
        if self.too_long(case):
            needs, has = (n * theatre.slot_minutes for n in (theatre.slots(case), self._longest))
            text = f"It needs {needs} minutes, and the longest session holds {has}."
            return Reason.of("too long", text)
        if not week.is_ready(case):
            if pin := week.binding_pin(case):
                return Reason.of("not ready", f"It is promised {pin.on}, in a later week.")
            return Reason.of("not ready", f"It is not ready before {case.ready_on}.")
        if not self._sessions:
            return Reason.of("no session", f"{case.discipline} has no session to come this week.")
        if self._shared and not any(self._suits(case, s) for s in self._sessions):
            long_enough = (s for s in self._sessions if week.capacity(s) >= theatre.slots(case))
            if placed := [week.resources.out_of_place(case, s.room) for s in long_enough]:
                who = theatre.surgeon(case)
                if who and not all(placed):
                    text = (
                        f"{theatre.surgeon_name(who)} is not there for a session that can take it."
                    )
                    return Reason.of("surgeon", text)
                text = f"{placed[0][0]} cannot go to a room that {case.discipline} holds."
                return Reason.of("equipment", text)
        return None

    def _suits(self, case: Case, session: Session) -> bool:
        week = self._week
        return week.resources.allows(case, session) and can_be_timed(week, session, [case])

    def passed_over(self, case: Case, booked_ahead: int, waiting_ahead: int) -> Reason:
        """What stops the case from taking free time, or the time of less pressing cases."""
        risk = self._guards.safe and (case.duration_minutes, case.spread)
        alike = booked_ahead, self._week.theatre.slots(case), _NEEDS(case), risk
        if alike not in self._obstacles:
            self._obstacles[alike] = self._obstacle(case)
        ahead = f"{booked_ahead:,} booked and {waiting_ahead:,} waiting case(s) of "
        ahead += f"{case.discipline} are ahead of it."
        if obstacle := self._obstacles[alike]:
            reason = Reason(obstacle)
            reason.detail = f"{obstacle.detail} {ahead}"
            return reason
        return Reason.of("outscored", ahead)

    def _obstacle(self, case: Case) -> Reason | None:
        """None if the more pressing cases leave it no time in any session."""
        found = [own for s in self._sessions if self._suits(case, s) if (own := self._try(case, s))]
        if better_use := [reason for reason in found if reason == "outscored"]:
            return better_use[0]
        commonest = Counter(found).most_common(1)
        return commonest[0][0] if commonest else None

    def _try(self, case: Case, session: Session) -> Reason | None:
        """Give the case this session, in place of as many less pressing cases as that takes."""
        week, urgency, guards = self._week, self._scores.urgency, self._guards
        staying = sorted(self._assignment[session], key=urgency)
        behind = [c for c in staying if urgency(c) > urgency(case) and not week.is_promised(c)]
        behind.sort(key=lambda other: other.case_id not in guards.kept)
        dropped, reason = list[Case](), None
        while True:
            if can_be_timed(week, session, [*staying, case]):
                if (obstacle := self._rule_in_the_way(session, [*staying, case])) is None:
                    break
                reason = obstacle
            if not behind:
                return reason
            dropped.append(behind.pop())
            staying.remove(dropped[-1])
        if any(other.case_id in guards.kept for other in dropped):
            return Reason.of("replan", "Patients who were already booked keep their places.")
        if reason:
            return reason
        better = self._scores.points(dropped) >= self._scores.points([case])
        text = f"It would displace {len(dropped)} less pressing case(s)"
        text += " that fill the time better." if better else "."
        return Reason.of("outscored", text) if dropped else None

    def _rule_in_the_way(self, session: Session, cases: list[Case]) -> Reason | None:
        for rule in resource_rules_broken(self._week, {**self._assignment, session: cases})[:1]:
            return Reason.of(_word_for(rule), f"If it were booked: {rule}")
        if self._guards.safe and not self._guards.safe(session, cases):
            return Reason.of("risk", "It would take a session past the limit on risk of overrun.")
        return None


def _word_for(rule: BrokenRule) -> Word:
    return "beds" if rule.code == "beds" else "equipment" if rule.code == "units" else "surgeon"
