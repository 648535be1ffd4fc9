"""A case on hold is waiting, with its clock running, and is not booked."""

from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Lists, Rule, coming
from planner.timetable.week import OpenSession


class OnHold(Rule):
    code, word, reads = "hold", "on hold", ("hold",)

    def concerns(self, case: Case) -> bool:
        return case.hold

    def bars(self, case: Case, session: OpenSession) -> str:
        return "It is on hold, and is not to be booked yet."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        for session, case in coming(lists):
            if case.hold:
                yield self.breach(f"Case {case.case_id} is on hold.", session, case)
