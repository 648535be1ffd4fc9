"""A case is not booked before it has joined the list, or before its `not_before`."""

from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Lists, Rule, coming
from planner.timetable.week import OpenSession


class Ready(Rule):
    code, word, reads = "not_before", "not ready", ("entered_on", "not_before")

    def concerns(self, case: Case) -> bool:
        today = self.week.today
        return case.entered_on > today or (case.not_before is not None and case.not_before > today)

    def bars(self, case: Case, session: OpenSession) -> str:
        return f"It is not ready before {case.ready_on}." if session.on < case.ready_on else ""

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        for session, case in coming(lists):
            if case.ready_on > session.on:
                text = f"Case {case.case_id} is not ready before {case.ready_on}."
                yield self.breach(text, session, case)
