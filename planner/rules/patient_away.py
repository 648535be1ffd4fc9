"""A patient is not booked on the days when they cannot come."""

from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Lists, Rule, coming
from planner.timetable.week import OpenSession


class PatientAway(Rule):
    code, word, reads = "unavailable", "away", ("unavailable_from", "unavailable_until")

    def concerns(self, case: Case) -> bool:
        return case.unavailable_from is not None or case.unavailable_until is not None

    def bars(self, case: Case, session: OpenSession) -> str:
        first, last = case.unavailable_from, case.unavailable_until
        if (first and session.on < first) or (last and session.on > last):
            return ""
        since, until = f" from {first}" if first else "", f" until {last}" if last else ""
        return f"The patient is away{since}{until}."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        for session, case in coming(lists):
            first, last = case.unavailable_from, case.unavailable_until
            if (first or last) and (first or session.on) <= session.on <= (last or session.on):
                text = f"The patient of case {case.case_id} is away on {session.on}."
                yield self.breach(text, session, case)
