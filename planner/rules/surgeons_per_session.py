"""No more named surgeons lead cases in a session than its discipline allows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Hold, Limit, Lists, Rule, coming
from planner.timetable.week import OpenSession


class SurgeonsPerSession(Rule):
    code, word, reads = "max_surgeons_per_session", "surgeon", ("surgeon",)

    def applies(self) -> bool:
        return any(map(self.theatre.most_surgeons, self.theatre.disciplines))

    def concerns(self, case: Case) -> bool:
        return bool(case.surgeon)

    def holds(self, case: Case, session: OpenSession) -> Iterable[Hold]:
        if most := self.theatre.most_surgeons(session.discipline):
            yield Hold(session.surgeons(case)[0], Limit(session.discipline, most))

    def says(self, limit: Limit) -> str:
        return f"A session of {limit.subject} has at most {limit.most:g} surgeon(s)."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        leading = defaultdict[OpenSession, set[str]](set)
        for session, case in coming(lists):
            leading[session].update(session.surgeons(case)[:1])
        for session, named in leading.items():
            most = self.theatre.most_surgeons(session.discipline)
            if most and len(named) > most:
                text = f"The session ({session}) has {len(named)} surgeons, and may have {most}."
                yield self.breach(text, session)
