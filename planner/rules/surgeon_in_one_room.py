"""A session holds its surgeons for all of its half-days in which they are available."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.model.schedule import WEEKDAYS, Half
from planner.rules.rule import Hold, Limit, Lists, Rule, coming
from planner.timetable.week import OpenSession


class SurgeonInOneRoom(Rule):
    code, word, reads, resource = "surgeon", "surgeon", ("surgeon",), "surgeon"

    def applies(self) -> bool:
        return bool(self.theatre.surgeons)

    def concerns(self, case: Case) -> bool:
        return self.week.may_have_surgeon(case)

    def holds(self, case: Case, session: OpenSession) -> Iterable[Hold]:
        for surgeon in session.surgeons(case):
            for half in session.halves_with(surgeon, session.reach):
                yield Hold(surgeon, Limit(surgeon, 1, session.on, half))

    def says(self, limit: Limit) -> str:
        name = self.theatre.surgeon_name(limit.subject)
        return f"{name} can be in only one room on the {limit.half} of {limit.on}."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        places = defaultdict[tuple[str, int, Half], set[OpenSession]](set)
        for session, case in coming(lists):
            for surgeon in session.surgeons(case):
                for half in session.halves_with(surgeon, session.reach):
                    places[surgeon, session.day, half].add(session)
        for (surgeon, day, half), sessions in places.items():
            if len(sessions) > 1:
                rooms = " and ".join(sorted(session.room for session in sessions))
                name = self.theatre.surgeon_name(surgeon)
                yield self.breach(f"{name} is in room {rooms} on {WEEKDAYS[day]} {half}.")
