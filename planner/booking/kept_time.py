"""Keep time and beds free for urgent patients who have yet to join the list."""

import datetime as dt
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from planner.booking.diary import Diary
from planner.booking.draft import Draft
from planner.booking.forecast import Forecast, latest_entry, recent_arrivals
from planner.booking.hospital import DAY, WEEK, DatedSession, Hospital, KeptTime, monday_of
from planner.model.cases import Case
from planner.model.schedule import HALVES_OF

#: The share of urgent work for which no time is kept. The aim is under 1% late, and half of that
#: is left for what no forecast of time foresees. Less is kept of time that could not be refilled.
_SHORTFALL, _SHORTFALL_IF_LOST = 0.005, 0.1
#: Those who get time that is released have at least so many days' notice, if the limits allow it.
_LEAD_DAYS = 7


def keep_by_forecast(diary: Draft, hospital: Hospital) -> None:
    """Keep what each discipline and each of its surgeons needs of the time that is still free."""
    recent, days = recent_arrivals(hospital)
    if not recent:
        return
    theatre, timing = diary.theatre, _Timing(diary, hospital)
    for code, cases in recent.items():
        by_surgeon = defaultdict[str | None, list[Case]](list)
        for case in cases:
            by_surgeon[theatre.surgeon(case)].append(case)
        queues = [(who, own) for who, own in by_surgeon.items() if who]
        queues.sort(key=lambda queue: (-len(queue[1]), queue[0]))
        keeper = _Keeper(diary, code, timing)
        for surgeon, queued in [*queues, (None, cases)]:
            keeper.provide(surgeon, Forecast(theatre, queued, days))
        _keep(diary, keeper.pieces())
    keep_beds(diary, hospital)


def keep_as_before(diary: Draft, hospital: Hospital) -> None:
    _keep(diary, standing(diary, hospital))


def standing(diary: Diary, hospital: Hospital) -> list[KeptTime]:
    """The time that the last export kept, or else the theatre's `urgent_share`."""
    if hospital.theatre.notice_weeks:
        return [k for k in hospital.kept if k.session in diary.open and k.session.on >= diary.today]
    return [kept for kept in _by_share(diary) if kept.slots and kept.released_on > diary.today]


def keep_beds(diary: Draft, hospital: Hospital) -> None:
    """Kept time needs the beds that the discipline's urgent patients have needed for as long."""
    theatre, beds = diary.theatre, defaultdict[int, float](float)
    recent = recent_arrivals(hospital)[0] if theatre.notice_weeks and theatre.wards else {}
    for code, cases in recent.items():
        slots = sum(map(theatre.slots, cases))
        needs = (need for case in cases for need, _ in diary.limits.needs(case))
        stays = Counter(need for need in needs if need.rule.resource == "ward")
        for kept in (kept for kept in diary.kept.values() if kept.session.discipline == code):
            for need, count in stays.items():
                for row in need[diary.open[kept.session]].rows:
                    beds[row] += count * kept.slots / slots
    for row, expected in beds.items():
        diary.tally.set_aside(row, round(expected))


def _keep(diary: Draft, pieces: Sequence[KeptTime]) -> None:
    for kept in pieces:
        diary.keep(kept._replace(slots=min(kept.slots, _room(diary, kept.surgeon, kept.session))))


