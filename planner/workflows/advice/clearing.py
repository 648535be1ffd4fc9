"""Choose the extra sessions that clear a backlog by a date, and those that keep it clear."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from planner.booking.hospital import DAY, monday_of
from planner.model.schedule import Session
from planner.model.theatre import Theatre
from planner.simulation.proposal import Clearing
from planner.solve.advice.extras import Extras, Needs, fewest_extras, opened_in
from planner.solve.advice.queues import (
    Queue,
    needs_own_sessions,
    ordinary_week,
    ordinary_weeks,
    queues_of,
    weekly_service,
)
from planner.solve.base.budget import Budget
from planner.timetable.build import week_rules
from planner.timetable.week import Week
from planner.wording import long_date, some
from planner.workflows.advice.years import Years

#: How far past the date asked for an earliest date is sought.
LATER_WEEKS = 52
#: Sessions are chosen for all but this share of years. To be shown to work in nine years of ten,
#: they must work in somewhat more.
_WORST_YEARS = 0.05
#: A rota's usual hours are its mean over so many weeks.
_ROTA_WEEKS = 24


def list_name(week: Week, discipline: str, surgeon: str | None) -> str:
    """A case waits on its discipline's list, or on its surgeon's if no other's session helps."""
    if surgeon and needs_own_sessions(week, surgeon):
        return f"{discipline} ({week.theatre.surgeon_name(surgeon)})"
    return discipline


