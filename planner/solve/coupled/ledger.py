"""A plan in the making: its sessions' cases, and what they have used of each limit."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from itertools import accumulate

from planner.model.schedule import Schedule
from planner.solve.base.demand import Filling, points_of
from planner.solve.coupled.columns import Column, Option
from planner.solve.coupled.problem import Problem


class Ledger:
    """`counts` are the values of the program's variables, of which only the schedule's matter."""

    def __init__(
        self, problem: Problem, counts: Sequence[int], columns: Iterable[Column] = ()
    ) -> None:
        self.problem, self.counts = problem, counts
        self.columns: list[Column] = []
        #: By row. For a row of units, the sessions that hold one.
        self.used = [0.0] * len(problem.program.rows)
        for column in columns:
            self.add(column)

    @property
    def points(self) -> int:
        """Those of past sessions too."""
        return points_of(self.problem.past) + sum(column.points for column in self.columns)

    @property
    def unopened(self) -> int:
        """The schedule's sessions that have no column yet."""
        return sum(self.counts[offer.count] for offer in self.problem.offers) - len(self.columns)

    @property
    def keeps_promises(self) -> bool:
        rows = self.problem.program.rows
        return all(self.used[row] >= rows[row].least for row in self.problem.promises)

    def copy(self) -> "Ledger":
        other = copy(self)
        other.columns, other.used = list(self.columns), list(self.used)
        return other

    def add(self, column: Column) -> bool:
        """Open a session with those of the column's cases that fit, and say whether all did."""
        self.columns.append(Column(column.offer, ()))
        self.used[column.offer.link] += 1
        booked = [self.book(len(self.columns) - 1, option) for option in column.options]
        return all(booked)

    def book(self, at: int, option: Option) -> bool:
        """Put the case in the session `at`, unless that would break a rule."""
        offer, booked = self.columns[at]
        rows, used = self.problem.program.rows, self.used
        if option.item.slots + sum(other.item.slots for other in booked) > offer.session.capacity:
            return False
        for row, amount in option.loads:
            if used[row] + amount > rows[row].most + 1e-9 and not rows[row].terms:
                return False
        held = {hold for other in booked for hold in other.holds}
        new = [hold for hold in option.holds if hold not in held]
        shared = (row for hold in new for row in hold.units if row not in offer.private)
        if any(used[row] >= rows[row].most for row in shared):
            return False
        if not self.problem.fits_alone(fuller := Column(offer, (*booked, option))):
            return False
        self.columns[at] = fuller
        for row, amount in option.loads:
            used[row] += amount
        for hold in new:
            for row in (hold.link, *hold.units):
                used[row] += 1
        return True

    def top_up(self) -> "Ledger":
        """First fit: book each case, in its turn, in the first session that can take it."""
        for offer in self.problem.offers:
            while self.used[offer.link] < self.counts[offer.count]:
                self.add(Column(offer, ()))
        sessions: list[list[int]] = [[] for _ in self.problem.offers]
        for at, column in enumerate(self.columns):
            sessions[column.offer.number].append(at)
        free = [
            c.offer.session.capacity - sum(o.item.slots for o in c.options) for c in self.columns
        ]
        for option in self.problem.queue:
            for at in sessions[option.offer.number]:
                if option.item.slots <= free[at] and self.book(at, option):
                    free[at] -= option.item.slots
        return self

    def exchanged(self) -> "Ledger":
        """Book each waiting case that fits in place of less pressing ones that are worth less."""
        plan = self.top_up()
        while better := plan._exchange():
            plan = better.top_up()
        return plan

    def _exchange(self) -> "Ledger | None":
        problem = self.problem
        for column in self.columns:
            is_promised = problem.week.is_promised
            loose = [
                o for o in column.options if not is_promised(o.item.case) and not problem.stays(o)
            ]
            loose.sort(key=lambda option: option.item.points / option.item.slots)
            worth = list(accumulate(option.item.points for option in loose))
            free = column.offer.session.capacity - sum(
                option.item.slots for option in column.options
            )
            freed = list(accumulate((option.item.slots for option in loose), initial=free))
            rest = None
            for option in column.offer.options:
                count = bisect_left(worth, option.item.points)
                if (
                    count
                    and freed[count] >= option.item.slots
                    and not self.used[option.loads[0][0]]
                ):
                    rest = rest or Ledger(
                        problem, self.counts, (c for c in self.columns if c is not column)
                    )
                    kept = (own for own in column.options if own not in loose[:count])
                    if (trial := rest.copy()).add(Column(column.offer, (*kept, option))):
                        for dropped in reversed(loose[:count]):
                            trial.book(len(trial.columns) - 1, dropped)
                        return trial
        return None

    def filling(self, schedule: Schedule | None = None) -> Filling:
        """Every session with its cases. Of like sessions, the earlier get the more valuable."""
        problem, week = self.problem, self.problem.week
        if schedule is None:
            schedule = problem.rooms.schedule(self.counts) if problem.rooms else problem.schedule
        columns = defaultdict(list)
        for column in sorted(self.columns, key=lambda own: (bool(own.options), own.points)):
            columns[column.offer].append([option.item for option in column.options])
        return {
            s: problem.past.get(s, []) if week.is_past(s) else columns[problem.sessions[s][0]].pop()
            for s in sorted((*(schedule or ()), *week.granted), key=week.in_order)
            if any(demand.discipline == s.discipline for demand in problem.demands)
        }
