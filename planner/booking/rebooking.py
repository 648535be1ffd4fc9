"""Bring the appointments in line with a changed list or theatre, moving as few as possible.

Whoever can stay stays. Then the weeks are taken in order. An empty one goes to the solver. In one
that has appointments, cases take the gaps, most pressing first, and a *claimant* (one who is new or
has lost a place) may also take the time of less pressing proposed cases.
"""

import datetime as dt
import heapq
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import cache

from planner.booking.diary import Diary
from planner.booking.empty_week import choose_sessions, solve_week
from planner.booking.hospital import DAY, WEEK, Appointment, DatedSession, Hospital, monday_of
from planner.errors import BrokenPlanError
from planner.model.cases import Case
from planner.model.schedule import Schedule
from planner.model.scores import Scores
from planner.rules.every import differ

#: Is told the number of the week whose turn it is, from 1, and the number of weeks.
Watcher = Callable[[int, int], None]


def rebooked(
    before: Hospital,
    after: Hospital,
    claimants: Iterable[str] = (),
    *,
    now: dt.date | None = None,
    fill: bool | Collection[DatedSession] = False,
    watcher: Watcher | None = None,
) -> Hospital:
    """`after`, which is `before` with some change, once all its weeks pass the rule checker.

    Free time goes to claimants. With `fill` it goes to anyone: all of it, or that of some sessions.
    `now` is the real date, on which nobody can be called in any more.
    """
    work = _Rebooking(after, max(after.today, now + DAY) if now else after.today, fill)
    diary = work.diary
    edited = {i for i, case in after.cases.items() if differ(before.cases.get(i, case), case)}
    work.claimants = {*claimants, *work.keep_places(edited), *after.to_phone} & diary.cases.keys()
    schedules = work.book(watcher)
    if broken := [rule for monday in diary.weeks for rule in diary.broken(monday)]:
        raise BrokenPlanError(broken)

    appointments = {i: own for i, own in after.appointments.items() if own.state == "done"}
    appointments |= diary.booked
    told = {i: own for i, own in before.appointments.items() if own.state == "told"}
    to_phone = {}
    for case_id, promise in (told | after.to_phone).items():
        if (own := appointments.get(case_id)) is None or own.when != promise.when:
            to_phone[case_id] = promise
        elif own.state == "proposed":
            appointments[case_id] = replace(own, state="told")
    return after.changed(appointments=appointments, to_phone=to_phone, schedules=schedules)


def diary_of(hospital: Hospital) -> Diary:
    """The diary with a stored hospital's appointments in it."""
    diary = Diary(hospital)
    for case_id, own in hospital.appointments.items():
        if own.state != "done":
            diary.put(case_id, own)
    return diary


