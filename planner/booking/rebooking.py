"""Bring the appointments in line with a changed list or theatre, moving as few as possible.

Whoever can stay stays. Then the weeks are taken in order. An empty one goes to the solver. In one
that has appointments, the search gives out the gaps, and a *claimant* (one who is new or has lost a
place) may also take the time of less pressing proposed cases.
"""

import datetime as dt
import heapq
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from itertools import filterfalse

from planner.booking.diary import Diary
from planner.booking.empty_week import choose_sessions, solve_week
from planner.booking.hospital import DAY, WEEK, DatedSession, Hospital, monday_of
from planner.booking.keeping import keep_places
from planner.errors import BrokenPlanError
from planner.model.cases import Case
from planner.model.schedule import Schedule
from planner.solve.search.filling import Search
from planner.solve.search.options import Gap, Wish
from planner.timetable.week import OpenSession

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
    earliest = max(after.today, now + DAY) if now else after.today
    diary = Diary(after)
    lost = keep_places(diary, before, after)
    owed = {*after.to_phone, *(i for i in lost if after.state(i) == "told")}
    work = _Rebooking(after, diary, earliest, fill, owed)
    work.claimants = {*claimants, *lost, *owed} & diary.cases.keys()
    schedules = work.book(watcher)
    if broken := [rule for monday in sorted(diary.unchecked) for rule in diary.broken(monday)]:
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
    """Those who are `owed` were told a date and have lost it. They come first for free time."""

    def __init__(
        self,
        hospital: Hospital,
        diary: Diary,
        earliest: dt.date,
        fill: bool | Collection[DatedSession],
        owed: Collection[str],
    ) -> None:
        self._hospital, self._diary, self._earliest = hospital, diary, earliest
        self._fill, self._owed, self.claimants = fill, owed, set[str]()
        self._mondays = hospital.mondays[: hospital.weeks]
        limits = {name: each.max_wait_days for name, each in hospital.theatre.priorities.items()}
        self._urgent = {name for name, days in limits.items() if days == min(limits.values())}
        self._has_routine = len(self._urgent) < len(limits)

    def book(self, watcher: Watcher | None) -> dict[dt.date, Schedule]:
        """Give out the free time, and return the schedules chosen if the theatre has none."""
        diary, mondays, schedules = self._diary, self._mondays, dict(self._hospital.schedules)
        in_use = {monday_of(on) for on in {booked.session.on for booked in diary.booked.values()}}
        empty = [m for m in mondays if self._fill is True and m not in in_use]
        empty = [monday for monday in empty if monday + WEEK > self._earliest]
        unscheduled = empty if diary.theatre.master_schedule() is None else []
        for monday in unscheduled:
            diary.hold(monday, frozenset())
        candidates = diary.cases.values() if self._fill else self._cases(self.claimants)
        promised = list(filter(_is_promised, candidates))
        # Promised dates go first, so that no earlier week takes their beds.
        for monday in mondays:
            self._let_claim(monday, (case for case in promised if case.pin))
        for number, monday in enumerate(mondays, 1):
            if watcher:
                watcher(number, len(mondays))
            if monday in unscheduled:
                schedules[monday] = choose_sessions(diary, monday, self._earliest)
                diary.hold(monday, schedules[monday])
            self._let_claim(monday, [*promised, *self._cases(self._owed)])
            if monday in empty:
                solve_week(diary, monday, self._earliest)
            self._bring_forward(monday, newly_booked=monday in empty)
            self._fill_gaps(monday)
            self._let_claim(monday, self._cases(self.claimants))
        # Whoever gave way may have left time or a bed that an earlier week can use.
        for monday in mondays if self.claimants else ():
            self._fill_gaps(monday)
            self._let_claim(monday, self._cases(self.claimants), gaps_only=True)
        return schedules

    def _cases(self, ids: Iterable[str]) -> list[Case]:
        return [self._diary.cases[case_id] for case_id in ids if case_id in self._diary.cases]

    def _offered(self, monday: dt.date) -> list[DatedSession]:
        """The sessions whose free time may go to anyone."""
        coming = (s for s in self._diary.sessions(monday) if s.on >= self._earliest)
        return [s for s in coming if self._fill is True or s in (self._fill or ())]

    def _fill_gaps(self, monday: dt.date) -> None:
        diary, kept = self._diary, self._diary.kept
        gaps = [
            Gap(
                diary.open[session],
                diary.free(session) - kept.get(session, 0),
            )
            for session in self._offered(monday)
        ]
        longest = Counter[str]()
        for session, slots in gaps:
            longest[session.discipline] = max(longest[session.discipline], slots)
        if not +longest:
            return
        slots_of = diary.theatre.slots
        waiting = [
            case
            for case_id, case in diary.cases.items()
            if case_id not in diary.booked and slots_of(case) <= longest[case.discipline]
        ]

        def place(case: Case, session: OpenSession) -> bool:
            # A claimant may still get a day of this week that is in time.
            too_late = case.case_id in self.claimants and monday <= case.due_on < session.on
            return not too_late and diary.place(case, DatedSession.of(session), retime=False)

        wishes = [Wish(case, 0) for case in sorted(waiting, key=diary.queue(monday))]
        Search(diary.tally, wishes, [gap for gap in gaps if gap.slots > 0]).book(place)

    def _bring_forward(self, monday: dt.date, *, newly_booked: bool) -> None:
        """Offer this week to those of the most urgent class who are proposed for too late a day.

        In a week that is `newly_booked`, the other classes give way to them.
        """
        diary, offered = self._diary, self._offered(monday)
        late = [
            case
            for case_id, booked in (diary.booked.items() if offered and self._has_routine else ())
            if booked.state == "proposed"
            and (case := diary.cases[case_id]).priority in self._urgent
            if case.due_on < booked.session.on and booked.session.on >= monday
            if not case.pin and case_id not in self._hospital.moved
        ]
        for case in sorted(late, key=diary.queue(monday)):
            was = diary.booked[case.case_id]
            latest = case.due_on if was.session.on < monday + WEEK else was.session.on
            sooner = (s for s in self._coming(case, monday) if s.on <= latest and s in offered)
            if sessions := [session for session in sooner if diary.allows(case, session)]:
                diary.take_out(case.case_id)
                if not self._take_gap(case, sessions) and newly_booked:
                    self._make_way(case, sessions, spared=self._urgent)
                if case.case_id not in diary.booked:
                    diary.put(case.case_id, was)

    def _let_claim(
        self, monday: dt.date, cases: Iterable[Case], *, gaps_only: bool = False
    ) -> None:
        """Each of the cases that has no date claims one in turn, and so does whoever gives way."""
        diary, in_turn = self._diary, self._diary.queue(monday)

        def turn(case: Case) -> tuple[bool, bool, object, str]:
            return (
                not _is_promised(case),
                case.case_id not in self._owed,
                in_turn(case),
                case.case_id,
            )

        queue = sorted({turn(case) for case in cases if case.case_id not in diary.booked})
        while queue:
            case = diary.cases[heapq.heappop(queue)[-1]]
            for other in (
                () if case.case_id in diary.booked else self._claim(case, monday, gaps_only)
            ):
                # One who had no date before this change has lost nothing.
                if other.case_id in self._hospital.appointments or other.case_id in self.claimants:
                    self.claimants.add(other.case_id)
                    heapq.heappush(queue, turn(other))

    def _claim(self, case: Case, monday: dt.date, gaps_only: bool) -> list[Case]:
        """Book the case in this week if it can be, and return who gave way."""
        sessions = self._coming(case, monday)
        in_time = [session for session in sessions if session.on <= case.due_on]
        for days in filter(None, (in_time, sessions[len(in_time) :])):
            if self._take_gap(case, days):
                return []
            if gaps_only or not self._cannot_wait(case, monday):
                continue
            displaced = (
                [] if self._take_gap(case, days, retime=True) else self._make_way(case, days)
            )
            if case.case_id in self._diary.booked:
                return displaced
        return []

    def _coming(self, case: Case, monday: dt.date) -> list[DatedSession]:
        first = self._diary.today if case.pin else self._earliest
        return [s for s in self._diary.sessions(monday, case.discipline) if s.on >= first]

    def _has_time(self, case: Case, session: DatedSession) -> bool:
        needed = self._diary.used(session) + self._diary.theatre.slots(case)
        return needed <= self._limit(case, session)

    def _limit(self, case: Case, session: DatedSession) -> int:
        """The slots up to which the case may fill the session."""
        urgent = case.case_id in self.claimants and case.priority in self._urgent
        entitled = urgent or _is_promised(case) or case.case_id in self._owed
        return self._diary.capacity(session) - (0 if entitled else self._diary.kept.get(session, 0))

    def _take_gap(
        self, case: Case, sessions: Iterable[DatedSession], *, retime: bool = False
    ) -> bool:
        diary, slots = self._diary, self._diary.theatre.slots(case)
        for session in (s for s in sessions if diary.free(s) >= slots):
            if self._has_time(case, session) and diary.place(case, session, retime=retime):
                return True
        return False

    def _cannot_wait(self, case: Case, monday: dt.date) -> bool:
        """Whether the case is promised, or due by the end of next week with no gap there for it."""
        if _is_promised(case):
            return True
        diary, following = self._diary, monday + WEEK
        if case.due_on >= following + WEEK and case.case_id not in self._owed:
            return False
        return following not in self._mondays or not any(
            session.on <= case.due_on
            and self._has_time(case, session)
            and diary.fitted(case, session, retime=False)
            for session in diary.sessions(following, case.discipline)
        )

    def _make_way(
        self, case: Case, sessions: Sequence[DatedSession], spared: Collection[str] = ()
    ) -> list[Case]:
        """Book the case in the first session where less pressing ones can give way. Gives those."""
        diary, in_turn = self._diary, self._diary.queue(monday_of(sessions[0].on))
        turn = in_turn(case)[:3]

        def may_give_way(other: Case) -> bool:
            booked = diary.booked[other.case_id]
            if booked.state != "proposed" or booked.session.on < self._earliest:
                return False
            if _is_promised(other) or other.priority in spared:
                return False
            by_hand = other.case_id in self._hospital.moved
            return _is_promised(case) or (not by_hand and in_turn(other)[:3] > turn)

        for session in (session for session in sessions if diary.allows(case, session)):
            limit, opened = (
                max(diary.used(session), self._limit(case, session)),
                diary.open[session],
            )
            staying = filterfalse(may_give_way, diary.tally.cases[opened])
            if sum(map(diary.theatre.slots, [*staying, case])) <= limit:
                others = filter(may_give_way, diary.tally.in_the_way(case, opened))
                displaced = diary.displace(case, session, sorted(others, key=in_turn), limit)
                if case.case_id in diary.booked:
                    return displaced
        return []


def _is_promised(case: Case) -> bool:
    return case.must_do or case.pin is not None
