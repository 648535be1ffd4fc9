"""The coming weeks as a working copy, in which cases are put at a time and taken out again."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from planner.booking.hospital import DAY, Appointment, DatedSession, Hospital, monday_of
from planner.errors import BrokenRule, NoScheduleError
from planner.model.cases import Booking, Case
from planner.model.hours import Hours, clock
from planner.model.schedule import Schedule
from planner.timetable.build import week_rules
from planner.timetable.resources import Night
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import Timetable, Week
from planner.week.checker import broken_case_rules
from planner.week.sequencing import timed


class Diary:
    """It starts with the sessions and no appointments, but with the beds of those who are done.

    `put` checks nothing. `obstacles` asks the rule checker about one more case, and `broken` about
    a whole week. Beds are counted over all weeks at once, so no week can take another's.
    """

    def __init__(self, hospital: Hospital) -> None:
        self.theatre, self.today = hospital.theatre, hospital.today
        self.cases = hospital.to_operate()
        self.weeks: dict[dt.date, Week] = {}
        self.booked: dict[str, Appointment] = {}
        self.beds = Counter[tuple[str, dt.date]]()
        self._sessions: dict[dt.date, list[DatedSession]] = {}
        self._lists: dict[DatedSession, list[Booking]] = {}
        self._used = Counter[DatedSession]()
        for monday in hospital.mondays:
            self.hold(monday, hospital.schedules.get(monday, frozenset()))
        for case_id, own in hospital.appointments.items():
            if own.state == "done" and own.session.discipline in self.theatre.disciplines:
                self.beds.update(self.nights(hospital.cases[case_id], own.session.on))

    def hold(self, monday: dt.date, chosen: Schedule) -> None:
        """Give an empty week its sessions: the theatre's schedule, or without one the `chosen`."""
        theatre, schedule = self.theatre, self.theatre.master_schedule()
        if schedule is None:
            free = week_rules(theatre, monday, "UEE")
            suited = (s for s in chosen if s.room in free.rooms_for.get(s.discipline, ()))
            usable = (s for s in suited if s.day in theatre.day_numbers)
            schedule = frozenset(s for s in usable if s.kind in theatre.sessions)
        week = self.weeks[monday] = week_rules(theatre, monday, "F_E", schedule, self.today)
        # Sessions that were chosen met the minimums of their day. Patients now depend on them.
        waived = ("min_half_days", "reserved") if theatre.schedule is None else ()
        broken = broken_schedule_rules(week, week.reference or frozenset())
        if broken := [rule for rule in broken if rule.code not in waived]:
            raise NoScheduleError(broken)
        self._sessions[monday] = [
            DatedSession(week.date(session.day), *session[1:])
            for session in sorted([*(week.reference or ()), *week.granted], key=week.in_order)
        ]

    def sessions(self, monday: dt.date, discipline: str | None = None) -> list[DatedSession]:
        """The week's sessions in order of time, past ones too."""
        return [s for s in self._sessions.get(monday, ()) if discipline in (None, s.discipline)]

    def week(self, session: DatedSession) -> Week:
        return self.weeks[monday_of(session.on)]

    def hours(self, session: DatedSession) -> Hours:
        hours = self.week(session).hours(session.undated)
        assert hours
        return hours

    def capacity(self, session: DatedSession) -> int:
        return self.week(session).capacity(session.undated)

    def used(self, session: DatedSession) -> int:
        return self._used[session]

    def bookings(self, session: DatedSession) -> list[Booking]:
        """In operating order."""
        minutes_to = self.hours(session).minutes_to
        return sorted(self._lists.get(session, ()), key=lambda own: minutes_to(own.start))

    def kept_free(self, monday: dt.date) -> dict[DatedSession, int]:
        """The slots that wait for urgent cases, until the week is less than seven days off.

        A discipline's share is gathered in its last sessions, up to half of each, since a few
        minutes in every session would hold no operation.
        """
        share, kept = self.theatre.urgent_share, {}
        for code in self.theatre.disciplines if (monday - self.today).days >= 7 else ():
            own = self.sessions(monday, code)
            left = round(share * sum(map(self.capacity, own)))
            for session in reversed(own):
                kept[session] = min(left, (self.capacity(session) + 1) // 2)
                left -= kept[session]
        return kept

    def nights(self, case: Case, on: dt.date) -> list[tuple[str, dt.date]]:
        stay = self.theatre.stay(case) if self.theatre.wards else ()
        return [(ward, on + night * DAY) for ward, night in stay]

    def full_nights(self, case: Case, session: DatedSession) -> list[tuple[str, dt.date]]:
        """The nights of the case's stay on which its ward has no bed left."""
        week = self.week(session)
        return [
            (ward, date)
            for ward, date in self.nights(case, session.on)
            if self.beds[ward, date] >= week.resources.beds(Night(ward, (date - week.monday).days))
        ]

    def put(self, case_id: str, appointment: Appointment) -> None:
        case, session = self.cases[case_id], appointment.session
        self.booked[case_id] = appointment
        self._lists.setdefault(session, []).append(Booking(case, appointment.start))
        self._used[session] += self.theatre.slots(case)
        self.beds.update(self.nights(case, session.on))

    def take_out(self, case_id: str) -> Appointment:
        case, appointment = self.cases[case_id], self.booked.pop(case_id)
        session = appointment.session
        self._lists[session] = [own for own in self._lists[session] if own.case is not case]
        self._used[session] -= self.theatre.slots(case)
        self.beds.subtract(self.nights(case, session.on))
        return appointment

    def obstacles(
        self, case: Case, session: DatedSession, bookings: Sequence[Booking]
    ) -> list[BrokenRule]:
        """The rules that `bookings`, which are the session's own and this case, would break."""
        if case.pin and case.pin.on != session.on:
            text = f"Case {case.case_id} is promised {case.pin.on}."
            return [BrokenRule.of("pin", text, case.case_id)]
        for ward, date in self.full_nights(case, session):
            return [BrokenRule.of("beds", f"{ward} has no bed free on the night of {date}.")]
        # Surgeons and equipment tie a session only to the others of its day.
        week = self.week(session)
        shares = self.theatre.surgeon(case) or week.resources.equipment(case)
        others = [s for s in self.sessions(week.monday) if shares and s.on == session.on]
        timetable = {s.undated: self._lists.get(s, ()) for s in others}
        return _broken(week, {**timetable, session.undated: bookings})

    def place_at(self, case: Case, appointment: Appointment) -> bool:
        """Book the case just so, if no rule is in the way."""
        session = appointment.session
        bookings = [*self._lists.get(session, ()), Booking(case, appointment.start)]
        if fits := not self.obstacles(case, session, bookings):
            self.put(case.case_id, appointment)
        return fits

    def fitted(self, case: Case, session: DatedSession, *, retime: bool) -> list[Booking] | None:
        """The session's bookings with the case among them, or None if it finds no time.

        It takes a gap if it can. With `retime`, proposed cases may shift to make one.
        """
        if (
            self.used(session) + self.theatre.slots(case) > self.capacity(session)
            or case.ready_on > session.on
            or not self.week(session).resources.allows(case, session.undated)
            or self.full_nights(case, session)
        ):
            return None
        trials = self.timings(case, session, retime=retime)
        return next((own for own in trials if not self.obstacles(case, session, own)), None)

    def place(self, case: Case, session: DatedSession, *, retime: bool) -> bool:
        bookings = self.fitted(case, session, retime=retime)
        for booking in bookings or ():
            case_id = booking.case.case_id
            before = self.take_out(case_id) if case_id in self.booked else None
            self.put(
                case_id, Appointment(session, booking.start, before.state if before else "proposed")
            )
        return bookings is not None

    def timings(
        self, case: Case, session: DatedSession, *, retime: bool
    ) -> Iterator[list[Booking]]:
        """Ways to give the case a start within the session's time, the least disturbing first."""
        own = self.bookings(session)
        yield from ([*own, Booking(case, start)] for start in self._starts(case, session, own))
        told = [b for b in own if self.booked[b.case.case_id].state == "told"]
        loose = [*(b.case for b in own if b not in told), case]
        if not retime or len(told) == len(own):
            return
        if not told:
            yield list(timed(self.week(session), session.undated, loose).bookings)
            return
        for order in (loose, sorted(loose, key=self.theatre.slots, reverse=True)):
            trial = list(told)
            for other in order:
                trial += [Booking(other, at) for at in self._starts(other, session, trial)[:1]]
            if len(trial) > len(own):
                yield trial

    def _starts(self, case: Case, session: DatedSession, own: Iterable[Booking]) -> list[dt.time]:
        """The earliest start in each gap that is long enough, and lies in the case's half-day."""
        week, hours, slot = self.week(session), self.hours(session), self.theatre.slot_minutes
        first, last = 0, self.capacity(session)
        if half := week.resources.half(case, session.undated):
            length = week.half_capacity(session.undated, half)
            first, last = (0, length) if half == "morning" else (last - length, last)
        starts, free, needed = [], first * slot, self.theatre.slots(case) * slot
        taken = sorted((hours.minutes_to(b.start), self.theatre.slots(b.case) * slot) for b in own)
        for begins, minutes in [*taken, (last * slot, 0)]:
            if free + needed <= min(begins, last * slot):
                starts.append(clock(hours.opens + free))
            free = max(free, begins + minutes)
        return starts

    def with_other_weeks(self, monday: dt.date) -> Week:
        """The week's rules, with the beds that all who are not booked in it take."""
        week, others = self.weeks[monday], self.beds.copy()
        for session in self.sessions(monday):
            for booking in self._lists.get(session, ()):
                others.subtract(self.nights(booking.case, session.on))
        return replace(week, resources=replace(week.resources, earlier_stays=+others))

    def broken(self, monday: dt.date) -> list[BrokenRule]:
        timetable = {s.undated: self._lists.get(s, ()) for s in self.sessions(monday)}
        return _broken(self.with_other_weeks(monday), timetable)


def _broken(week: Week, timetable: Timetable) -> list[BrokenRule]:
    cases = [booking.case for own in timetable.values() for booking in own]
    return broken_case_rules(week, cases, {**dict.fromkeys(week.granted, ()), **timetable})
