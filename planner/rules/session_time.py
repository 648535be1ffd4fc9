"""A session's cases fit in its hours, less its slack: the paper's (3)."""

from collections.abc import Iterable, Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Limit, Lists, Rule
from planner.timetable.week import OpenSession


class SessionTime(Rule):
    code, word, reads, packed = "sessions", "too long", ("discipline",), True

    def spends(self, case: Case, session: OpenSession) -> Iterable[Limit]:
        return [Limit("slots", session.capacity)]

    def amount(self, case: Case) -> float:
        return self.theatre.slots(case)

    def says(self, limit: Limit) -> str:
        return f"The session holds {limit.most * self.theatre.slot_minutes:g} minutes."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        slot = self.theatre.slot_minutes
        for session, bookings in lists.items():
            used = sum(self.theatre.slots(booking.case) for booking in bookings)
            if used > session.capacity and not session.is_past:
                minutes = f"{used * slot} minutes of {session.capacity * slot}"
                yield self.breach(f"The session ({session}) holds {minutes}.", session)
