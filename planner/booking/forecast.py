"""Which classes are urgent, and how much of their work is yet to join the list."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from statistics import median_low

import numpy as np

from planner.booking.hospital import DAY, WEEK, Hospital
from planner.model.cases import Case
from planner.model.theatre import Theatre
from planner.solve.search.kernel import Floats

#: Older entries are forgotten, so that the forecast follows a change in demand.
REMEMBERED = 26 * WEEK


def urgent_limits(theatre: Theatre) -> dict[str, int]:
    """The urgent classes, with the days that each may wait.

    They are the most urgent one, and any whose patients could not be given the usual notice.
    The class with the longest limit is never among them, as there is none to put it before.
    """
    limits = {name: priority.max_wait_days for name, priority in theatre.priorities.items()}
    reach = max(min(limits.values()), 7 * theatre.notice_weeks + 6)
    reach = min(reach, max(limits.values()) - 1)
    return {name: days for name, days in limits.items() if days <= reach}


def latest_entry(hospital: Hospital) -> dt.date:
    """It stands for the day of the export."""
    entries = (hospital.cases[case_id].entered_on for case_id in hospital.exported)
    return min(hospital.today, max(entries, default=hospital.today))


def days_seen(ages: Sequence[int]) -> int:
    """For how many days back a list has nearly all of one class who joined, given the days waited.

    Many who have waited longer than the middle one have been treated, and are no longer on it.
    """
    return min(REMEMBERED.days, 7 * (max(0, median_low(ages)) // 7 + 1))


def first_seen(hospital: Hospital) -> dt.date:
    """The day after which a first export has nearly every urgent patient who joined."""
    until, urgent = latest_entry(hospital), urgent_limits(hospital.theatre)
    ages = [(until - c.entered_on).days for c in hospital.cases.values() if c.priority in urgent]
    return until - (days_seen(ages or [0]) if hospital.dated else 0) * DAY


def recent_arrivals(hospital: Hospital) -> tuple[dict[str, list[Case]], int]:
    """By discipline, the urgent cases that joined lately, treated or not, and in how many days."""
    theatre, until = hospital.theatre, latest_entry(hospital)
    since = max(hospital.watched_after or until, until - REMEMBERED)
    urgent, recent = urgent_limits(theatre), defaultdict(list)
    for case in hospital.cases.values():
        if case.priority in urgent and since < case.entered_on <= until and theatre.knows(case):
            recent[case.discipline].append(case)
    return recent, (until - since).days


class Forecast:
    """One queue's urgent work, in slots, if cases keep joining at random as these did in `days`.

    The rate itself is uncertain, the more so the fewer have been seen. That makes the number of
    cases negative binomial, and the work's distribution follows by a Fourier transform.
    """

    def __init__(self, theatre: Theatre, cases: Sequence[Case], days: int) -> None:
        self._days = days
        self._slots = defaultdict[int, list[int]](list)
        for case in cases:
            limit = theatre.priorities[case.priority].max_wait_days
            self._slots[limit].append(theatre.slots(case))
        slots = sum(map(sum, self._slots.values()))
        self.weekly, self.usual_slots = 7 * slots / days, slots // len(cases)
        self._known: dict[tuple[int, float], int] = {}

    def due_within(self, days: int, shortfall: float) -> int:
        """The time for those who join from now on and are due within so many days.

        On average, the work that it cannot hold is at most `shortfall` of a week's.
        """
        if (days, shortfall) not in self._known:
            chances = self._distribution(days)
            beyond = np.cumsum(np.cumsum(chances[:0:-1]))[::-1]
            self._known[days, shortfall] = int(np.sum(beyond > shortfall * self.weekly))
        return self._known[days, shortfall]

    def _distribution(self, days: int) -> Floats:
        joining = {limit: (days - limit) / self._days for limit in self._slots if days > limit}
        if not joining:
            return np.ones(1)
        sizes = [(share, np.array(self._slots[limit])) for limit, share in joining.items()]
        mean = sum(share * slots.sum() for share, slots in sizes)
        variance = sum(share * (1 + share) * (slots**2).sum() for share, slots in sizes)
        longest = max(slots.max() for _, slots in sizes)
        length = 1 << int(mean + 10 * variance**0.5 + 4 * longest).bit_length()
        transform = np.ones(length // 2 + 1, complex)
        for share, slots in sizes:
            one_case = np.fft.rfft(np.bincount(slots) / len(slots), length)
            transform *= (1 + share * (1 - one_case)) ** -len(slots)
        return np.fft.irfft(transform, length)
