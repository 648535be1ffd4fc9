"""Cases in their sessions, and what they have used of each limit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from planner.model.cases import Case
from planner.rules.limits import TOLERANCE, Limits, Obstacle
from planner.rules.order import NO_ORDER, Order
from planner.rules.sequencing import can_be_timed, is_linked, timed_together
from planner.timetable.week import OpenSession

Contents = Mapping[OpenSession, Sequence[Case]]


class Tally:
    """`put` checks nothing, so it also takes past sessions, and plans that break a rule."""

    def __init__(self, limits: Limits, contents: Contents | None = None) -> None:
        self.limits = limits
        self.cases: defaultdict[OpenSession, list[Case]] = defaultdict(list)
        self._used: defaultdict[int, float] = defaultdict(float)
        self._wanted: defaultdict[int, int] = defaultdict(int)
        #: By row, the cases that spend or hold it, by id.
        self._users: defaultdict[int, dict[str, Case]] = defaultdict(dict)
        for session, cases in (contents or {}).items():
            self._fill(session, cases)

    def put(self, case: Case, session: OpenSession) -> None:
        self.cases[session].append(case)
        self._count(case, session, 1)

    def take(self, case: Case, session: OpenSession) -> None:
        self.cases[session] = [other for other in self.cases[session] if other is not case]
        self._count(case, session, -1)

    def set_aside(self, row: int, amount: float) -> None:
        """Keep so much of the row from every case, as far as that much is left."""
        self._used[row] += max(0, min(amount, self.left(row)))

    def left(self, row: int) -> float:
        return self.limits.most[row] - self._used[row]

    def wanted(self, hold: int) -> int:
        """How many of its session's cases need the hold."""
        return self._wanted[hold]

    def obstacles(self, case: Case, session: OpenSession) -> Iterator[Obstacle]:
        """The limits that keep one more case out of the session. Start times are not looked at."""
        most, used = self.limits.most, self._used
        for need, amount in self.limits.needs(case):
            bar, rows, holds = need[session]
            if bar:
                yield Obstacle(need.rule, bar)
            for row in rows:
                if used[row] + amount > most[row] + TOLERANCE:
                    yield Obstacle(need.rule, row=row)
            for hold in holds:
                row = self.limits.hold_rows[hold]
                if not self._wanted[hold] and used[row] + 1 > most[row]:
                    yield Obstacle(need.rule, row=row)

    def obstacle(self, case: Case, session: OpenSession) -> Obstacle | None:
        """The first limit in the way, or else the lack of an order for the session's cases."""
        if found := next(self.obstacles(case, session), None):
            return found
        cases = [*self.cases[session], case]
        has_order = can_be_timed(session, cases)
        if has_order and any(map(is_linked, cases)):
            day = {other: self.cases[other] for other in self.cases if other.on == session.on}
            has_order = timed_together(day | {session: cases}) is not None
        if has_order or NO_ORDER in session.week.waived:
            return None
        return Obstacle(Order(session.week), NO_ORDER)

    def place(self, case: Case, session: OpenSession) -> bool:
        """Put the case in the session, unless something is in the way."""
        if fits := self.obstacle(case, session) is None:
            self.put(case, session)
        return fits

    def replace(self, contents: Contents) -> bool:
        """Give these sessions these cases if every rule allows it, and otherwise change nothing."""
        before = {s: self.cases[s] for s, cases in contents.items() if self.cases[s] != cases}
        for session in before:
            self._fill(session, ())
        if all(self.place(case, session) for session in before for case in contents[session]):
            return True
        for session, cases in before.items():
            self._fill(session, cases)
        return False

    def in_the_way(self, case: Case, session: OpenSession) -> list[Case]:
        """The session's cases, and all that use a limit which is too full for this one."""
        found = {case.case_id: case for case in self.cases[session]}
        for obstacle in self.obstacles(case, session):
            found |= self._users[obstacle.row]
        return list(found.values())

    def _fill(self, session: OpenSession, cases: Sequence[Case]) -> None:
        for case in self.cases[session]:
            self._count(case, session, -1)
        self.cases[session] = []
        for case in cases:
            self.put(case, session)

    def _count(self, case: Case, session: OpenSession, sign: int) -> None:
        touched: list[int] = []
        for need, amount in self.limits.needs(case):
            _, rows, holds = need[session]
            for row in rows:
                self._used[row] += sign * amount
            touched += rows
            for hold in holds:
                was_held, row = self._wanted[hold] > 0, self.limits.hold_rows[hold]
                self._wanted[hold] += sign
                self._used[row] += (self._wanted[hold] > 0) - was_held
                touched.append(row)
        for row in touched:
            if sign > 0:
                self._users[row][case.case_id] = case
            else:
                self._users[row].pop(case.case_id, None)
