"""Book those who go first, in all the coming weeks together: the promised, the urgent, the owed."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import product

import numpy as np

from planner.booking.choices import Choices, placed
from planner.booking.draft import Draft
from planner.booking.hospital import Appointment, DatedSession, monday_of
from planner.model.cases import Case, is_promised
from planner.solve.search.kernel import Flags, Ints
from planner.solve.search.options import ints
from planner.timetable.week import OpenSession

#: Claims, highest first: a promise, an early date for one who is overdue, and a date in time.
_PROMISE, _OVERDUE, _IN_TIME = 2**46, 2**20, 1
#: Being in time counts so many times more than it does in the next class.
_CLASS_STEP, _MOST_CLASS_STEPS = 16, 3
#: Points, highest first: a week sooner for one who cannot wait, emptying no other session, staying,
#: a day sooner for the former, and the better week for one who is in time.
_SOONER, _STAYING, _DAY_SOONER, _BETTER_WEEK = 2**30, 2**28, 2**24, 2**7
_MOST_DAYS = 999
_WORK_A_CASE = 2e4


def book_first(diary: Draft, cases: Sequence[Case], homes: Mapping[str, Appointment]) -> None:
    """Book these, who have no date, in any free time. `homes` are the places that some had."""
    _Line(diary, cases, homes, {case.case_id for case in cases}, ()).book()


def make_way(
    diary: Draft, claimants: Iterable[Case], offered: Collection[DatedSession] = ()
) -> list[str]:
    """Book the claimants who go first, and give the ids of the proposed who lost their day by it.

    The others who go first may move to the `offered` sessions. Nobody else moves to do better.
    """
    seekers = [case for case in claimants if diary.goes_first(case)]
    codes = {session.discipline for session in offered}
    hopeful = [c for c in diary.cases.values() if c.discipline in codes and diary.goes_first(c)]
    tried, displaced = set[str](), list[str]()
    while seekers or hopeful:
        tried.update(case.case_id for case in seekers)
        cases = [*seekers, *hopeful, *_in_the_way(diary, seekers)]
        loose = {c.case_id: c for c in cases if c.case_id not in diary.booked or diary.is_loose(c)}
        homes = {case_id: diary.take_out(case_id) for case_id in loose if case_id in diary.booked}
        _Line(diary, list(loose.values()), homes, {c.case_id for c in seekers}, offered).book()
        out = [loose[case_id] for case_id in homes if case_id not in diary.booked]
        displaced += [case.case_id for case in out]
        seekers, hopeful = [c for c in out if diary.goes_first(c) and c.case_id not in tried], []
    return displaced


def _in_the_way(diary: Draft, seekers: Sequence[Case]) -> Iterable[Case]:
    for case in seekers:
        for monday in diary.mondays:
            for session in diary.sessions(monday, case.discipline):
                if session.on >= diary.first_day(case) and diary.allows(case, session):
                    yield from diary.tally.in_the_way(case, diary.open[session])


class _Line(Choices):
    """One search. The `seekers` may gain anywhere, and the others only in what is `offered`."""

    def __init__(
        self,
        diary: Draft,
        cases: Sequence[Case],
        homes: Mapping[str, Appointment],
        seekers: Collection[str],
        offered: Collection[DatedSession],
    ) -> None:
        cases = sorted(cases, key=diary.queue(diary.mondays[0]))
        codes = {case.discipline for case in cases}
        sessions = [s for s in diary.open if s.on >= diary.today and s.discipline in codes]
        sessions.sort(key=lambda session: session.on)
        super().__init__(diary, cases, sessions, {i: home.session for i, home in homes.items()})
        self._homes, self._days_left = homes, ints([6 - s.on.weekday() for s in sessions])
        self._seeks = np.array([case.case_id in seekers for case in cases], bool)
        self._offered = np.array([session in offered for session in sessions], bool)
        self._goes_first = np.array([diary.goes_first(case) for case in cases], bool)
        self._promised = np.array([is_promised(case) for case in cases], bool)
        self._owed = np.array([case.case_id in diary.owed for case in cases], bool)
        limits = sorted(set(diary.urgent.values()), reverse=True)[-_MOST_CLASS_STEPS - 1 :]
        steps = {days: _CLASS_STEP**rank for rank, days in enumerate(limits)}
        weights = {name: _IN_TIME * steps.get(days, 1) for name, days in diary.urgent.items()}
        self._weight = ints([weights.get(case.priority, 0) for case in cases])
        waits = ints([(diary.today - case.entered_on).days for case in cases])
        self._waited = 1 + np.clip(waits, 0, _MOST_DAYS)

    def book(self) -> None:
        if not self.cases or not self.sessions:
            return
        diary, search = self._diary, self.search(self._rating)
        work = _WORK_A_CASE * int(self._goes_first.sum())
        # With no heat, nobody is moved for nothing. SCIP does what that cannot.
        search.improve(work, 0, may_compile=diary.needs_the_search)
        for claims in (range(_PROMISE, 2**63), range(_IN_TIME, _OVERDUE)):
            if search.prove(claims):
                search.improve(work, 0, may_compile=diary.needs_the_search)

        def place(case: Case, session: OpenSession) -> bool:
            return placed(diary, case, DatedSession.of(session), self._homes.get(case.case_id))

        search.book(place, self.homes)

    def _rating(self, case: Ints, gap: Ints) -> tuple[Ints, Ints]:
        home = self.home[case]
        claims, sooner = self._gains(case, gap)
        claims_at_home, sooner_at_home = self._gains(case, home)
        may_gain = self._seeks[case] | self._offered[gap]
        claims = np.where(may_gain, claims, np.minimum(claims, claims_at_home))
        sooner = np.where(may_gain, sooner, np.minimum(sooner, sooner_at_home))
        may_move = self._goes_first[case] & (may_gain | (home >= 0))
        allowed = self.is_open(case, gap) & (may_move | (home == gap))
        allowed[allowed] = self._has_a_start(case[allowed], gap[allowed])
        # Of two who could stay, the more pressing does.
        staying = (home == gap) * (_STAYING - case * (_DAY_SOONER // 2 // len(self.cases)))
        is_hurried = may_gain & (self._promised[case] | (self.day[gap] > self.due[case]))
        early = is_hurried * _DAY_SOONER * self._days_left[gap]
        points = sooner * _SOONER + staying + early + self._preference(case, gap)
        points -= _SOONER // 2 * (sooner > 0) * self._empties_a_session(case, gap)
        return np.where(allowed, claims, -1), points

    def _empties_a_session(self, case: Ints, gap: Ints) -> Flags:
        """A second surgeon is held in the room, and cannot lead their own session meanwhile."""
        diary, found = self._diary, np.zeros(len(case), bool)
        owned = {(s.owner, s.on, half) for s in diary.open.values() if s.owner for half in s.halves}
        seconds = [diary.theatre.team(one)[1:] for one in self.cases]
        for at in np.flatnonzero(np.array(list(map(bool, seconds)))[case]).tolist():
            session = diary.open[self.sessions[gap[at]]]
            held = product(seconds[case[at]], [session.on], session.halves)
            found[at] = not owned.isdisjoint(held)
        return found

    def _gains(self, case: Ints, gap: Ints) -> tuple[Ints, Ints]:
        """The claims that a place meets, and how much it spares one who is late or owed."""
        diary, day, due = self._diary, self.day[gap], self.due[case]
        weeks_left = 1 + self.week.max() - self.week[gap]
        waiting = self.slots[case] * self._waited[case]
        is_urgent = self._weight[case] > 0
        is_overdue = is_urgent & (due < diary.earliest.toordinal())
        soon = max(diary.told_until.toordinal(), monday_of(diary.earliest).toordinal() + 6)
        claims = np.where(is_overdue & (day <= soon), _OVERDUE * waiting, 0)
        claims += self._weight[case] * (day <= due)
        claims = np.where(self._promised[case], _PROMISE * weeks_left, claims)
        in_a_hurry = self._owed[case] | self._promised[case] | (is_urgent & (day > due))
        sooner = waiting * np.where(in_a_hurry, weeks_left, is_urgent * (2 + self.week.max()))
        return claims * (gap >= 0), sooner * (gap >= 0)

    def _preference(self, case: Ints, gap: Ints) -> Ints:
        """Where time is kept, the nearest is the first to be lost, and is used first.

        Otherwise a case gets the last week that is in time, and comes forward when it is its turn.
        Within a week it gets the tightest gap, which leaves the long ones whole, and an early day.
        """
        theatre, last = self._diary.theatre, self.week.max()
        is_perishing = bool(theatre.notice_weeks) | (bool(theatre.urgent_share) & self.settled)
        week = np.where(is_perishing, 2 * last + 1 - self.week, self.week)
        tightness = self.settled * (7 - 7 * self.free // (1 + self.free.max()))
        within_week = (7 * tightness + self._days_left)[gap] + 64 * self.in_usual_room(case, gap)
        return np.asarray(_BETTER_WEEK * self.slots[case] * week[gap] + within_week)

    def _has_a_start(self, case: Ints, gap: Ints) -> Flags:
        """The search knows no start times, and those who were told theirs may leave no gap."""
        diary, found = self._diary, np.ones(len(case), bool)
        for at in np.flatnonzero(self.settled[gap] & (self.home[case] != gap)).tolist():
            pair = self.cases[case[at]], self.sessions[gap[at]]
            found[at] = diary.allows(*pair) and diary.fitted(*pair, retime=True) is not None
        return found