class Backlog:
    """The work that falls due in some random years, against a theatre's sessions and bookings."""

    def __init__(self, theatre: Theatre, years: Years, budget: Budget) -> None:
        if theatre.schedule is None:  # Only under a schedule are the rooms beside a rota offered.
            theatre = theatre.model_copy(update={"schedule": {}})
        self._theatre, self._years, self._budget = theatre, years, budget
        self._queues = queues_of(ordinary_week(theatre, years.monday), years.cases)
        self._week = cache(lambda n: week_rules(theatre, years.monday + dt.timedelta(7 * n), None))
        self._served = cache(self._time_left)

    def cleared(self, asked: dt.date, margins: Mapping[str, float]) -> Clearing:
        """By the date asked for, or else by the earliest one, a whole number of weeks later."""
        tried = cache(lambda weeks: self.extras(asked + dt.timedelta(weeks=weeks), margins))

        def is_met(weeks: int) -> bool:
            return not (self._told_later(asked + dt.timedelta(weeks=weeks)) or tried(weeks).undone)

        obstacles = (*self._promises(asked), *self._obstacles(tried(0).undone, "in all"))
        if tried(0).undone and (first := self._years.bookable_from) > self._years.monday:
            obstacles += (f"Notice: nobody can be given a new date before {long_date(first)}.",)
        weekly = self._keeping_up(monday_of(asked))
        lasting = tuple(self._obstacles(weekly.undone, "a week"))
        # More time can also make it harder, where more work arrives than can be done.
        if (step := next(filter(is_met, range(0, LATER_WEEKS + 1, 4)), None)) is None:
            return Clearing(asked=asked, date=None, obstacles=obstacles, weekly_obstacles=lasting)
        later = next(filter(is_met, range(max(0, step - 3), step + 1)))
        return Clearing(
            asked=asked,
            date=asked + dt.timedelta(weeks=later),
            obstacles=obstacles,
            sessions=tuple(tried(later).sessions),
            weekly=tuple(session for _, session in weekly.sessions),
            weekly_obstacles=lasting,
            margins=dict(margins),
            proven=tried(later).proven,
        )

    def extras(self, date: dt.date, margins: Mapping[str, float]) -> Extras:
        weeks = list(map(self._week, range(self._weeks_before(date))))
        days = self._years.bookable_from, date - DAY
        return fewest_extras(weeks, days, self._needs(date, margins), self._budget)

    def widened(self, failed: Clearing, overdue: Mapping[str, int]) -> dict[str, float]:
        """Margins that make up for the patients who were still `overdue` in a test.

        They take up whatever the forecast had to spare, and more than was left, since some of any
        added time goes to patients who are not yet due.
        """
        assert failed.date
        margins = dict(failed.margins)
        added = [opened_in(self._week(self._years.day(on) // 7), s) for on, s in failed.sessions]
        for queue, needs in self._needs(failed.date, failed.margins).items():
            if (name := self._name(queue)) in overdue:
                spare = sum(map(queue.gives, added)) - needs[0]
                mean = sum(queue.work.values()) / len(queue.work)
                more = max(0, spare) + 1.5 * failed.attempt**2 * mean * overdue[name]
                margins[name] = round(margins.get(name, 0) + more)
        return margins

    def _name(self, queue: Queue) -> str:
        """The `list_name` of a discipline's queue or of an owner's. Any other has none."""
        if queue.kind == "discipline":
            return list_name(self._week(0), queue.discipline or "", None)
        if queue.kind == "surgeons" and needs_own_sessions(self._week(0), queue.surgeons[0]):
            return list_name(self._week(0), queue.discipline or "", queue.surgeons[0])
        return ""

    def _keeping_up(self, monday: dt.date) -> Extras:
        """The sessions that every week lacks for its new patients."""
        weeks = ordinary_weeks(self._theatre, monday, _ROTA_WEEKS)
        lacking = {
            queue: [self._years.weekly_work(queue) - weekly_service(queue, weeks)]
            for queue in self._queues
        }
        days = monday, dt.date.max
        return fewest_extras(weeks[:1], days, lacking, self._budget, weekly=True)

    def _time_left(self, number: int) -> list[list[float]]:
        """By queue and day, the work that the week can do beside its fixed appointments."""
        week, years, found = self._week(number), self._years, []
        fixed = {
            at: b.session for at, b in years.fixed.items() if years.day(b.session.on) // 7 == number
        }
        taken = Counter[Session]()
        for at, session in fixed.items():
            taken[session.undated] += self._theatre.slots(years.cases[at])
        for queue in self._queues:
            left = queue.served(week, week.sessions, taken)
            for day in range(7):
                spent = sum(queue.work.get(at, 0) for at in fixed if fixed[at].on.weekday() == day)
                left[day] = max(0, min(left[day], queue.most(week, day) - spent))
                if week.date(day) < years.bookable_from:
                    left[day] = 0
            found.append(left)
        return found

    def _told_later(self, date: dt.date) -> list[dt.date]:
        """The fixed appointments of patients who will be overdue on the date, waiting for them."""
        years = self._years
        later = {at: b.session.on for at, b in years.fixed.items() if b.session.on >= date}
        return [
            on for at, on in later.items() if years.times(years.cases[at])[1] <= years.day(date)
        ]

    def _promises(self, date: dt.date) -> Iterator[str]:
        if dates := self._told_later(date):
            yield (
                f"Bookings: {len(dates):,} overdue patient(s) have a date that stays, as late as "
                f"{long_date(max(dates))}."
            )

    def _weeks_before(self, date: dt.date) -> int:
        return -(-self._years.day(date) // 7)

    def _needs(self, date: dt.date, margins: Mapping[str, float]) -> Needs:
        """Work that is ready in some week or later can be done only from that week on."""
        day, weeks = self._years.day(date), self._weeks_before(date)
        served = [[sum(own[: day - 7 * n]) for own in self._served(n)] for n in range(weeks)]
        lacking = self._years.due_work(self._queues, day, weeks) - np.transpose(served)[:, None]
        needs = lacking[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
        hardest = needs.max(axis=2).clip(0).sum(axis=0)
        kept = np.argsort(hardest, kind="stable")[: round(len(hardest) * (1 - _WORST_YEARS))]
        found = dict(zip(self._queues, needs[:, kept].max(axis=1).tolist(), strict=True))
        for queue, work in found.items():
            work[0] += margins.get(self._name(queue), 0)
        return found

    def _obstacles(self, undone: Mapping[Queue, float], period: str) -> Iterator[str]:
        """What runs short. Within a discipline, only the queue that lacks the most is named."""
        theatre, named, rooms = self._theatre, set[str | None](), []
        for queue in sorted(undone, key=lambda q: (-round(undone[q]), _breadth(q))):
            code, hours = (
                queue.discipline,
                f"{undone[queue] * theatre.slot_minutes / 60:,.1f} hours",
            )
            if queue.kind == "ward":
                yield f"Beds: {queue.name} lacks {undone[queue]:,.0f} bed-nights {period}."
            elif queue.kind == "equipment":
                yield f"Equipment: {queue.name} lacks {hours} {period}."
            elif code not in named and queue.kind == "surgeons":
                who = some(map(theatre.surgeon_name, queue.surgeons), 4)
                yield f"Surgeons: {code} lacks {hours} {period} on the days when {who} can operate."
            elif code not in named:
                rooms.append(f"{code} {hours}{' for long cases' * (queue.kind == 'long cases')}")
            named.add(code)
        if rooms:
            yield f"Rooms: too few are free that the rules allow. Lacking {period}: {some(rooms)}."


def _breadth(queue: Queue) -> float:
    """Which to name of queues that lack the same: one surgeon, else the discipline, else a team."""
    return len(queue.surgeons) if queue.kind == "surgeons" else 1.5
