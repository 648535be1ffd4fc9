"""A case is booked only when its surgeon is available."""

from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Lists, Rule, coming
from planner.timetable.week import OpenSession


class SurgeonDays(Rule):
    code, word, reads = "available", "surgeon", ("surgeon",)

    def applies(self) -> bool:
        return bool(self.theatre.surgeons)

    def concerns(self, case: Case) -> bool:
        return self.week.may_have_surgeon(case)

    def bars(self, case: Case, session: OpenSession) -> str:
        for surgeon in session.surgeons(case):
            if not session.halves_with(surgeon):
                name = self.theatre.surgeon_name(surgeon)
                if session.week.away[surgeon] & {(session.day, h) for h in session.halves}:
                    return f"{name} is away on {session.on}."
                times = ", ".join(self.theatre.surgeons[surgeon].available or ["no day"])
                return f"{name} is only available on {times}."
        return ""

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        for session, case in coming(lists):
            for surgeon in session.surgeons(case):
                if not session.halves_with(surgeon):
                    name = self.theatre.surgeon_name(surgeon)
                    text = f"{name} is away for case {case.case_id} in ({session})."
                    yield self.breach(text, session, case)
