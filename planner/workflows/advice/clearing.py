"""Choose the extra sessions that clear a backlog by a date, and those that keep it clear."""

import datetime as dt
from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from planner.model.calendar import Calendar
from planner.model.schedule import Session
from planner.model.theatre import Theatre
from planner.simulation.proposal import Clearing
from planner.solve.advice.extras import Extras, Needs, fewest_extras, fitting
from planner.solve.advice.queues import Queue, queues_of
from planner.solve.base.budget import Budget
from planner.timetable.build import week_rules
from planner.timetable.week import Week
from planner.wording import some
from planner.workflows.advice.years import Years

#: How far past the date asked for an earliest date is sought.
LATER_WEEKS = 52
#: Sessions are chosen for all but this share of years. To be shown to work in nine years of ten,
#: they must work in somewhat more.
_WORST_YEARS = 0.05


def ordinary_week(theatre: Theatre, monday: dt.date, policy: str | None = None) -> Week:
    return week_rules(theatre.model_copy(update={"calendar": Calendar()}), monday, policy)


class Backlog:
    """The work that falls due in some random years, against a theatre's schedule and calendar."""

    def __init__(self, theatre: Theatre, years: Years, budget: Budget) -> None:
        self._theatre, self._years, self._budget = theatre, years, budget
        self._ordinary = ordinary_week(theatre, years.monday)
        self._queues = queues_of(self._ordinary, years.cases)
        self._week = cache(lambda n: week_rules(theatre, years.monday + dt.timedelta(7 * n), None))
        self._served = cache(
            lambda n: [
                queue.served(self._week(n), self._week(n).sessions) for queue in self._queues
            ]
        )

    def cleared(self, asked: dt.date, margins: Mapping[str, float]) -> Clearing:
        """By the date asked for, or else by the earliest one, a whole number of weeks later."""
        tried = cache(lambda weeks: self.extras(asked + dt.timedelta(weeks=weeks), margins))
        obstacles = tuple(self._obstacles(tried(0).undone, "in all"))
        week = self._ordinary
        lacking = {
            queue: [self._years.weekly_work(queue) - sum(queue.served(week, week.sessions))]
            for queue in self._queues
        }
        weekly = fewest_extras([week], dt.date.max, lacking, self._budget, partly=True)
        lasting = tuple(self._obstacles(weekly.undone, "a week"))
        # More time can also make it harder, where more work arrives than can be done.
        steps = (n for n in range(0, LATER_WEEKS + 1, 4) if not tried(n).undone)
        if (step := next(steps, None)) is None:
            return Clearing(asked=asked, date=None, obstacles=obstacles, weekly_obstacles=lasting)
        later = next(n for n in range(max(0, step - 3), step + 1) if not tried(n).undone)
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
        needs = self._needs(date, margins)
        weeks = list(map(self._week, range(self._weeks_before(date))))
        return fewest_extras(weeks, date, needs, self._budget)

    def widened(self, failed: Clearing, overdue: Mapping[str, int]) -> dict[str, float]:
        """Margins that make up for the patients who were still `overdue` in a test.

        They take up whatever the forecast had to spare, and more than was left, since some of any
        added time goes to patients who are not yet due.
        """
        assert failed.date
        margins = dict(failed.margins)
        for queue, needs in self._needs(failed.date, failed.margins).items():
            if queue.kind == "discipline" and (code := queue.discipline) and overdue.get(code):
                weeks = ((self._week(self._years.day(on) // 7), s) for on, s in failed.sessions)
                spare = sum(queue.gives(*own) for own in weeks) - needs[0]
                mean = sum(queue.work.values()) / len(queue.work)
                more = max(0, spare) + 1.5 * failed.attempt**2 * mean * overdue[code]
                margins[code] = round(margins.get(code, 0) + more)
        return margins

    def weekly_dates(self, clearing: Clearing, weeks: int) -> Iterator[tuple[dt.date, Session]]:
        """The weekly sessions from the clearing's date on, where the calendar leaves them room."""
        assert clearing.date
        for week in map(self._week, range(weeks)):
            for session in fitting(week, clearing.weekly):
                if week.date(session.day) >= clearing.date:
                    yield week.date(session.day), session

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
        for queue, own in found.items():
            own[0] += margins.get(queue.discipline or "", 0) if queue.kind == "discipline" else 0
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
