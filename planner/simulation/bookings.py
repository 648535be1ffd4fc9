"""What a simulation knows of the bookings beyond the coming week."""

import datetime as dt
from typing import Self

from planner.booking.hospital import Appointment, Hospital
from planner.model.cases import Case
from planner.model.schedule import Session
from planner.settings import Settings


class Bookings(Settings):
    """The fields are a `Hospital`'s. `distances` has the weeks whose sessions are settled, each
    with the half-days that changed hands.
    """

    appointments: dict[str, Appointment] = {}
    to_phone: dict[str, Appointment] = {}
    moved: frozenset[str] = frozenset()
    schedules: dict[dt.date, frozenset[Session]] = {}
    distances: dict[dt.date, int] = {}
    watched_after: dt.date | None = None


class RealBookings(Settings):
    """A hospital's bookings, from which a campaign starts, and the cases that are done."""

    appointments: dict[str, Appointment]
    to_phone: dict[str, Appointment]
    #: Sorted, so that the campaign's text is the same in every process.
    moved: tuple[str, ...]
    schedules: dict[dt.date, tuple[Session, ...]]
    watched_after: dt.date | None
    treated: tuple[Case, ...]

    @classmethod
    def of(cls, hospital: Hospital) -> Self:
        theatre, waiting = hospital.theatre, hospital.to_operate()
        done = (hospital.cases[i] for i in sorted(hospital.appointments) if i not in waiting)
        treated = {case.case_id: case for case in done if theatre.knows(case)}
        known = waiting.keys() | treated.keys()
        return cls(
            appointments={i: b for i, b in sorted(hospital.appointments.items()) if i in known},
            to_phone={i: b for i, b in sorted(hospital.to_phone.items()) if i in waiting},
            moved=tuple(sorted(hospital.moved)),
            schedules={week: tuple(sorted(held)) for week, held in hospital.schedules.items()},
            watched_after=hospital.watched_after,
            treated=tuple(treated.values()),
        )

    def at_start(self, *, has_schedule: bool) -> Bookings:
        given = self.model_dump(exclude={"treated", "schedules"} if has_schedule else {"treated"})
        return Bookings.model_validate(given)
