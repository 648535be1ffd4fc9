"""A tie rule: among plans with the same cases, have the fewest late, most urgent class first.

A plan's value does not depend on the day of surgery, so the solver may put a case that is due on
Tuesday in a Friday session. This mends that, two sessions at a time, until no pair can be improved.
"""

from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import product

from planner.model.cases import Case
from planner.model.schedule import Session, distance
from planner.model.scores import Scores
from planner.rules.limits import Limits
from planner.rules.tally import Tally
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import Assignment, Week
from planner.week.waiting import Guards

Sessions = dict[Session, list[Case]]


def punctual(week: Week, scores: Scores, assignment: Assignment, guards: Guards) -> Assignment:
    """The same cases under the same rules. Pinned ones stay, and so do those that a replan kept."""
    search = _Search(week, scores, assignment, guards)
    while search.improve():
        pass
    return search.sessions


class _Search:
    def __init__(self, week: Week, scores: Scores, assignment: Assignment, guards: Guards) -> None:
        self._week, self._guards, self._limits = week, guards, Limits(week)
        self.sessions: Sessions = {
            s: list(assignment[s]) for s in sorted(assignment, key=week.in_order)
        }
        cases = [case for own in assignment.values() for case in own]
        #: For each case due this week, its due day and what it costs to be late. One case of a
        #: class outweighs all those of less urgent classes.
        self._due = {
            case.case_id: (day, (len(cases) + 1) ** (scores.class_rank(case) // 2))
            for case in cases
            if 0 <= (day := (case.due_on - week.monday).days) < 6
        }

    def improve(self) -> bool:
        week, sessions = self._week, self.sessions
        for late in (s for s in sessions if not week.is_past(s) and self._cost(sessions[s], s.day)):
            earlier = [s for s in sessions if s.day < late.day and not week.is_past(s)]
            for trial in self._trials(late, earlier):
                if self._accepts(trial):
                    after = {s: sessions[s] for s in sessions if s not in trial.gone} | trial
                    self.sessions = {s: after[s] for s in sorted(after, key=week.in_order)}
                    return True
        return False

    def _cost(self, cases: Collection[Case], day: int) -> int:
        due = (self._due[case.case_id] for case in cases if case.case_id in self._due)
        return sum(cost for due_day, cost in due if day > due_day)

    def _gain(self, cases: Collection[Case], early: int, late: int) -> int:
        return self._cost(cases, late) - self._cost(cases, early)

    def _movable(self, case: Case, to: Session) -> bool:
        week = self._week
        stays = case.case_id in self._guards.kept or week.binding_pin(case)
        return not stays and (
            case not in self._restricted or self._limits.allows(case, week.open(to))
        )

    def _trials(self, late: Session, earlier: list[Session]) -> Iterator["_Trial"]:
        """Changes that each lower the cost, and fit by their total time."""
        for early in (s for s in earlier if s.discipline == late.discipline):
            if self._gain(self.sessions[late], early.day, late.day):
                yield from self._shared_anew(early, late)
        if self._week.policy.family != "F":
            yield from self._days_exchanged(late, earlier)

    def _shared_anew(self, early: Session, late: Session) -> Iterator["_Trial"]:
        """The best way to share two sessions' cases; then single swaps, in case a rule bars it."""
        week, first, second = self._week, self.sessions[early], self.sessions[late]
        slots = week.theatre.slots
        gains = {c: self._gain([c], early.day, late.day) for c in (*first, *second)}
        leaving = [case for case in first if self._movable(case, late)]
        joining = [case for case in second if self._movable(case, early)]
        free_early, free_late = (
            week.capacity(s) - sum(map(slots, self.sessions[s])) for s in (early, late)
        )

        # A knapsack. By the slots that the early session gains: the best gain, -moves and cases.
        best: dict[int, tuple[int, int, tuple[Case, ...]]] = {0: (0, 0, ())}
        for case, sign in [*product(joining, [1]), *product(leaving, [-1])]:
            for shift, (gain, moves, moved) in list(best.items()):
                to, worth = shift + sign * slots(case), (gain + sign * gains[case], moves - 1)
                if to not in best or worth > best[to][:2]:
                    best[to] = (*worth, (*moved, case))
        fitting = (own for shift, own in best.items() if -free_late <= shift <= free_early)
        gain, _, moved = max(fitting, key=lambda own: own[:2])
        if gain <= 0:
            return
        singles = [(case,) for case in joining if gains[case]]
        swaps = [(a, b) for a, b in product(joining, leaving) if gains[a] > gains[b]]
        for group in (moved, *singles, *swaps):
            both = [*first, *second]
            yield _Trial(
                {
                    early: [case for case in both if (case in first) != (case in group)],
                    late: [case for case in both if (case in first) == (case in group)],
                }
            )

    def _days_exchanged(self, late: Session, earlier: list[Session]) -> Iterator["_Trial"]:
        """Two disciplines change places, if that takes the schedule no further from before."""
        week, sessions = self._week, self.sessions
        schedule = frozenset(sessions.keys() - week.granted.keys())
        reference = week.reference or frozenset()
        for early in (
            s for s in earlier if s.kind == late.kind and s.discipline != late.discipline
        ):
            pair, days = {early, late}, (early.day, late.day)
            better = self._gain(sessions[late], *days) > self._gain(sessions[early], *days)
            if not better or not pair <= schedule or pair <= reference:
                continue
            trial = _Trial(
                {
                    early._replace(discipline=late.discipline): sessions[late],
                    late._replace(discipline=early.discipline): sessions[early],
                }
            )
            trial.gone, after = pair, schedule - pair | trial.keys()
            if (
                all(self._movable(case, to) for to, own in trial.items() for case in own)
                and distance(reference, after) <= distance(reference, schedule)
                and not broken_schedule_rules(week, after)
            ):
                yield trial

    def _accepts(self, trial: "_Trial") -> bool:
        week, safe = self._week, self._guards.safe
        for session, cases in trial.items():
            if sum(map(week.theatre.slots, cases)) > week.capacity(session):
                return False
            if safe and not safe(session, cases):
                return False
        changes: Sessions = {session: [] for session in trial.gone} | trial
        return not self._restricted or self._tally.replace(week.opened(changes))

    @cached_property
    def _restricted(self) -> set[Case]:
        return self._limits.restricted([c for cases in self.sessions.values() for c in cases])

    @cached_property
    def _tally(self) -> Tally:
        return Tally(self._limits, self._week.opened(self.sessions))


class _Trial(Sessions):
    """New contents for some sessions, which replace the sessions that are `gone`."""

    gone: Collection[Session] = ()
