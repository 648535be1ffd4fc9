"""A case is booked in a session of its own discipline."""

from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Lists, Rule, coming
from planner.timetable.week import OpenSession


class OwnDiscipline(Rule):
    code, word, reads, packed = "discipline", "no session", ("discipline",), True

    def bars(self, case: Case, session: OpenSession) -> str:
        if case.discipline == session.discipline:
            return ""
        return f"The session is {session.discipline}'s, and the case is {case.discipline}'s."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        for session, case in coming(lists):
            if case.discipline != session.discipline:
                text = f"Case {case.case_id} is {case.discipline}'s, but is booked in ({session})."
                yield self.breach(text, session, case)
