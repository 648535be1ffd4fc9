"""A diary while it is being booked: who goes first, who may be moved, and what time is kept."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Collection
from functools import cached_property
from itertools import count

from planner.booking.diary import Diary
from planner.booking.hospital import (
    DAY,
    WEEK,
    Appointment,
    DatedSession,
    Hospital,
    KeptTime,
    monday_of,
)
from planner.model.cases import Case, is_promised
from planner.rules.sequencing import can_be_timed, is_linked, timed


class Draft(Diary):
    """Nobody can be called in for the real date, `now`."""

    def __init__(self, hospital: Hospital, now: dt.date | None) -> None:
        super().__init__(hospital)
        theatre, today = self.theatre, self.today
        #: The last day of the weeks that are told next.
        self.told_until = monday_of(today + theatre.notice_weeks * WEEK - DAY) + 6 * DAY
        self.earliest = max(today, now + DAY) if now else today
        self.with_notice = max(self.earliest, (now or today) + theatre.min_notice_days * DAY)
        self.chooses_sessions = hospital.schedule_for(today) is None
        #: Otherwise the paper's method fills a new week exactly, and little is left to improve.
        self.needs_the_search = theatre.has_resources or bool(theatre.notice_weeks)
        shortest = min(self.urgent.values(), default=None)
        self._most_urgent = {name for name, days in self.urgent.items() if days == shortest}
        #: The ids of those who were told a date and have lost it, and of those placed by hand.
        self.owed, self.by_hand = set(hospital.to_phone), set(hospital.moved)
        #: The time that waits for urgent cases. It counts as used.
        self.kept: dict[DatedSession, KeptTime] = {}
        self._standing_in: dict[DatedSession, Case] = {}
        self._stand_ins = count()
        #: The appointments that are known to pass the checker together.
        self.checked: dict[str, Appointment] = {}

    def waiting(self, among: Collection[str] | None = None) -> list[Case]:
        ids = self.cases if among is None else sorted(self.cases.keys() & among)
        return [self.cases[case_id] for case_id in ids if case_id not in self.booked]

    def goes_first(self, case: Case) -> bool:
        return case.priority in self.urgent or case.case_id in self.owed or is_promised(case)

    def first_day(self, case: Case) -> dt.date:
        """The first for which the case may be newly booked, other than by hand."""
        if case.pin:
            return self.today
        is_spared = case.must_do or case.priority in self._most_urgent
        return self.earliest if is_spared else self.with_notice

    def is_loose(self, case: Case) -> bool:
        """Whether its booking may change to suit others."""
        booked = self.booked[case.case_id]
        if booked.state != "proposed" or booked.session.on < self.earliest:
            return False
        return case.case_id not in self.by_hand and case.case_id not in self._admitted

    def is_settled(self, session: DatedSession) -> bool:
        """Whether it has a booking that may not."""
        return not all(self.is_loose(booking.case) for booking in self._lists.get(session, ()))

    @cached_property
    def usual_rooms(self) -> dict[DatedSession, list[str]]:
        """Each day's surgeons, dealt out over their sessions, the busiest to the longest.

        Two who meet in one room by chance are both held there, and may leave another empty.
        """
        work = defaultdict[str, Counter[str]](Counter)
        found = defaultdict[DatedSession, list[str]](list)
        for case in self.cases.values() if self.theatre.surgeons else ():
            if surgeon := self.theatre.surgeon(case):
                work[case.discipline][surgeon] += self.slots(case)
        days = defaultdict(list)
        for session in sorted(self.open, key=self.capacity, reverse=True):
            days[session.discipline, session.on].append(session)
        for (code, _), sessions in days.items():
            for surgeon, _ in work[code].most_common() if sessions[1:] else ():
                unowned = (s for s in sessions if self.open[s].owner in (None, surgeon))
                if there := [s for s in unowned if self.open[s].halves_with(surgeon)]:
                    found[min(there, key=lambda session: len(found[session]))].append(surgeon)
        return found

    def stand_in(self, discipline: str, surgeon: str | None, slots: int) -> Case:
        """A case for no patient, with an id that none can have."""
        minutes = slots * self.theatre.slot_minutes - self.theatre.turnover_minutes
        case_id = f"\n{next(self._stand_ins)}"
        return Case(case_id, discipline, minutes, "", self.today, self.today, surgeon=surgeon)

    def stand_in_for(self, time: KeptTime) -> Case:
        return self.stand_in(time.session.discipline, time.surgeon, time.slots)

    def keep(self, time: KeptTime) -> None:
        """Its stand-in takes the time and holds the surgeon, as a patient would.

        A session keeps one piece, so this joins any that is there.
        """
        if time.session in self.kept:
            there = self.give_up(time.session)
            surgeons = tuple(dict.fromkeys(there.surgeons + time.surgeons))
            time = time._replace(slots=there.slots + time.slots, surgeons=surgeons)
        if time.slots > 0:
            case = self._standing_in[time.session] = self.stand_in_for(time)
            self.kept[time.session] = time
            self._used[time.session] += time.slots
            self.tally.put(case, self.open[time.session])

    def give_up(self, session: DatedSession) -> KeptTime:
        self._used[session] -= self.kept[session].slots
        self.tally.take(self._standing_in.pop(session), self.open[session])
        return self.kept.pop(session)

    def time_around_kept(self, session: DatedSession) -> None:
        """Time a session of proposed cases so that its kept time follows that surgeon's cases."""
        cases = [booking.case for booking in self.bookings(session)]
        if session not in self.kept or any(map(is_linked, cases)):
            return
        stand_in, opened = self._standing_in[session], self.open[session]
        cases.sort(key=lambda case: opened.surgeons(case)[:1] == opened.surgeons(stand_in))
        if can_be_timed(opened, [*cases, stand_in]):
            bookings = timed(opened, [*cases, stand_in])
            self.rewrite(session, [booking for booking in bookings if booking.case is not stand_in])

    def unchecked(self) -> list[dt.date]:
        """The Mondays of the weeks with an appointment that is not among those `checked`."""
        changed = (b for i, b in self.booked.items() if b != self.checked.get(i))
        return sorted(set(map(monday_of, {booked.session.on for booked in changed})))

    def _may_shift(self, case_id: str) -> bool:
        return super()._may_shift(case_id) and case_id not in self.by_hand