class _Rebooking:
    def __init__(
        self, hospital: Hospital, earliest: dt.date, fill: bool | Collection[DatedSession]
    ) -> None:
        self._hospital, self._earliest, self._fill = hospital, earliest, fill
        self.diary, self.claimants = Diary(hospital), set[str]()
        #: Those who were told a date and have lost it. They come first for free time.
        self._owed = set(hospital.to_phone)
        self._scores = cache(self._scores_of)
        limits = {name: own.max_wait_days for name, own in hospital.theatre.priorities.items()}
        self._urgent = {name for name, days in limits.items() if days == min(limits.values())}

    def _scores_of(self, monday: dt.date) -> Scores:
        diary = self.diary
        return diary.weeks[monday].scores(diary.theatre.objective, diary.cases.values())

    def keep_places(self, edited: Collection[str]) -> list[str]:
        """Put back every appointment that breaks no rule, and return the ids that lost theirs.

        Where two clash, told stays before proposed, and then the case whose facts are unchanged.
        """
        diary, doubtful = self.diary, set[dt.date]()
        held = {i: own for i, own in self._hospital.appointments.items() if i in diary.cases}
        sessions = {session for monday in diary.weeks for session in diary.sessions(monday)}
        for case_id, own in held.items():
            pin = diary.cases[case_id].pin
            if own.session in sessions and (not pin or pin.on == own.session.on):
                diary.put(case_id, own)
            else:
                doubtful.add(monday_of(own.session.on))
        doubtful.update([monday for monday in diary.weeks if diary.broken(monday)])
        unsure = [i for i, own in held.items() if monday_of(own.session.on) in doubtful]
        for case_id in diary.booked.keys() & unsure:
            diary.take_out(case_id)

        def standing(case_id: str) -> tuple[object, ...]:
            case, own = diary.cases[case_id], held[case_id]
            urgency = self._scores(monday_of(own.session.on)).urgency(case)
            return own.state != "told", case_id in edited, not _promised(case), urgency

        def that_day(case_id: str, *, own_room: bool) -> list[DatedSession]:
            was = held[case_id].session
            own = diary.sessions(monday_of(was.on), diary.cases[case_id].discipline)
            return [s for s in own if s.on == was.on and (s.room == was.room) == own_room]

        unsure.sort(key=standing)
        for own_room in (True, False):
            for case_id in (i for i in unsure if i not in diary.booked):
                same_time = (
                    replace(held[case_id], session=s) for s in that_day(case_id, own_room=own_room)
                )
                any(diary.place_at(diary.cases[case_id], own) for own in same_time)
        for case_id in (i for i in unsure if i not in diary.booked):
            rooms = that_day(case_id, own_room=True) + that_day(case_id, own_room=False)
            any(diary.place(diary.cases[case_id], session, retime=True) for session in rooms)
        lost = [case_id for case_id in unsure if case_id not in diary.booked]
        self._owed.update(case_id for case_id in lost if held[case_id].state == "told")
        for case_id in self._owed.intersection(lost):
            diary.release(case_id)
        return lost

    def book(self, watcher: Watcher | None) -> dict[dt.date, Schedule]:
        """Give out the free time, and return the schedules chosen if the theatre has none."""
        diary, schedules = self.diary, dict(self._hospital.schedules)
        mondays = self._hospital.mondays[: self._hospital.weeks]
        in_use = {monday_of(own.session.on) for own in diary.booked.values()}
        empty = [m for m in mondays if self._fill is True and m not in in_use]
        empty = [monday for monday in empty if monday + WEEK > self._earliest]
        unscheduled = empty if diary.theatre.master_schedule() is None else []
        for monday in unscheduled:
            diary.hold(monday, frozenset())
        # Promised dates go first, so that no earlier week takes their beds.
        for monday in mondays:
            self._fill_week(monday, lambda case: case.pin is not None)
        for number, monday in enumerate(mondays, 1):
            if watcher:
                watcher(number, len(mondays))
            if monday in unscheduled:
                schedules[monday] = choose_sessions(diary, monday, self._earliest)
                diary.hold(monday, schedules[monday])
            if monday in empty:
                self._fill_week(monday, self._goes_before_the_solver)
                solve_week(diary, monday, self._earliest)
                self._bring_in_time(monday)
            self._fill_week(monday)
        # Whoever gave way may have left time or a bed that an earlier week can use.
        for monday in mondays if self.claimants else ():
            self._fill_week(monday, gaps_only=True)
        return schedules

    def _goes_before_the_solver(self, case: Case) -> bool:
        return _promised(case) or case.case_id in self._owed or case.case_id in self.diary.booked

    def _bring_in_time(self, monday: dt.date) -> None:
        """The solver counts a case the same on any day. An urgent one must meet its due date."""
        diary, kept = self.diary, self.diary.kept_free(monday)
        late = [
            case
            for session in diary.sessions(monday)
            for case in diary.tally.cases[diary.open[session]]
            if case.priority in self._urgent
            and max(monday, self._earliest) <= case.due_on < session.on
        ]
        if len(self._urgent) == len(diary.theatre.priorities):
            return
        for case in sorted(late, key=self._scores(monday).urgency):
            if case.pin or case.case_id not in diary.booked:
                continue
            was = diary.take_out(case.case_id)
            for session in diary.sessions(monday, case.discipline):
                in_time = self._earliest <= session.on <= case.due_on
                if in_time and self._make_way(case, session, kept, routine_only=True) is not None:
                    break
            else:
                diary.put(case.case_id, was)

    def _late_and_urgent(self, monday: dt.date) -> set[str]:
        """Those of the most urgent class who are proposed for a later week, and late by then."""
        diary = self.diary
        if not self._fill or len(self._urgent) == len(diary.theatre.priorities):
            return set()
        return {
            case_id
            for case_id, own in diary.booked.items()
            if own.state == "proposed" and own.session.on >= monday + WEEK
            if (case := diary.cases[case_id]).priority in self._urgent
            if case.due_on < own.session.on and not case.pin
        } - self._hospital.moved

    def _fill_week(
        self,
        monday: dt.date,
        chosen: Callable[[Case], bool] = lambda case: True,
        *,
        gaps_only: bool = False,
    ) -> None:
        diary, scores, kept = self.diary, self._scores(monday), self.diary.kept_free(monday)
        sessions = {code: diary.sessions(monday, code) for code in diary.theatre.disciplines}

        def turn(case: Case) -> tuple[bool, bool, tuple[int, dt.date, dt.date, str]]:
            return not _promised(case), case.case_id not in self._owed, scores.urgency(case)

        waiting = (diary.cases.keys() if self._fill else self.claimants) - diary.booked.keys()
        waiting |= self._late_and_urgent(monday)
        queue = sorted(turn(diary.cases[i]) for i in waiting if chosen(diary.cases[i]))
        while queue:
            case = diary.cases[heapq.heappop(queue)[-1][-1]]
            first = diary.today if case.pin else self._earliest
            own = [session for session in sessions[case.discipline] if session.on >= first]
            offered = own if self._fill is True else [s for s in own if s in (self._fill or ())]
            if case.case_id in diary.booked:
                later = diary.take_out(case.case_id)
                if not any(self._take_gap(case, s, kept, retime=False) for s in offered):
                    diary.put(case.case_id, later)
            elif case.case_id in self.claimants or _promised(case):
                for other in self._claim(case, own, kept, gaps_only):
                    self.claimants.add(other.case_id)
                    if chosen(other) and turn(other) not in queue:
                        heapq.heappush(queue, turn(other))
            else:
                any(self._take_gap(case, session, kept, retime=False) for session in offered)

    def _limit(self, case: Case, session: DatedSession, kept: dict[DatedSession, int]) -> int:
        """The slots up to which the case may fill the session."""
        urgent = case.case_id in self.claimants and case.priority in self._urgent
        entitled = urgent or _promised(case) or case.case_id in self._owed
        return self.diary.capacity(session) - (0 if entitled else kept.get(session, 0))

    def _take_gap(
        self, case: Case, session: DatedSession, kept: dict[DatedSession, int], *, retime: bool
    ) -> bool:
        diary = self.diary
        fits = diary.used(session) + diary.theatre.slots(case) <= self._limit(case, session, kept)
        return fits and diary.place(case, session, retime=retime)

    def _claim(
        self,
        case: Case,
        sessions: list[DatedSession],
        kept: dict[DatedSession, int],
        gaps_only: bool,
    ) -> list[Case]:
        """Book the case in these sessions of one week if it can be, and return who gave way."""
        in_time = [session for session in sessions if session.on <= case.due_on]
        for own in filter(None, (in_time, sessions[len(in_time) :])):
            if any(self._take_gap(case, session, kept, retime=False) for session in own):
                return []
            if gaps_only or not self._cannot_wait(case, monday_of(own[0].on)):
                continue
            if any(self._take_gap(case, session, kept, retime=True) for session in own):
                return []
            for session in own:
                if (displaced := self._make_way(case, session, kept)) is not None:
                    return displaced
        return []

    def _cannot_wait(self, case: Case, monday: dt.date) -> bool:
        """Whether the case is promised, or due by the end of next week with no gap there for it."""
        if _promised(case):
            return True
        diary, following = self.diary, monday + WEEK
        if case.due_on >= following + WEEK and case.case_id not in self._owed:
            return False
        booked = following in self._hospital.mondays[: self._hospital.weeks]
        kept, slots = diary.kept_free(following), diary.theatre.slots(case)
        return not booked or not any(
            session.on <= case.due_on
            and diary.used(session) + slots <= self._limit(case, session, kept)
            and diary.fitted(case, session, retime=False)
            for session in diary.sessions(following, case.discipline)
        )

    def _make_way(
        self,
        case: Case,
        session: DatedSession,
        kept: dict[DatedSession, int],
        *,
        routine_only: bool = False,
    ) -> list[Case] | None:
        """Take out less pressing cases, the least first, until this one fits, or else None."""
        diary, urgency = self.diary, self._scores(monday_of(session.on)).urgency
        opened, tally = diary.open[session], diary.tally
        if not diary.limits.allows(case, opened):
            return None
        full = {o.row for o in tally.obstacles(case, opened) if diary.limits.labels[o.row][1].on}

        def in_the_way(other: Case, own: Appointment) -> bool:
            if own.state != "proposed" or own.session.on < self._earliest or _promised(other):
                return False
            if other.case_id in self._hospital.moved and not _promised(case):
                return False
            if routine_only and other.priority in self._urgent:
                return False
            if not _promised(case) and urgency(other)[:2] <= urgency(case)[:2]:
                return False
            return own.session == session or bool(full & tally.rows(other, diary.open[own.session]))

        near = diary.booked if full else [b.case.case_id for b in diary.bookings(session)]
        others = [diary.cases[i] for i in near if in_the_way(diary.cases[i], diary.booked[i])]
        limit = max(diary.used(session), self._limit(case, session, kept))
        slots, out = diary.theatre.slots, dict[Case, Appointment]()
        for other in sorted(others, key=urgency, reverse=True):
            out[other] = diary.take_out(other.case_id)
            if diary.used(session) + slots(case) <= limit and diary.place(
                case, session, retime=True
            ):
                break
        else:
            for other, own in out.items():
                diary.put(other.case_id, own)
            return None
        for other, own in reversed(out.items()):
            if own.session != session or diary.used(session) + slots(other) <= limit:
                _ = diary.place_at(other, own) or diary.place(other, own.session, retime=True)
        return [other for other in out if other.case_id not in diary.booked]


def _promised(case: Case) -> bool:
    return case.must_do or case.pin is not None
