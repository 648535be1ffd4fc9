"""A session's cases run one after another: those marked first, the others, and those marked last.

Within each of the three parts, a surgeon's cases run together.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise

from planner.errors import BrokenRule
from planner.model.cases import Booking, Case
from planner.rules.rule import Lists, Rule
from planner.timetable.week import OpenSession

NO_ORDER = "No order of the session's cases keeps every rule about their start times."


class Order(Rule):
    """It has no limits of its own. `sequencing` finds an order, or says that there is none."""

    code, word, reads = "start", "order", ("first", "last")

    def concerns(self, case: Case) -> bool:
        return case.first or case.last

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        """A session that is overfull is reported as that, and not again for its times."""
        for session, bookings in lists.items():
            breaches = [] if session.is_past else list(self._in(session, bookings))
            slots = (self.theatre.slots(booking.case) for booking in bookings)
            if breaches and sum(slots) <= session.capacity:
                yield from breaches

    def _in(self, session: OpenSession, bookings: Sequence[Booking]) -> Iterator[BrokenRule]:
        yield from self._one_after_another(session, bookings)
        if any(booking.case.first or booking.case.last for booking in bookings):
            yield from self._first_and_last(session, bookings)
        parts = groupby(bookings, key=lambda booking: booking.case.part_of_list)
        for _, part in parts if self.theatre.surgeons else ():
            yield from self._surgeons_in_turn(session, part)

    def _one_after_another(
        self, session: OpenSession, bookings: Iterable[Booking]
    ) -> Iterator[BrokenRule]:
        """Each case lies within the session's hours, and starts once the room is free."""
        free, before = 0.0, ""
        for booking in bookings:
            case, start = booking.case, session.hours.minutes_to(booking.start)
            end, complaint = start + case.duration_minutes, ""
            if end > session.hours.minutes + 1e-6:
                complaint = f"and is not within ({session})"
            elif start < free - 1e-6:
                complaint = f"before case {before} is over"
            if complaint:
                text = f"Case {case.case_id} starts at {booking.start:%H:%M}, {complaint}."
                yield self.breach(text, session, case)
            free, before = end + self.theatre.turnover_minutes, case.case_id

    def _first_and_last(
        self, session: OpenSession, bookings: Iterable[Booking]
    ) -> Iterator[BrokenRule]:
        for before, after in pairwise(booking.case for booking in bookings):
            if before.part_of_list > after.part_of_list:
                case, place = (before, "last") if before.last else (after, "first")
                text = f"Case {case.case_id} must be {place} in ({session})."
                yield BrokenRule.of(place, text, case.case_id, session.undated)

    def _surgeons_in_turn(
        self, session: OpenSession, bookings: Iterable[Booking]
    ) -> Iterator[BrokenRule]:
        """A surgeon's cases follow each other, with nobody else's between them."""
        leads = (session.surgeons(booking.case)[:1] for booking in bookings)
        turns = Counter(lead for lead, _ in groupby(leads))
        for lead, count in turns.items():
            if lead and count > 1:
                name = self.theatre.surgeon_name(lead[0])
                text = f"{name}'s cases in ({session}) are not together."
                yield BrokenRule.of("surgeon", text, session=session.undated)
