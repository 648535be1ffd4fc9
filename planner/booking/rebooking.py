"""The one step of booking: bring the appointments in line with a changed list or theatre.

Whoever was told or placed by hand stays, if no rule is in the way. Those who go first are booked
next, then time is kept for urgent cases yet to come, and the others get what is left.
"""

import datetime as dt
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from operator import attrgetter

from planner.booking.diary import Diary
from planner.booking.draft import Draft
from planner.booking.empty_week import propose_empty_weeks
from planner.booking.filling import fill_gaps, fill_week
from planner.booking.first_in_line import book_first, make_way
from planner.booking.hospital import WEEK, DatedSession, Hospital
from planner.booking.keeping import keep_places
from planner.booking.kept_time import keep_as_before, keep_beds, keep_by_forecast
from planner.errors import BrokenPlanError

#: Is told the number of the week whose turn it is, from 1, and the number of weeks.
Watcher = Callable[[int, int], None]


def rebooked(
    before: Hospital, after: Hospital, now: dt.date | None = None, watcher: Watcher | None = None
) -> Hospital:
    """`after`, which is `before` with a new list or theatre, with all its free time given out.

    Proposed bookings may change. `now` is the real date, on which nobody can be called in any more.
    """
    given = attrgetter("theatre", "weeks", "cases", "appointments")
    if before.booked_from == after.today and given(before) == given(after):
        return after  # Searching on would only shuffle the proposals.
    diary = Draft(after, now)
    keep_places(diary, before, after)
    schedules = after.schedules | propose_empty_weeks(diary)
    homes = {i: diary.take_out(i) for i in list(diary.booked) if diary.is_loose(diary.cases[i])}
    book_first(diary, list(filter(diary.goes_first, diary.waiting())), homes)
    if after.theatre.notice_weeks:
        keep_by_forecast(diary, after)
    else:
        keep_as_before(diary, after)
    for number, monday in enumerate(diary.weeks, 1):
        if watcher:
            watcher(number, len(diary.weeks))
        fill_week(diary, monday, homes)
    return _checked(diary, before, after.changed(schedules=schedules, booked_from=after.today))


def mended(
    before: Hospital,
    after: Hospital,
    now: dt.date | None,
    claimants: Iterable[str] = (),
    offered: Collection[DatedSession] = (),
) -> Hospital:
    """The same for a change by hand, which moves as few as it can.

    It books the `claimants` and whoever loses a place, and fills the `offered` sessions.
    """
    diary = Draft(after, now)
    seeking = {*claimants, *keep_places(diary, before, after), *diary.owed}
    diary.owed.update(i for i in claimants if diary.cases[i].due_on < diary.mondays[-1] + WEEK)
    seeking.update(make_way(diary, diary.waiting(seeking), offered))
    keep_as_before(diary, after)
    if diary.waiting(seeking) or offered:
        keep_beds(diary, after)
        for monday in diary.mondays:
            sessions = [s for s in diary.sessions(monday) if s.on >= diary.earliest]
            fill_gaps(diary, diary.waiting(seeking), sessions)
            if added := [session for session in sessions if session in offered]:
                fill_gaps(diary, diary.waiting(), added)
    return _checked(diary, before, after.changed(booked_from=None))


def diary_of(hospital: Hospital) -> Diary:
    """The diary with a stored hospital's appointments in it."""
    diary = Diary(hospital)
    for case_id, appointment in hospital.appointments.items():
        if appointment.state != "done":
            diary.put(case_id, appointment)
    return diary


def _checked(diary: Draft, before: Hospital, after: Hospital) -> Hospital:
    """The hospital as the diary has it, once its changed weeks pass the rule checker."""
    if broken := [rule for monday in diary.unchecked() for rule in diary.broken(monday)]:
        raise BrokenPlanError(broken)
    appointments = {i: done for i, done in after.appointments.items() if done.state == "done"}
    appointments |= diary.booked
    told = {i: booked for i, booked in before.appointments.items() if booked.state == "told"}
    to_phone = {}
    for case_id, promise in (told | after.to_phone).items():
        if (booked := appointments.get(case_id)) is None or booked.when != promise.when:
            to_phone[case_id] = promise
        elif booked.state == "proposed":
            appointments[case_id] = replace(booked, state="told", told_on=promise.told_on)
    return after.changed(
        appointments=appointments,
        to_phone=to_phone,
        moved=frozenset(diary.by_hand),
        kept=tuple(sorted(diary.kept.values())) if after.theatre.notice_weeks else (),
    )
