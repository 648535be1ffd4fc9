"""A case whose promise or surgeon allows only one half of a full day is timed in that half."""

from collections.abc import Iterable, Iterator

from planner.errors import BrokenRule
from planner.model.cases import Booking, Case
from planner.model.schedule import HALVES, Half
from planner.rules.rule import Limit, Lists, Rule
from planner.rules.sequencing import bound_half, halves_for
from planner.timetable.week import OpenSession


class HalfDay(Rule):
    code, word, reads = "available", "surgeon", ("surgeon", "pin")

    def concerns(self, case: Case) -> bool:
        return case.pin is not None or self.week.may_have_surgeon(case)

    def bars(self, case: Case, session: OpenSession) -> str:
        if session.kind != "full-day" or halves_for(case, session):
            return ""
        if not all(map(session.halves_with, session.surgeons(case))):
            return ""  # That is another rule's to say.
        return f"No half of {session.on} suits both its surgeons and any promise made."

    def spends(self, case: Case, session: OpenSession) -> Iterable[Limit]:
        if half := bound_half(case, session):
            yield Limit(half, session.half_capacity(half))

    def amount(self, case: Case) -> float:
        return self.theatre.slots(case)

    def says(self, limit: Limit) -> str:
        minutes = f"{limit.most * self.theatre.slot_minutes:g} minutes"
        return f"Cases whose surgeon or promise binds them to the {limit.subject} have {minutes}."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        for session, bookings in lists.items():
            if session.kind == "full-day" and not session.is_past:
                for booking in bookings:
                    if booking.case.pin or self.theatre.surgeons:
                        yield from self._outside_its_half(session, booking)

    def _outside_its_half(self, session: OpenSession, booking: Booking) -> Iterator[BrokenRule]:
        case, slot = booking.case, self.theatre.slot_minutes
        bounds: list[tuple[str, Half, str]] = [
            (self.code, halves[0], "its surgeon is only there in")
            for halves in map(session.halves_with, session.surgeons(case))
            if len(halves) == 1
        ]
        if (pin := session.week.binding_pin(case)) and pin.kind in HALVES:
            bounds.insert(0, ("pin", pin.kind, "it is promised"))
        start = session.hours.minutes_to(booking.start)
        for code, half, why in bounds:
            minutes = session.half_capacity(half) * slot
            early = start < session.capacity * slot - minutes
            late = start + self.theatre.slots(case) * slot > minutes
            if late if half == "morning" else early:
                text = f"Case {case.case_id} starts at {booking.start:%H:%M}, but {why} the {half}"
                yield BrokenRule.of(
                    code, f"{text}, and must lie in it.", case.case_id, session.undated
                )
                return
