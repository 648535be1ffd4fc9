"""What is remembered of a hospital: its theatre, its latest list and its appointments."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

from planner.limits import USUAL_BOOKED_WEEKS
from planner.model.calendar import Calendar
from planner.model.cases import Case, Pin
from planner.model.schedule import Kind, Schedule, Session
from planner.model.theatre import Theatre
from planner.settings import Settings
from planner.timetable.week import OpenSession

State = Literal["proposed", "told", "done"]

DAY, WEEK = dt.timedelta(days=1), dt.timedelta(days=7)
#: Of a hospital that was stored before each had an identity of its own.
UNDRAWN_IDENTITY = "original"


def monday_of(date: dt.date) -> dt.date:
    return date - date.weekday() * DAY


class DatedSession(NamedTuple):
    on: dt.date
    room: str
    kind: Kind
    discipline: str

    @classmethod
    def of(cls, session: OpenSession) -> "DatedSession":
        return cls(session.on, session.room, session.kind, session.discipline)

    @property
    def undated(self) -> Session:
        return Session(self.on.weekday(), self.room, self.kind, self.discipline)


@dataclass(frozen=True)
class Appointment:
    """A case's session and start. It is `done` once its day has passed."""

    session: DatedSession
    start: dt.time
    state: State = "proposed"
    #: None until then, and for those who were told before this was recorded.
    told_on: dt.date | None = None

    @property
    def when(self) -> tuple[dt.date, dt.time]:
        """What a patient is told. The room is the hospital's own business."""
        return self.session.on, self.start

    @property
    def notice(self) -> int | None:
        """The days of notice that the patient was given, if that is known."""
        return (self.session.on - self.told_on).days if self.told_on else None


class KeptTime(NamedTuple):
    """Slots that wait for urgent cases, until an export is booked from `released_on` or later.

    The `surgeons` rely on it for their cases, and the first of them is held in that room.
    """

    session: DatedSession
    slots: int
    surgeons: tuple[str, ...]
    released_on: dt.date

    @property
    def surgeon(self) -> str | None:
        return next(iter(self.surgeons), None)


