"""Equipment that is tied to rooms is used only there."""

from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Lists, Rule, coming
from planner.timetable.week import OpenSession
from planner.wording import room_name


class EquipmentRooms(Rule):
    code, word, reads = "equipment", "equipment", ("equipment",)

    def applies(self) -> bool:
        return any(kind.rooms for kind in self.theatre.equipment.values())

    def concerns(self, case: Case) -> bool:
        return bool(case.equipment)

    def bars(self, case: Case, session: OpenSession) -> str:
        for name in case.equipment:
            if (rooms := self.theatre.equipment[name].rooms) and session.room not in rooms:
                return f"{name} can only go to room(s) {', '.join(rooms)}."
        return ""

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        for session, case in coming(lists):
            for name in case.equipment:
                if session.room not in (self.theatre.equipment[name].rooms or [session.room]):
                    where = room_name(session.room)
                    text = f"Case {case.case_id} needs {name}, which cannot go to {where}."
                    yield self.breach(text, session, case)