def _by_share(diary: Diary) -> Iterator[KeptTime]:
    """A discipline's share is gathered in its last sessions, up to half of each, since a few
    minutes in every session would hold no operation.
    """
    for monday in diary.weeks if diary.theatre.urgent_share else ():
        for code in diary.theatre.disciplines:
            sessions = diary.sessions(monday, code)
            left = round(diary.theatre.urgent_share * sum(map(diary.capacity, sessions)))
            for session in reversed(sessions):
                slots = min(left, (diary.capacity(session) + 1) // 2)
                left -= slots
                yield KeptTime(session, slots, (), monday - 6 * DAY)


def _room(diary: Draft, surgeon: str | None, session: DatedSession) -> int:
    """The most slots that one more case of the surgeon could take."""
    opened, free = diary.open[session], diary.free(session)

    def is_too_long(slots: int) -> bool:
        probe = diary.stand_in(session.discipline, surgeon, slots)
        if diary.is_settled(session):
            return diary.fitted(probe, session, retime=True) is None
        return any(diary.tally.obstacles(probe, opened))

    if free <= 0 or not is_too_long(free):
        return max(0, free)
    return 0 if is_too_long(1) else bisect_left(range(1, free), True, key=is_too_long)


class _Timing:
    """When time is promised to others, and when it is given up, if an export comes every week."""

    def __init__(self, diary: Draft, hospital: Hospital) -> None:
        self.today, self.told_until = hospital.today, diary.told_until
        told = {booked.session.on for booked in diary.booked.values() if booked.state == "told"}
        self.told_weeks = set(map(monday_of, told))
        #: Those who join after this day are on the next export.
        self.listed_until = max(latest_entry(hospital), hospital.today - WEEK)
        # One who joins just after an export waits a week for the next, and a week for a session.
        spare, least = max(0, min(diary.urgent.values()) - 14), diary.theatre.min_notice_days
        #: How long before its day kept time is released.
        self.lead = min(max(_LEAD_DAYS, least), spare) * DAY
        self.shortfall = _SHORTFALL_IF_LOST if self.lead.days < least else _SHORTFALL

    def released_on(self, session: DatedSession) -> dt.date:
        """From this day on, the export after would be too late to give the time to others."""
        return session.on - self.lead - 6 * DAY


class _Queue(NamedTuple):
    """One surgeon's urgent cases, or with no `surgeon` all those of the discipline.

    Each piece of time but one ends in a gap too short for the next case: that is its `waste`.
    """

    surgeon: str | None
    sessions: Sequence[DatedSession]
    waste: int


class _Keeper:
    """One discipline's kept time, as at most one piece a session, on which several may rely."""

    def __init__(self, diary: Draft, discipline: str, timing: _Timing) -> None:
        self._diary, self._discipline, self._timing = diary, discipline, timing
        coming = (s for monday in diary.mondays for s in diary.sessions(monday, discipline))
        self._sessions = [s for s in coming if timing.released_on(s) > timing.today]
        self._slots, self._surgeons = (
            Counter[DatedSession](),
            defaultdict[DatedSession, list[str]](list),
        )
        self._room = cache(partial(_room, diary))

    def pieces(self) -> list[KeptTime]:
        return [
            KeptTime(
                session, slots, tuple(self._surgeons[session]), self._timing.released_on(session)
            )
            for session, slots in self._slots.items()
        ]

    def provide(self, surgeon: str | None, forecast: Forecast) -> None:
        """Those on any run of coming exports must find time between the first and their due dates.

        Weeks that nobody has been told of can give all they have, and the rest must be kept. In
        those weeks the usual urgent work is kept free, so that their proposals are realistic.
        """
        diary, timing = self._diary, self._timing
        probe = diary.stand_in(self._discipline, surgeon, 1)
        sessions = [session for session in self._sessions if diary.allows(probe, session)]
        queue = _Queue(surgeon, sessions, forecast.usual_slots // 2)
        untold = self._untold(queue)
        days = sorted({*(session.on for session in sessions), *(on for on, _ in untold)})
        ends = [day - DAY for day in days] + ([] if untold else [timing.told_until + WEEK])
        for export in range((timing.told_until - timing.today).days // 7, 0, -1):
            first = timing.today + export * WEEK + timing.lead
            joined_after = timing.listed_until + (export - 1) * WEEK
            for last in ends:
                if needed := forecast.due_within((last - joined_after).days, timing.shortfall):
                    spare = [slots for on, slots in untold if first <= on <= last]
                    self._cover(queue, first, min(last, timing.told_until), needed, spare)
        for monday in (monday for monday in diary.mondays if monday > timing.told_until):
            self._cover(
                queue._replace(waste=0), monday, monday + 6 * DAY, round(forecast.weekly), []
            )

    def _untold(self, queue: _Queue) -> list[tuple[dt.date, int]]:
        """The time beyond the told weeks, and of one more week like the last that is booked."""
        diary, found = self._diary, dict[object, tuple[dt.date, int]]()
        for session in queue.sessions:
            times = [(session.on, diary.free(session))]
            times += [(session.on + WEEK, diary.capacity(session))] * (
                session.on >= diary.mondays[-1]
            )
            for on, slots in times:
                place = on, session.kind, queue.surgeon or session.room
                found[place] = max(found.get(place, (on, 0)), (on, slots))
        return [(on, slots) for on, slots in found.values() if on > self._timing.told_until]

    def _cover(
        self, queue: _Queue, first: dt.date, last: dt.date, needed: int, spare: Sequence[int]
    ) -> None:
        sessions = [session for session in queue.sessions if first <= session.on <= last]
        while True:
            pieces = sorted([*spare, *(self._relied_on(queue, session) for session in sessions)])
            held = sum(pieces[-1:]) + sum(max(0, slots - queue.waste) for slots in pieces[:-1])
            waste = queue.waste if held else 0
            if held >= needed or not self._keep_more(queue, sessions, needed - held, waste):
                return

    def _relied_on(self, queue: _Queue, session: DatedSession) -> int:
        if not self._slots[session] or queue.surgeon not in (None, *self._surgeons[session]):
            return 0
        return min(self._slots[session], self._room(queue.surgeon, session))

    def _keep_more(
        self, queue: _Queue, sessions: Sequence[DatedSession], lacking: int, waste: int
    ) -> bool:
        """Take first the time that others could only have at short notice, then large pieces, then
        what is kept already, and then the latest, which gives the most notice if it is released.
        """
        offers = []
        for session in filter(partial(self._may_rely, queue.surgeon), sessions):
            room, held = self._room(queue.surgeon, session), self._relied_on(queue, session)
            lost = 0 if held else waste
            if (gain := min(lacking, room - held - lost)) > 0:
                is_usual = queue.surgeon in self._diary.usual_rooms.get(session, [queue.surgeon])
                is_told = monday_of(session.on) in self._timing.told_weeks
                merit = is_told, is_usual, gain, self._slots[session], session.on, room
                offers.append((merit, session, held + lost + gain))
        if not offers:
            return False
        _, session, slots = max(offers)
        self._slots[session] = max(slots, self._slots[session])
        if queue.surgeon not in (None, *self._surgeons[session]):
            self._surgeons[session] += filter(None, [queue.surgeon])
        return True

    def _may_rely(self, surgeon: str | None, session: DatedSession) -> bool:
        """Only a piece's first surgeon is held for it. Another could be busy in a second room."""
        diary, others = self._diary, self._surgeons[session]
        if surgeon is None or surgeon in others:
            return True
        halves = set(HALVES_OF[session.kind])
        same_day = (s for s in self._sessions if s.on == session.on and s != session)
        parallel = [s for s in same_day if halves.intersection(HALVES_OF[s.kind])]
        if any(surgeon in self._surgeons[other] for other in parallel):
            return False
        if not others or diary.is_settled(session):
            return True
        is_inside = any(diary.theatre.surgeon(b.case) == surgeon for b in diary.bookings(session))
        return not is_inside and not any(self._room(surgeon, other) for other in parallel)
