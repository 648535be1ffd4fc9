"""In a half-day, no more sessions hold a kind of equipment than it has units."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.model.schedule import WEEKDAYS, Half
from planner.rules.rule import Hold, Limit, Lists, Rule, coming
from planner.timetable.week import OpenSession


class EquipmentUnits(Rule):
    code, word, reads, resource = "units", "equipment", ("equipment",), "equipment"

    def applies(self) -> bool:
        return bool(self.theatre.equipment)

    def concerns(self, case: Case) -> bool:
        return bool(case.equipment)

    def holds(self, case: Case, session: OpenSession) -> Iterable[Hold]:
        for name in case.equipment:
            for half in session.reach:
                yield Hold(name, Limit(name, self.theatre.equipment[name].units, session.on, half))

    def says(self, limit: Limit) -> str:
        return f"{limit.subject} has {limit.most:g} unit(s)."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        places = defaultdict[tuple[str, int, Half], set[OpenSession]](set)
        for session, case in coming(lists):
            for name in case.equipment:
                for half in session.reach:
                    places[name, session.day, half].add(session)
        for (name, day, half), sessions in places.items():
            if len(sessions) > (units := self.theatre.equipment[name].units):
                rooms = " and ".join(sorted(session.room for session in sessions))
                where = f"in room {rooms} on {WEEKDAYS[day]} {half}"
                yield self.breach(f"{name} is needed {where}, and has {units} unit(s).")
