"""A stay does not begin on a day that has passed."""

import datetime as dt
from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Lists, Rule, coming
from planner.timetable.week import OpenSession


class Admission(Rule):
    """It spares those who are in hospital already, and a plan that knows no today has no past."""

    code, word, reads = "nights_before", "admission", ("nights_before",)

    def applies(self) -> bool:
        return bool(self.theatre.wards) and self.week.admits_from is not None

    def concerns(self, case: Case) -> bool:
        return case.nights_before > 0 and case.case_id not in self.week.admitted

    def bars(self, case: Case, session: OpenSession) -> str:
        assert self.week.admits_from
        earliest = self.week.admits_from + dt.timedelta(days=case.nights_before)
        if session.on >= earliest:
            return ""
        ahead = f"The patient comes in {case.nights_before} night(s) ahead"
        return f"{ahead}, so it cannot be done before {earliest}."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        assert self.week.admits_from
        for session, case in coming(lists):
            comes_in = session.on - dt.timedelta(days=case.nights_before)
            if comes_in < self.week.admits_from and case.case_id not in self.week.admitted:
                text = f"Case {case.case_id} would have come in on {comes_in}, which has passed."
                yield self.breach(text, session, case)
