"""A case that is promised a date, a room or a part of the day is booked only there."""

from collections.abc import Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.model.schedule import HALVES_OF
from planner.rules.rule import Lists, Rule, coming
from planner.timetable.week import OpenSession
from planner.wording import room_name


class PromisedDate(Rule):
    code, word, reads = "pin", "not ready", ("pin",)

    def concerns(self, case: Case) -> bool:
        return case.pin is not None and case.pin.on >= self.week.today

    def bars(self, case: Case, session: OpenSession) -> str:
        assert case.pin
        on, room, kind = case.pin.on, case.pin.room, case.pin.kind
        if on > session.week.date(6):
            return f"It is promised {on}, in a later week."
        in_time = on == session.on and kind in (None, session.kind, *HALVES_OF[session.kind])
        if in_time and room in (None, session.room):
            return ""
        promise = ", ".join(filter(None, [str(on), kind, room and room_name(room)]))
        return f"It is promised {promise}."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        """That this week's promises are booked as made is judged with the must-do cases."""
        for session, case in coming(lists):
            if case.pin and case.pin.on > self.week.date(6):
                text = f"Case {case.case_id} is pinned to {case.pin.on}, in a later week."
                yield self.breach(text, session, case)
