"""Give a week's free time to those who wait, as the theatre's objective has it."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from planner.booking.choices import Choices, placed
from planner.booking.draft import Draft
from planner.booking.hospital import WEEK, Appointment, DatedSession, KeptTime
from planner.model.cases import Booking, Case
from planner.rules.sequencing import is_linked
from planner.solve.search.kernel import Flags, Ints
from planner.solve.search.options import ints
from planner.timetable.week import OpenSession

#: What a place adds to a case's score, which counts days: by being in time, in the surgeon's usual
#: room, where the case was, and, for the most pressing, a day sooner.
_IN_TIME, _USUAL_ROOM, _STAYING, _SOONER = 7, 3, 1.5, 0.2
#: Points are scaled so that parts of a day count, and no sum of them overflows.
_RESOLUTION, _MOST_POINTS = 1e6, 2.0**58
#: The search's work for an empty session. Five times as much fills the weeks no better.
_WORK_A_SESSION = 2e4
#: The share of the search's usual heat for a week that is mostly proposed already.
_GENTLE = 0.05


def fill_gaps(diary: Draft, cases: Iterable[Case], sessions: Sequence[DatedSession]) -> None:
    """Book those of the cases that fit, the most pressing first. The sessions are of one week."""
    if scores := _in_turn(diary, cases, sessions):
        week = _Week(diary, scores, sessions)
        week.search(week.rating).book(
            lambda case, session: diary.place(case, DatedSession.of(session), retime=False)
        )


def fill_week(diary: Draft, monday: dt.date, homes: Mapping[str, Appointment]) -> None:
    """Fill the week from everyone who has no date or a later one. Some had the places in `homes`.

    Those in it already stay in it, and stay in time. Like the kept time they may still change
    sessions, or two surgeons who met in one room would leave another empty.
    """
    sessions = [session for session in diary.sessions(monday) if session.on >= diary.earliest]
    unsettled = [session for session in sessions if not diary.is_settled(session)]
    inside = [booking.case for session in unsettled for booking in diary.bookings(session)]
    had = {case: diary.take_out(case.case_id).session for case in inside}
    pieces = [diary.give_up(session) for session in unsettled if session in diary.kept]
    later = (diary.cases[i] for i, b in diary.booked.items() if b.session.on >= monday + WEEK)
    scores = _in_turn(diary, [*diary.waiting(), *filter(diary.is_loose, later)], sessions)
    pieces = _beside_long_cases(diary, pieces, scores, had, sessions)
    kept = {diary.stand_in_for(piece): piece for piece in pieces}
    if not scores and not kept:
        return

    def place(case: Case, opened: OpenSession) -> bool:
        session = DatedSession.of(opened)
        if case in kept:
            diary.keep(kept[case]._replace(session=session))
            return True
        was = diary.take_out(case.case_id) if case.case_id in diary.booked else None
        found = placed(
            diary, case, session, None if session in unsettled else homes.get(case.case_id)
        )
        found = found or (case in had and placed(diary, case, had[case], None))
        if was and not found:
            diary.put(case.case_id, was)
        return found

    places = {case_id: home.session for case_id, home in homes.items()}
    week = _Week(diary, scores, sessions, places, had, kept)
    search = week.search(week.rating)
    empty = sum(diary.free(session) / diary.capacity(session) for session in sessions)
    is_proposed = 2 * week.slots[week.home >= 0].sum() > week.free.sum()
    work, heat = _WORK_A_SESSION * (empty + len(sessions) / 4), _GENTLE if is_proposed else 1
    search.improve(work, heat, may_compile=diary.needs_the_search)
    search.book(place)
    _keep_starts(diary, unsettled, homes)
    for session in unsettled:
        diary.time_around_kept(session)


def _keep_starts(
    diary: Draft, sessions: Iterable[DatedSession], homes: Mapping[str, Appointment]
) -> None:
    """A session that has the very cases it had also has them at the same times."""
    had = Counter(home.session for home in homes.values())
    for session in sessions:
        cases = [booking.case for booking in diary.bookings(session)]
        stayed = [c for c in cases if c.case_id in homes and homes[c.case_id].session == session]
        if len(stayed) == len(cases) == had[session] and not any(map(is_linked, cases)):
            diary.rewrite(session, [Booking(case, homes[case.case_id].start) for case in cases])


def _in_turn(
    diary: Draft, cases: Iterable[Case], sessions: Sequence[DatedSession]
) -> dict[Case, float]:
    """The scores of those who are short enough for some gap, the most pressing first."""
    longest = Counter[str]()
    for session in sessions:
        longest[session.discipline] = max(longest[session.discipline], diary.free(session))
    fitting = [case for case in cases if diary.slots(case) <= longest[case.discipline]]
    if not fitting:
        return {}
    scores = diary.open[sessions[0]].week.scores(diary.theatre.objective, fitting)
    return {
        case: -key[0] / scores.scale
        for key, case in sorted(zip(map(scores.urgency, fitting), fitting, strict=True))
    }


def _beside_long_cases(
    diary: Draft,
    pieces: Sequence[KeptTime],
    queue: Iterable[Case],
    inside: Mapping[Case, DatedSession],
    sessions: Sequence[DatedSession],
) -> list[KeptTime]:
    """Kept time may not bar a long case for good. It gives way to one that heads its surgeon's
    queue, is due, and fits beside it in no session.

    A forecast keeps more in some weeks than in others, and leaves whole sessions where it can. It
    only gives way to a case that has no other session in the week, and is late by the notice.
    """
    kept, notice = {piece.session: piece for piece in pieces}, diary.theatre.notice_weeks
    used, heads = Counter[DatedSession](), set[tuple[str, str | None]]()
    for case, session in inside.items():
        used[session] += diary.slots(case)
    for case in queue if kept else ():
        if (case.discipline, case.surgeon) in heads or case in inside:
            continue
        alike = [s for s in sessions if s.discipline == case.discipline and diary.allows(case, s)]
        left = {s: diary.free(s) - used[s] - diary.slots(case) for s in alike}
        if not (left := {session: slots for session, slots in left.items() if slots >= 0}):
            continue
        heads.add((case.discipline, case.surgeon))
        is_barred = all(s in kept and kept[s].slots > slots for s, slots in left.items())
        is_due = case.due_on + notice * WEEK < sessions[0].on + 2 * WEEK
        if is_barred and is_due and not (notice and alike[1:]):
            _, session = max((slots - kept[s].slots, s) for s, slots in left.items())
            kept[session] = kept[session]._replace(slots=left[session])
    return [piece for piece in kept.values() if piece.slots]


class _Week(Choices):
    """Those who `had` a session, and the stand-ins for `kept` time, may move but must be booked."""

    def __init__(
        self,
        diary: Draft,
        scores: Mapping[Case, float],
        sessions: Sequence[DatedSession],
        homes: Mapping[str, DatedSession] = {},
        had: Mapping[Case, DatedSession] = {},
        kept: Mapping[Case, KeptTime] = {},
    ) -> None:
        cases = [*kept, *scores]
        homes = {**homes, **{case.case_id: session for case, session in had.items()}}
        homes |= {case.case_id: piece.session for case, piece in kept.items()}
        super().__init__(diary, cases, sessions, homes)
        self._stand_ins, self._kept = len(kept), [*kept.values(), *diary.kept.values()]
        self._stays = np.array([True] * len(kept) + [case in had for case in scores])
        self._score = 1 + np.array([0] * len(kept) + [*scores.values()], float)
        self._unit = min(_RESOLUTION, _MOST_POINTS / (self.slots * self._score).sum())

    def rating(self, case: Ints, gap: Ints) -> tuple[Ints, Ints]:
        day, due, home, stays = self.day[gap], self.due[case], self.home[case], self._stays[case]
        no_worse = np.where(
            case < self._stand_ins, day == self.day[home], day <= np.maximum(due, self.day[home])
        )
        may_move = ~stays | (no_worse & ~self.settled[gap] & ~self._bars_move(case, gap))
        allowed = self.is_open(case, gap) & may_move & ~self._blocks(case, gap)
        allowed |= stays & (home == gap)
        score = self._score[case] + _IN_TIME * (day <= due) + _STAYING * (home == gap)
        score += _USUAL_ROOM * self.in_usual_room(case, gap)
        score += _SOONER * (self.day.max() - day) * (1 - case / len(self.cases))
        return np.where(allowed, stays, -1), ints(self._unit * self.slots[case] * score)

    def _bars_move(self, case: Ints, gap: Ints) -> Flags:
        """A session keeps one piece of time, so a stand-in cannot join another."""
        keeping = {piece.session for piece in self._kept}
        is_keeping = np.array([session in keeping for session in self.sessions])
        return np.asarray((case < self._stand_ins) & is_keeping[gap])

    def _blocks(self, case: Ints, gap: Ints) -> Flags:
        """A surgeon's cases run together, so one who has had their turn cannot use kept time."""
        found = np.zeros(len(case), bool)
        shared = [p for p in self._kept if p.surgeons[1:] and p.session in self.sessions]
        leads = np.array(
            [self._diary.theatre.surgeon(c) or "" for c in self.cases] if shared else []
        )
        for piece in shared:
            if not self.settled[number := self.sessions.index(piece.session)]:
                found |= (gap == number) & np.isin(leads, piece.surgeons[1:])[case]
        return found
