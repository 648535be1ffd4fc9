"""A case on the waiting list: the planning fields, and nothing else about the patient."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field

from planner.errors import Fault
from planner.model.schedule import Kind

#: It marks what is true of one patient, and not of a simulated one who needs the same operation.
_PERSONAL = {"personal": True}


@dataclass(frozen=True, slots=True)
class Pin:
    """The session that a case is promised.

    `on` is its date. `room` is its room; without one, any room of the discipline will do. `kind`
    is "morning", "afternoon" or "full-day"; without it, the case goes in whichever session its
    discipline holds there. A case promised a half of a full-day session is timed in that half.
    """

    on: dt.date
    room: str | None = None
    kind: Kind | None = None


@dataclass(frozen=True, slots=True)
class Case:
    """One operation on the waiting list. It cannot be changed; use `dataclasses.replace`.

    `discipline` and `priority` are a discipline and a class of the theatre. `duration_minutes`
    leaves out turnover. The case joined the list on `entered_on`, and is late if it is done after
    `due_on`. It is not booked before `not_before`. With `must_do` it is booked in the week planned,
    and with a `pin` in the session promised, or else there is no plan. `spread` is the duration's
    standard deviation over its mean; without it, the discipline's is used.

    `surgeon`, `equipment` and `ward` name entries of the theatre's tables, and bind only where it
    has that table. Two surgeons are written "A + B", and the first leads. The patient takes a bed
    for `nights` from the operation on, of which the first `icu_nights` are in intensive care, and
    for `nights_before` ahead of it.

    The patient cannot come from `unavailable_from` to `unavailable_until`, both included.
    A case on `hold` is waiting, but is not booked. One that is `first` or `last` goes before or
    after all the others of its session, and `last` outranks `first`. Cases with one `patient_id`
    fall on different days, unless they are promised the same one.

    Values may come straight from a DataFrame: `plan_week` takes a timestamp or ISO text for a date,
    and NaN for an optional field that is not given.
    """

    case_id: str = field(metadata=_PERSONAL)
    discipline: str
    duration_minutes: float
    priority: str
    entered_on: dt.date = field(metadata=_PERSONAL)
    due_on: dt.date = field(metadata=_PERSONAL)
    procedure: str | None = None
    not_before: dt.date | None = field(default=None, metadata=_PERSONAL)
    must_do: bool = field(default=False, metadata=_PERSONAL)
    pin: Pin | None = field(default=None, metadata=_PERSONAL)
    spread: float | None = None
    surgeon: str | None = None
    equipment: tuple[str, ...] = ()
    ward: str | None = None
    nights: int = 0
    nights_before: int = 0
    icu_nights: int = 0
    unavailable_from: dt.date | None = field(default=None, metadata=_PERSONAL)
    unavailable_until: dt.date | None = field(default=None, metadata=_PERSONAL)
    hold: bool = field(default=False, metadata=_PERSONAL)
    first: bool = False
    last: bool = False
    patient_id: str | None = field(default=None, metadata=_PERSONAL)

    def __hash__(self) -> int:
        return hash(self.case_id)  # Equal cases have equal ids, and hashing every field is slow.

    def faults(self) -> Iterator[Fault]:
        """Where its own fields contradict each other."""
        first, last = self.unavailable_from, self.unavailable_until
        if first and last and last < first:
            cause = f"The patient is away until {last}, which is before they leave on {first}"
            yield Fault(cause, "Swap the dates", setting="unavailable_until", case_id=self.case_id)

    def has_come_in(self, booked_on: dt.date, today: dt.date) -> bool:
        """Whether a coming operation on that day has the patient in hospital already."""
        return 0 <= (booked_on - today).days < self.nights_before

    @property
    def stays_overnight(self) -> bool:
        return bool(self.nights or self.nights_before or self.icu_nights)

    @property
    def part_of_list(self) -> int:
        """-1 for the start of its session, 1 for the end, and 0 for anywhere between."""
        return 1 if self.last else -self.first

    @property
    def ready_on(self) -> dt.date:
        return max(self.entered_on, self.not_before) if self.not_before else self.entered_on


@dataclass(frozen=True)
class Booking:
    case: Case
    start: dt.time


def is_promised(case: Case) -> bool:
    """Whether it has a promised date, or must be done in the first week."""
    return case.must_do or case.pin is not None
