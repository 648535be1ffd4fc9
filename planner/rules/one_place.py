"""A patient's cases fall on different days. Those promised the same day do not overlap."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.rules.rule import Limit, Lists, Rule
from planner.timetable.week import OpenSession

#: A promised case takes so little of its patient's day that only other promised ones fit beside it.
_PROMISED_SHARE = 0.01


class OnePlace(Rule):
    code, word, reads = "patient_id", "same patient", ("patient_id",)

    def concerns(self, case: Case) -> bool:
        return case.patient_id is not None

    def spends(self, case: Case, session: OpenSession) -> Iterable[Limit]:
        return [Limit(str(case.patient_id), 1, session.on)]

    def amount(self, case: Case) -> float:
        return _PROMISED_SHARE if self.week.binding_pin(case) else 1

    def says(self, limit: Limit) -> str:
        return f"The patient has another operation on {limit.on}."

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        visits = defaultdict[tuple[str, dt.date], list[tuple[int, OpenSession, Case]]](list)
        for session, bookings in lists.items():
            for booking in bookings:
                if booking.case.patient_id is not None and not session.is_past:
                    start = session.hours.opens + session.hours.minutes_to(booking.start)
                    visits[booking.case.patient_id, session.on].append(
                        (start, session, booking.case)
                    )
        for (_, on), cases in visits.items():
            cases.sort(key=lambda visit: visit[0])
            for (start, _, case), (next_start, session, other) in pairwise(cases):
                both = f"Cases {case.case_id} and {other.case_id} are one patient's"
                if not all(each.pin and each.pin.on == on for each in (case, other)):
                    yield self.breach(f"{both}, and both are on {on}.", session, other)
                elif next_start < start + case.duration_minutes:
                    yield self.breach(f"{both}, and they overlap on {on}.", session, other)
