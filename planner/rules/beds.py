"""On no night does a case take a ward over its beds, also past Sunday."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Limit, Lists, Rule
from planner.timetable.week import OpenSession


class Beds(Rule):
    code, word, resource = "beds", "beds", "ward"
    reads = ("discipline", "ward", "nights", "nights_before", "icu_nights")

    def applies(self) -> bool:
        return bool(self.theatre.wards)

    def concerns(self, case: Case) -> bool:
        return case.stays_overnight

    def spends(self, case: Case, session: OpenSession) -> Iterable[Limit]:
        for ward, night in self.theatre.nights(case, session.on):
            yield Limit(ward, self.week.free_beds(ward, night), night)

    def says(self, limit: Limit) -> str:
        beds = f"{limit.most:g} bed(s) free"
        return f"The ward {limit.subject} has {beds} on the night of {limit.on}."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        """Past sessions are not judged, but their patients still take beds."""
        taken, judged = Counter[tuple[str, dt.date]](), set[tuple[str, dt.date]]()
        for session, bookings in lists.items():
            for booking in bookings:
                nights = self.theatre.nights(booking.case, session.on)
                taken.update(nights)
                judged.update(() if session.is_past else nights)
        for ward, night in sorted(judged):
            if taken[ward, night] > (free := self.week.free_beds(ward, night)):
                text = f"{ward} gets {taken[ward, night]} patient(s) on the night of {night}"
                yield self.breach(f"{text}, and has {free} bed(s) free.")
