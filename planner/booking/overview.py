"""What a manager asks of a stored hospital: how full it is, who waits why, and who fits where."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from planner.booking.hospital import (
    DAY,
    WEEK,
    Appointment,
    DatedSession,
    Hospital,
    KeptTime,
    monday_of,
)
from planner.booking.kept_time import standing
from planner.booking.lateness import late_urgent, remedy
from planner.booking.rebooking import diary_of
from planner.model.cases import Booking, Case
from planner.model.schedule import Session
from planner.solve.advice.queues import ordinary_week, queues_of, weekly_service
from planner.week.assembly import plan_of
from planner.week.options import Options
from planner.week.plan import Plan
from planner.week.planned import PlannedSession, planned_session
from planner.wording import long_date, short_date

#: The last booked week stands for the later ones, of which not all will go to urgent cases.
_MOST_KEPT = 0.9
#: No week is expected further off than this.
_FURTHEST_WEEKS = 5200


class Prospect(NamedTuple):
    """Why a case has no date, and the week in which it may get one if nobody goes ahead of it."""

    reason: str
    expected: dt.date | None = None


def _once_back(case: Case, monday: dt.date) -> dt.date | None:
    """That week, unless the patient is away from its Monday to its Friday."""
    first, last = case.unavailable_from, case.unavailable_until
    if not (first or last) or (first and first > monday) or (last and last < monday + 4 * DAY):
        return monday
    return last and monday_of(last + 3 * DAY)


class Overview:
    def __init__(self, hospital: Hospital) -> None:
        self.hospital, self.diary = hospital, diary_of(hospital)
        self.mondays = hospital.mondays
        self.last_day = self.mondays[hospital.weeks - 1] + 6 * DAY
        theatre = hospital.theatre
        self._done: dict[DatedSession, list[Booking]] = {}
        for case_id, own in hospital.appointments.items():
            case = hospital.cases[case_id]
            known = all(surgeon in theatre.surgeons for surgeon in theatre.team(case))
            if own.state == "done" and known and case.priority in theatre.priorities:
                self._done.setdefault(own.session, []).append(Booking(case, own.start))

    def sessions(self, monday: dt.date) -> list[PlannedSession]:
        """The week's sessions with their cases, those that are done too."""
        diary = self.diary
        return [
            planned_session(
                diary.open[s],
                diary.bookings(s) or sorted(self._done.get(s, ()), key=lambda b: b.start),
            )
            for s in diary.sessions(monday)
        ]

    def plan(self, monday: dt.date) -> Plan:
        """The week in the form that pages show. It claims no optimum, and nobody waits in it."""
        week, sessions = self.diary.with_other_weeks(monday), self.sessions(monday)
        cases = [case for own in sessions for case in own.cases]
        others = Counter(week.earlier_stays)
        for planned in (planned for planned in sessions if planned.date < self.hospital.today):
            others.subtract(n for c in planned.cases for n in week.theatre.nights(c, planned.date))
        week = replace(week, earlier_stays=+others)
        return plan_of(week, Options(), week.scores("f2", cases), cases, sessions)

    def usable_slots(self, sessions: Iterable[DatedSession]) -> int:
        """A session whose owner is away has none."""
        opened = (self.diary.open[session] for session in sessions)
        return sum(session.capacity for session in opened if not session.is_vacant)

    @cached_property
    def kept(self) -> dict[DatedSession, KeptTime]:
        """The time for urgent cases that none has taken yet."""
        diary = self.diary
        left = (
            kept._replace(slots=min(kept.slots, self.usable_slots([s]) - diary.used(s)))
            for kept in standing(diary, self.hospital)
            for s in [kept.session]
        )
        return {kept.session: kept for kept in left if kept.slots > 0}

    def kept_in(self, sessions: Iterable[DatedSession]) -> list[KeptTime]:
        return [self.kept[session] for session in sessions if session in self.kept]

    def kept_in_words(self, sessions: Iterable[DatedSession]) -> str:
        if not (pieces := self.kept_in(sessions)):
            return ""
        minutes = sum(kept.slots for kept in pieces) * self.diary.theatre.slot_minutes
        amount = f"{minutes / 60:.3g} hours" if minutes > 600 else f"{minutes} minutes"
        first = min(kept.released_on for kept in pieces)
        export = (
            f"first export from {short_date(first)}" if first > self.diary.today else "next export"
        )
        return f"{amount} kept for urgent cases, until the {export}"

    def kept_spans(self, monday: dt.date) -> dict[Session, tuple[int, int, str]]:
        """For a timeline: at which minute of a session time is kept, how many, and the words."""
        diary, slot, spans = self.diary, self.diary.theatre.slot_minutes, {}
        for session, slots, *_ in self.kept_in(diary.sessions(monday)):
            bookings, hours = diary.bookings(session), diary.open[session].hours
            starts = [
                *(hours.minutes_to(b.start) for b in bookings),
                slot * diary.capacity(session),
            ]
            ends = [0, *(hours.minutes_to(b.start) + slot * diary.slots(b.case) for b in bookings)]
            gap, at = max((start - end, end) for start, end in zip(starts, ends, strict=True))
            spans[session.undated] = at, min(gap, slot * slots), self.kept_in_words([session])
        return spans

    @cached_property
    def late_urgent(self) -> list[Case]:
        return late_urgent(self.diary) if self.hospital.dated else []

    def remedy(self, case: Case) -> str:
        return remedy(self.diary, case)

    def states(self, sessions: list[PlannedSession]) -> Counter[str | None]:
        return Counter(self.hospital.state(c.case_id) for own in sessions for c in own.cases)

    @cached_property
    def queue(self) -> list[Case]:
        """Everyone still to be operated on, most pressing first."""
        diary = self.diary
        turn = diary.queue(monday_of(self.last_day))
        return sorted(diary.cases.values(), key=lambda case: (not case.must_do, turn(case)))

    @cached_property
    def waiting(self) -> list[Case]:
        return [case for case in self.queue if case.case_id not in self.diary.booked]

    @cached_property
    def due_without_a_date(self) -> list[Case]:
        """Those who will be late, as they are due within the booked weeks."""
        dated = self.hospital.dated
        return [c for c in self.waiting if c.must_do or (dated and c.due_on <= self.last_day)]

    @cached_property
    def prospects(self) -> dict[str, Prospect]:
        """No week is expected for a case with several surgeons, whose common time is not known."""
        diary, theatre, found = self.diary, self.diary.theatre, {}
        whole = [m for m in self.mondays[: self.hospital.weeks] if m >= self.hospital.today]
        mondays = whole or self.mondays[:1]
        sessions = {
            code: [session for monday in mondays for session in diary.sessions(monday, code)]
            for code in theatre.disciplines
        }
        longest = {code: max(map(diary.capacity, sessions[code]), default=0) for code in sessions}
        for case in self.waiting:
            if barred := self._barred(case, sessions[case.discipline], longest[case.discipline]):
                found[case.case_id] = barred
        queued, places = [c for c in self.waiting if c.case_id not in found], Counter[str]()
        for case, weeks in zip(queued, self._weeks_ahead(queued, mondays), strict=True):
            places[case.discipline] += 1
            reason = "The booked weeks have no place for it, and it is number "
            reason += f"{places[case.discipline]:,} in its specialty's queue."
            expected = None
            if weeks < _FURTHEST_WEEKS and len(theatre.team(case)) < 2:
                expected = _once_back(case, self.last_day + DAY + int(weeks) * WEEK)
            found[case.case_id] = Prospect(reason, expected)
        return found

    def _weeks_ahead(self, cases: list[Case], mondays: list[dt.date]) -> list[float]:
        """For each case, the weeks that those before it take in the slowest of its queues.

        They are its discipline's, its surgeon's, its equipment's and its ward's, and that of the
        long cases. Each moves at the pace that these weeks give it.
        """
        diary, found = self.diary, dict[int, float]()
        weeks = [diary.weeks[monday] for monday in mondays]
        for queue in queues_of(ordinary_week(diary.theatre, mondays[0], "UEE"), cases):
            last = diary.sessions(mondays[-1], queue.discipline)
            kept = sum(time.slots for time in self.kept_in(last)) / (self.usable_slots(last) or 1)
            pace = weekly_service(queue, weeks) * (1 - min(kept, _MOST_KEPT))
            ahead = 0
            for at, work in queue.work.items():
                found[at] = max(found.get(at, 0), ahead / pace if pace else math.inf)
                ahead += work
        return [found.get(at, math.inf) for at in range(len(cases))]

    def _barred(self, case: Case, sessions: list[DatedSession], longest: int) -> Prospect | None:
        diary, theatre = self.diary, self.diary.theatre
        if case.hold:
            return Prospect("It is on hold, and is not to be booked yet.")
        if case.pin and case.pin.on > self.last_day:
            return Prospect(f"It is promised {long_date(case.pin.on)}.", monday_of(case.pin.on))
        if case.pin:
            return Prospect(
                f"It is promised {long_date(case.pin.on)}, and no session can take it then."
            )
        if not sessions:
            return Prospect("Its specialty has no session in the booked weeks.")
        if theatre.slots(case) > longest:
            needs, has = (n * theatre.slot_minutes for n in (theatre.slots(case), longest))
            return Prospect(f"It needs {needs} minutes, and the longest session holds {has}.")
        if case.ready_on > self.last_day:
            return Prospect(
                f"It is not ready before {long_date(case.ready_on)}.", monday_of(case.ready_on)
            )
        coming = (diary.open[session] for session in sessions)
        if bar := diary.limits.bar_from_all(case, coming):
            return Prospect(diary.limits.says(bar))
        return None

    def could_fill(self, session: DatedSession) -> Iterator[tuple[Case, Appointment | None]]:
        """Who fits in the session, most pressing first: those with no date, or with a later one."""
        diary = self.diary
        for case in (case for case in self.queue if case.discipline == session.discipline):
            own = diary.booked.get(case.case_id)
            if own is None or own.session.on > session.on:
                held = own and diary.take_out(case.case_id)
                fits = diary.fitted(case, session, retime=True)
                if held:
                    diary.put(case.case_id, held)
                if fits:
                    yield case, own

    def could_take(self, case_id: str) -> dict[DatedSession, bool]:
        """Every coming session of the case's discipline, and whether the case can go there."""
        diary, case = self.diary, self.diary.cases[case_id]
        held = diary.take_out(case_id) if case_id in diary.booked else None
        found = {
            session: diary.fitted(case, session, retime=True) is not None
            for monday in self.mondays
            for session in diary.sessions(monday, case.discipline)
            if session.on >= diary.today
        }
        if held:
            diary.put(case_id, held)
        return found

    def week_rows(self) -> list[dict[str, Any]]:
        """A row of totals for each week."""
        rows, slot = [], self.diary.theatre.slot_minutes
        for monday in self.mondays:
            sessions = self.sessions(monday)
            states, kept = self.states(sessions), self.kept_in(self.diary.sessions(monday))
            rows.append(
                {"week": monday, "sessions": len(sessions)}
                | {state: states[state] for state in ("proposed", "told", "done")}
                | {
                    "booked_minutes": slot * sum(own.used for own in sessions),
                    "capacity_minutes": slot * self.usable_slots(self.diary.sessions(monday)),
                    "kept_minutes": slot * sum(piece.slots for piece in kept),
                    "released_on": min((piece.released_on for piece in kept), default=None),
                }
            )
        return rows
