"""An owned session takes only its owner's cases, and those with no surgeon.

A surgeon who is on the rota leads cases in unowned sessions only at times that `available` names.
"""

from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Lists, Rule, coming
from planner.timetable.week import OpenSession


class Owner(Rule):
    code, word, reads = "rota", "rota", ("surgeon",)

    def applies(self) -> bool:
        return self.week.has_owners

    def concerns(self, case: Case) -> bool:
        return bool(case.surgeon)

    def bars(self, case: Case, session: OpenSession) -> str:
        lead, name = session.surgeons(case)[0], self.theatre.surgeon_name
        if lead == session.owner:
            return ""
        if lead in session.week.on_the_rota and self.theatre.surgeons[lead].available is None:
            return f"It needs one of {name(lead)}'s own sessions."
        return f"{name(lead)} cannot lead it in another surgeon's session." if session.owner else ""

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        for session, case in coming(lists):
            lead = self.theatre.surgeon(case)
            if lead is None or lead == session.owner:
                continue
            keeps_to_own = (
                lead in self.week.on_the_rota and not self.theatre.surgeons[lead].available
            )
            if session.owner or keeps_to_own:
                name = self.theatre.surgeon_name(lead)
                text = f"Case {case.case_id} is {name}'s, and the session ({session}) is not."
                yield self.breach(text, session, case)
