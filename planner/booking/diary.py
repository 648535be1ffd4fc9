"""The coming weeks as a working copy, in which cases are put at a time and taken out again."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial

from planner.booking.forecast import urgent_limits
from planner.booking.hospital import (
    Appointment,
    DatedSession,
    Hospital,
    monday_of,
)
from planner.errors import BrokenRule, NoScheduleError
from planner.model.cases import Booking, Case
from planner.model.schedule import Schedule
from planner.model.scores import Scores
from planner.rules.checker import broken_case_rules
from planner.rules.limits import Limits
from planner.rules.sequencing import clash, inserted, is_linked
from planner.rules.tally import Tally
from planner.timetable.build import week_rules
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import OpenSession, Week


class Diary:
    """It starts with the sessions and no appointments, but with the beds of those who are done.

    `put` checks nothing. One tally runs through all the weeks, so none can take another's beds.
    """

    def __init__(self, hospital: Hospital) -> None:
        self.theatre, self.today = hospital.theatre, hospital.today
        #: The weeks that are being booked. `weeks` also has later ones with an appointment.
        self.mondays = hospital.mondays[: hospital.weeks]
        self.urgent = urgent_limits(self.theatre)
        self.cases, self._schedule_for = hospital.to_operate(), hospital.schedule_for
        self._linked = list(filter(is_linked, self.cases.values()))
        self.weeks: dict[dt.date, Week] = {}
        self.booked: dict[str, Appointment] = {}
        self._done = Counter(
            night
            for case_id, done in hospital.appointments.items()
            if done.state == "done" and done.session.discipline in self.theatre.disciplines
            for night in self.theatre.nights(hospital.cases[case_id], done.session.on)
        )
        self._admitted = frozenset(
            case_id
            for case_id, booked in hospital.appointments.items()
            if hospital.cases[case_id].has_come_in(booked.session.on, self.today)
        )
        self._sessions: dict[dt.date, dict[str | None, list[DatedSession]]] = {}
        self.open: dict[DatedSession, OpenSession] = {}
        self._lists: dict[DatedSession, list[Booking]] = {}
        self._used = Counter[DatedSession]()
        self._scores = cache(partial(Scores, self.theatre, self.theatre.objective))
        for monday in hospital.mondays:
            self.hold(monday, hospital.schedules.get(monday, frozenset()))
        self.limits = Limits(self.weeks[monday_of(self.today)])
        self.tally = Tally(self.limits)

    def hold(self, monday: dt.date, chosen: Schedule) -> None:
        """Give an empty week its sessions: the theatre's schedule, or without one the `chosen`."""
        theatre, schedule = self.theatre, self._schedule_for(monday)
        if schedule is None:
            free = week_rules(theatre, monday, "UEE")
            suited = (s for s in chosen if s.room in free.rooms_for.get(s.discipline, ()))
            usable = (s for s in suited if s.day in theatre.day_numbers)
            schedule = frozenset(s for s in usable if s.kind in theatre.sessions)
        week = week_rules(theatre, monday, "F_E", schedule, self.today)
        week = self.weeks[monday] = replace(week, earlier_stays=self._done, admitted=self._admitted)
        # Sessions that were chosen met the minimums of their day. Patients now depend on them.
        waived = ("min_half_days", "reserved") if theatre.master_schedule() is None else ()
        broken = broken_schedule_rules(week, week.reference or frozenset())
        if broken := [rule for rule in broken if rule.code not in waived]:
            raise NoScheduleError(broken)
        opened = {DatedSession.of(session): session for session in map(week.open, week.sessions)}
        for session in self.sessions(monday):
            del self.open[session]
        self._sessions[monday] = {None: list(opened)}
        for session in opened:
            self._sessions[monday].setdefault(session.discipline, []).append(session)
        self.open |= opened

    def sessions(self, monday: dt.date, discipline: str | None = None) -> list[DatedSession]:
        """The week's sessions in order of time, past ones too."""
        return self._sessions.get(monday, {}).get(discipline, [])

    def capacity(self, session: DatedSession) -> int:
        return self.open[session].capacity

    def used(self, session: DatedSession) -> int:
        return self._used[session]

    def free(self, session: DatedSession) -> int:
        return self.open[session].capacity - self._used[session]

    def bookings(self, session: DatedSession) -> list[Booking]:
        """In operating order."""
        return self.open[session].by_time(self._lists.get(session, ()))

    def queue(self, monday: dt.date) -> Callable[[Case], tuple[int, int, dt.date, dt.date, str]]:
        """A sort key for that week: the most pressing first."""
        return self._scores(monday).turn

    def slots(self, case: Case) -> int:
        return self.theatre.slots(case)

    def put(self, case_id: str, appointment: Appointment) -> None:
        case, session = self.cases[case_id], appointment.session
        self.booked[case_id] = appointment
        self._lists.setdefault(session, []).append(Booking(case, appointment.start))
        self._used[session] += self.theatre.slots(case)
        self.tally.put(case, self.open[session])

    def take_out(self, case_id: str) -> Appointment:
        case, appointment = self.cases[case_id], self.booked.pop(case_id)
        session = appointment.session
        self._lists[session] = [own for own in self._lists[session] if own.case is not case]
        self._used[session] -= self.theatre.slots(case)
        self.tally.take(case, self.open[session])
        return appointment

    def allows(self, case: Case, session: DatedSession) -> bool:
        """Whether the case could be in the session if nobody else were booked."""
        return self.limits.allows(case, self.open[session])

    def obstacles(
        self, case: Case, session: DatedSession, start: dt.time | None = None
    ) -> list[BrokenRule]:
        """What keeps a case that is not in the diary out of the session, or from that start."""
        opened, slot = self.open[session], self.theatre.slot_minutes
        free, needed = opened.capacity - self.used(session), self.theatre.slots(case)
        if needed > free and case.discipline == session.discipline:
            text = (
                f"The session has {free * slot} minutes free, and the case needs {needed * slot}."
            )
            return [BrokenRule.of("sessions", text)]
        found = {obstacle.rule.code: obstacle for obstacle in self.tally.obstacles(case, opened)}
        if found:
            return [BrokenRule.of(code, self.limits.says(found[code])) for code in found]
        if start:
            text = clash(
                Booking(case, start), opened, self._lists.get(session, ()), self._elsewhere(session)
            )
        elif not self.fitted(case, session, retime=True):
            text = f"No gap of {needed * slot} minutes can be made when the case can be done."
        else:
            text = ""
        return [BrokenRule.of("start", text)] if text else []

    def place_at(self, case: Case, appointment: Appointment) -> bool:
        """Book the case just so, if no rule is in the way."""
        if fits := not self.obstacles(case, appointment.session, appointment.start):
            self.put(case.case_id, appointment)
        return fits

    def fitted(self, case: Case, session: DatedSession, *, retime: bool) -> list[Booking] | None:
        """The session's bookings with the case among them, or None if it finds no time.

        It takes a gap if it can. With `retime`, proposed cases may shift to make one.
        """
        opened = self.open[session]
        if self.used(session) + self.theatre.slots(case) > opened.capacity:
            return None
        if any(self.tally.obstacles(case, opened)):
            return None
        bookings = self.bookings(session)
        fixed = [b for b in bookings if not retime or not self._may_shift(b.case.case_id)]
        return inserted(case, opened, bookings, fixed, self._elsewhere(session))

    def place(self, case: Case, session: DatedSession, *, retime: bool) -> bool:
        bookings = self.fitted(case, session, retime=retime)
        self.rewrite(session, bookings or ())
        return bookings is not None

    def rewrite(self, session: DatedSession, bookings: Iterable[Booking]) -> None:
        """Give these cases of the session these starts, unchecked."""
        for booking in bookings:
            before = self.booked.get(case_id := booking.case.case_id)
            if before and before.start != booking.start:
                self.take_out(case_id)
            if case_id not in self.booked:
                self.put(case_id, Appointment(session, booking.start))

    def _may_shift(self, case_id: str) -> bool:
        return self.booked[case_id].state != "told"

    def _elsewhere(self, session: DatedSession) -> list[Booking]:
        """The linked cases in the other sessions of its day."""
        linked = ((case, self.booked.get(case.case_id)) for case in self._linked)
        return [
            Booking(case, booked.start)
            for case, booked in linked
            if booked and booked.session.on == session.on and booked.session != session
        ]

    def release(self, case_id: str) -> None:
        """Free a told case, which is not in the diary, of the day that the export promised it."""
        self.cases[case_id] = replace(self.cases[case_id], pin=None)

    def with_other_weeks(self, monday: dt.date) -> Week:
        """The week's rules, with the beds that all who are not booked in it take."""
        stays, theatre = self._done.copy(), self.theatre
        for session, bookings in self._lists.items() if theatre.wards else ():
            if not 0 <= (session.on - monday).days < 7:
                staying = (b.case for b in bookings if b.case.stays_overnight)
                stays.update(
                    night for case in staying for night in theatre.nights(case, session.on)
                )
        return replace(self.weeks[monday], earlier_stays=stays)

    def broken(self, monday: dt.date) -> list[BrokenRule]:
        """The rule checker's verdict on one week."""
        timetable = {s.undated: self._lists.get(s, ()) for s in self.sessions(monday)}
        cases = [booking.case for bookings in timetable.values() for booking in bookings]
        return broken_case_rules(self.with_other_weeks(monday), cases, timetable)