class Hospital(Settings):
    """One revision of a hospital. It is stored as JSON, so a new field needs a default."""

    theatre: Theatre
    #: The first day that has not passed, and the weeks that are booked from that day's on.
    today: dt.date
    weeks: int = USUAL_BOOKED_WEEKS
    #: How many the latest export was booked for. `weeks` shrinks as they pass.
    usual_weeks: int = USUAL_BOOKED_WEEKS
    #: By id: the latest export's cases, those added by hand, and those that are done.
    cases: dict[str, Case] = {}
    #: The patient's number for each case whose id is not that number, such as 700001-2.
    patients: dict[str, str] = {}
    appointments: dict[str, Appointment] = {}
    #: What patients were told that no longer holds, until they have been told so.
    to_phone: dict[str, Appointment] = {}
    #: Those whose booking was still only proposed when its day passed.
    passed_untold: frozenset[str] = frozenset()
    #: By Monday, the sessions that were chosen for a theatre that has no schedule.
    schedules: dict[dt.date, frozenset[Session]] = {}
    #: The time that the forecast keeps, and the day after which every urgent entry has been seen.
    kept: tuple[KeptTime, ...] = ()
    watched_after: dt.date | None = None
    #: The day from which all the weeks were last booked, unless a change by hand has come since.
    booked_from: dt.date | None = None
    #: What was changed by hand, and must outlast an export or a theatre file that lags behind.
    added: frozenset[str] = frozenset()
    cancelled: frozenset[str] = frozenset()
    moved: frozenset[str] = frozenset()
    postponed: dict[str, dt.date] = {}
    calendar_edits: Calendar = Calendar()
    #: Of the latest export: its ids, what was guessed, and whether it tells how long people waited.
    exported: frozenset[str] = frozenset()
    assumptions: tuple[str, ...] = ()
    dated: bool = True
    #: Those of the assumptions that are about the theatre, and end when it is confirmed.
    guesses: tuple[str, ...] = ()
    #: The headings of the export's other columns that pages show while it is in memory.
    shown_columns: tuple[str, ...] = ()
    #: Drawn at the first booking. It tells this hospital from a deleted one of the same name.
    identity: str = UNDRAWN_IDENTITY

    @property
    def name(self) -> str:
        return self.theatre.name

    def changed(self, **fields: Any) -> Self:
        return self.model_copy(update=fields)

    @property
    def mondays(self) -> list[dt.date]:
        """The weeks that are booked, and any later ones that still hold an appointment."""
        first = monday_of(self.today)
        last = max((own.session.on for own in self.appointments.values()), default=first)
        return [first + n * WEEK for n in range(max(self.weeks, (last - first).days // 7 + 1))]

    def schedule_for(self, monday: dt.date) -> Schedule | None:
        """The sessions that the week has to hold, or None if booking chooses them."""
        return self.theatre.master_schedule()

    def until(self, last: dt.date) -> list[str]:
        """The ids of those who are booked for that day or an earlier one."""
        return [
            case_id for case_id, booked in self.appointments.items() if booked.session.on <= last
        ]

    def telling(self, ids: Collection[str], today: dt.date) -> Self:
        """Once these patients have been told their bookings, or that they have none."""
        proposed = (case_id for case_id in ids if self.state(case_id) == "proposed")
        told = {i: replace(self.appointments[i], state="told", told_on=today) for i in proposed}
        return self.changed(
            appointments=self.appointments | told,
            to_phone={case_id: was for case_id, was in self.to_phone.items() if case_id not in ids},
            passed_untold=self.passed_untold.difference(ids),
        )

    def state(self, case_id: str) -> State | None:
        return own.state if (own := self.appointments.get(case_id)) else None

    def to_operate(self) -> dict[str, Case]:
        """The cases still to come, booked or not, as they are to be planned.

        What was agreed with a patient replaces any date that the export promises.
        """
        found = {}
        for case_id, case in self.cases.items():
            if (state := self.state(case_id)) == "done" or case_id in self.cancelled:
                continue
            if until := self.postponed.get(case_id):
                ready = max(until, case.not_before or until)
                case = replace(case, not_before=ready, pin=None, must_do=False)
            agreed = state == "told" or case_id in self.to_phone
            if case.pin and (agreed or case.pin.on < self.today):
                # Only the promise lets two of a patient's cases share the day that they were told.
                booked = self.appointments.get(case_id)
                kept = case.patient_id and booked and booked.session.on == case.pin.on
                case = replace(case, pin=Pin(case.pin.on) if kept else None)
            found[case_id] = case
        return found

    def on(self, today: dt.date) -> Self:
        """The hospital once the days before `today` have passed. The last week stays the last."""
        if today <= self.today:
            return self
        appointments = {
            case_id: replace(own, state="done") if own.session.on < today else own
            for case_id, own in self.appointments.items()
        }
        untold = {i for i in self.passed_untold if self.state(i) == "done"} | {
            case_id
            for case_id, case in self.to_operate().items()
            if self.state(case_id) == "proposed"
            and appointments[case_id].state == "done"
            and not case.pin
        }
        passed = (monday_of(today) - monday_of(self.today)).days // 7
        later = self.changed(
            today=today,
            weeks=max(1, self.weeks - passed),
            appointments=appointments,
            passed_untold=frozenset(untold),
            schedules={m: own for m, own in self.schedules.items() if m >= monday_of(today)},
        )
        waiting = later.to_operate()
        calls = {i: t for i, t in self.to_phone.items() if i in waiting or t.session.on >= today}
        return later.changed(to_phone=calls)

    @property
    def calls(self) -> list[tuple[str, Appointment]]:
        """Whom to phone and what they were told, the nearest date first."""
        return sorted(self.to_phone.items(), key=lambda call: (call[1].when, call[0]))

    @property
    def lagging(self) -> list[str]:
        """Those who knew their day, which has passed, and whom the latest export still lists."""
        return sorted(i for i in self.exported - self.passed_untold if self.state(i) == "done")

    @property
    def never_told(self) -> list[str]:
        """Those whose day has passed untold, and who are not known to have left the list."""
        listed = self.passed_untold & (self.exported | self.added)
        return sorted(case_id for case_id in listed if self.state(case_id) == "done")


class Move(NamedTuple):
    """How a change affects one patient. `phone` is set for one who was told otherwise."""

    case_id: str
    what: Literal["booked", "moved", "retimed", "unbooked", "removed"]
    before: Appointment | None
    after: Appointment | None
    phone: bool


def moves(before: Hospital, after: Hospital) -> list[Move]:
    """Everyone whose day, time or room differs: first those to phone, and then by date."""
    found, waiting = [], after.to_operate()
    for case_id in before.appointments.keys() | after.appointments.keys():
        was, now = before.appointments.get(case_id), after.appointments.get(case_id)
        move = Move(case_id, "booked", was, now, False)
        if was and not now:
            if was.state != "done" or case_id in waiting:
                what = "unbooked" if case_id in waiting else "removed"
                found.append(move._replace(what=what, phone=was.state == "told"))  # type: ignore[arg-type]
        elif was and now:
            phone = was.state == "told" and was.when != now.when
            if (was.session.on, was.session.room) != (now.session.on, now.session.room):
                found.append(move._replace(what="moved", phone=phone))
            elif was.start != now.start:
                found.append(move._replace(what="retimed", phone=phone))
        else:
            found.append(move)

    def order(move: Move) -> tuple[object, ...]:
        known = move.before or move.after
        return not move.phone, move.before is None, known and known.when, move.case_id

    return sorted(found, key=order)
