"""What a rule is: limits for those who plan, and a check of the finished plan."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple

from planner.errors import BrokenRule
from planner.model.cases import Booking, Case
from planner.model.schedule import Half
from planner.timetable.week import OpenSession, Week

#: A week's sessions, past ones too, each with its cases in operating order.
Lists = Mapping[OpenSession, Sequence[Booking]]


class Limit(NamedTuple):
    """There is at `most` so much of `subject`, `on` a day or in one `half` of it.

    With no day, each session has that much to itself.
    """

    subject: str
    most: float
    on: dt.date | None = None
    half: Half | None = None


class Hold(NamedTuple):
    """A session takes one unit of the limit for the `thing`, however many of its cases need it."""

    thing: str
    limit: Limit


class Rule:
    """A rule states itself in any of three ways: it `bars`, `spends` or `holds`.

    Those three and `concerns` may look only at the fields that the rule `reads`, since their answer
    for one case is used for all that are alike in them. `broken` must use none of them.
    """

    #: The rule's name for programs, which is its key in the theatre file where it has one.
    code: ClassVar[str]
    #: A word or two on why a case waits.
    word: ClassVar[str]
    #: At least one field of a case.
    reads: ClassVar[tuple[str, ...]]
    #: "surgeon", "equipment" or "ward", if that is what the subjects of its limits are.
    resource: ClassVar[str] = ""
    #: Whether the paper's method, which packs each discipline's cases by length, keeps it already.
    packed: ClassVar[bool] = False

    def __init__(self, week: Week) -> None:
        """`week` is the first that is planned. A session knows its own."""
        self.week, self.theatre = week, week.theatre

    def applies(self) -> bool:
        """False in a theatre that lacks what the rule is about."""
        return True

    def concerns(self, case: Case) -> bool:
        """False for a case that the rule can never keep out of a session."""
        return True

    def bars(self, case: Case, session: OpenSession) -> str:
        """Why the case may not join the session, whoever else is booked. Empty if it may."""
        return ""

    def spends(self, case: Case, session: OpenSession) -> Iterable[Limit]:
        """The limits of which the case would use its `amount`."""
        return ()

    def amount(self, case: Case) -> float:
        return 1

    def holds(self, case: Case, session: OpenSession) -> Iterable[Hold]:
        return ()

    def says(self, limit: Limit) -> str:
        """One of the rule's limits, as a sentence."""
        raise NotImplementedError

    def broken(self, lists: Lists) -> Iterator[BrokenRule]:
        raise NotImplementedError

    def breach(
        self, text: str, session: OpenSession | None = None, case: Case | None = None
    ) -> BrokenRule:
        case_id, place = case.case_id if case else None, session.undated if session else None
        return BrokenRule.of(self.code, text, case_id, place)


def coming(lists: Lists) -> Iterator[tuple[OpenSession, Case]]:
    """The booked cases that are judged. What a past session held is history."""
    for session, bookings in lists.items():
        if not session.is_past:
            for booking in bookings:
                yield session, booking.case
