"""Many random years of patients, and a quick forecast of how much of their work is overdue.

The forecast treats work as a fluid that is served in order of due date.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from planner.model.cases import Case
from planner.simulation.arrivals import Patients
from planner.simulation.campaign import Campaign, Trajectory
from planner.solve.advice.queues import Queue
from planner.solve.advice.schedule import Curve

Floats = NDArray[np.float64]

#: The weekly services at which a cost is worked out, as multiples of the queue's weekly work.
_SERVICES = np.r_[0:0.7:0.1, 0.7:1.3:0.02, 1.3:2:0.1, 2, 2.5, 3, 4, 6, 10, 20]
#: Work this many weeks overdue counts double, so that no discipline is starved to help the others.
_DOUBLE_AFTER = 4
#: What a patient costs who lengthens the list, against 1 for one who is overdue.
_WAITING = 0.1
_ENOUGH = 1.06
_COSTED_YEARS = 20


def can_come(case: Case, since: dt.date) -> bool:
    """Whether a listed patient is neither on hold nor away for good. No simulation ends either."""
    has_left = case.unavailable_from and case.unavailable_from <= max(since, case.ready_on)
    return not case.hold and not (has_left and case.unavailable_until is None)


class Years:
    """The patients that a campaign's replications meet, as arrays with an entry for each patient.

    Days count from the first Monday, and weeks from 0. A patient is a copy of `cases[case]`, can be
    booked from the week `ready`, and is overdue from the day `overdue`. Nobody counts as overdue
    before there was a day on which they could have been operated on. Those who cannot come are
    left out, though new patients may be copies of them.
    """

    def __init__(
        self, campaign: Campaign, scenario: str, replications: Sequence[int], weeks: int
    ) -> None:
        first = Patients(campaign, Trajectory("F_E", "f2", scenario, replications[0]))
        self.count, self.weeks, self.monday = len(replications), weeks, campaign.monday(1)
        self._theatre, self._objective = campaign.theatre_in(scenario), campaign.objectives[0]
        self._opens = self._theatre.day_numbers[0]
        self.cases = [case for pool in first.pools.values() for case in pool]
        allowed = np.array([max(0, (c.due_on - c.entered_on).days) for c in self.cases])
        listed, years = self._waiting(0), []
        for patients in map(first.in_replication, replications):
            known = len(self.cases)
            self.cases += patients.at_start()[len(allowed) :]
            drawn, offset = list[tuple[int, int]](), 0
            for code, pool in patients.pools.items():
                for week in range(1, weeks):
                    positions = patients.positions(patients.count(week, code), week, code)
                    drawn += ((offset + at, week) for at in positions)
                offset += len(pool)
            case, ready = np.array(drawn, dtype=np.int32).reshape(-1, 2).T
            due = 7 * ready + np.maximum(allowed[case] - campaign.lead_days, self._opens)
            arrived = [case, ready, due + 1, np.ones_like(case)]
            years.append(np.concatenate([listed, self._waiting(known), arrived], 1, dtype=np.int32))
        self.year = np.repeat(np.arange(self.count), [own.shape[1] for own in years])
        self.case, self.ready, self.overdue, is_new = np.concatenate(years, axis=1)
        arrivals = np.bincount(self.case, is_new, len(self.cases))
        #: How many copies of each case arrive in a week, on average.
        self._rates = arrivals / self.count / max(1, weeks - 1)

    def _waiting(self, start: int) -> NDArray[np.int32]:
        listed = enumerate(self.cases[start:], start)
        rows = [(at, *self._times(case), 0) for at, case in listed if can_come(case, self.monday)]
        return np.array(rows, dtype=np.int32).reshape(-1, 4).T

    def _times(self, case: Case) -> tuple[int, int]:
        due = self.day(case.due_on)
        if case.pin and (promised := self.day(case.pin.on)) >= 0:
            return promised // 7, max(due, promised) + 1
        ready = self._operating_day(case.ready_on)
        leaves, until = case.unavailable_from or self.monday, case.unavailable_until
        if until and self.day(leaves) <= ready <= self.day(until):
            ready = self._operating_day(until + dt.timedelta(days=1))
        return ready // 7, (max(due, ready) if ready > self._opens else due) + 1

    def _operating_day(self, since: dt.date) -> int:
        """The campaign's first on or after the date."""
        first = max(0, self.day(since))
        return next(day for day in range(first, first + 7) if day % 7 in self._theatre.day_numbers)

    def day(self, date: dt.date) -> int:
        return (date - self.monday).days

    def work(self, queue: Queue, patients: NDArray[np.intp]) -> Floats:
        """What each of these patients brings to the queue."""
        brought = np.zeros(len(self.cases))
        brought[list(queue.work)] = list(queue.work.values())
        return np.asarray(brought[self.case[patients]])

    def weekly_work(self, queue: Queue) -> float:
        """The mean work of a week's arrivals."""
        return float(sum(self._rates[at] * work for at, work in queue.work.items()))

    def due_work(self, queues: Sequence[Queue], day: int, weeks: int) -> Floats:
        """By queue, year and week: the work that becomes ready, and must be done before the day.

        That is the work that would be overdue, and any that the objective takes ahead of it.
        """
        days = self._days_ahead(7 * weeks - day)
        ahead = np.array([days[case.priority] for case in self.cases], dtype=np.int32)
        due = np.flatnonzero((self.overdue - ahead[self.case] <= day) & (self.ready < weeks))
        cells = self.year[due] * weeks + self.ready[due]
        found = [np.bincount(cells, self.work(q, due), self.count * weeks) for q in queues]
        return np.reshape(found, (len(queues), self.count, weeks))

    def _days_ahead(self, to_monday: int) -> dict[str, int]:
        """By class, how many days before it is overdue a case may outrank one that already is."""
        classes = self._theatre.priorities
        ahead = dict.fromkeys(classes, 0)
        longest = max(own.max_wait_days for own in classes.values())
        weighted = {name: own for name, own in classes.items() if own.weight}
        for name, own in classes.items():
            if self._objective == "urgent-first" and own.max_wait_days < longest:
                ahead[name] = to_monday + 7
            elif self._objective == "f1" and own.weight:
                lowest = min(other.weight * other.max_wait_days for other in weighted.values())
                ahead[name] = round(own.max_wait_days - lowest / own.weight)
        return ahead

    def cost(self, queue: Queue, weeks: int, patient_slots: float, *, frugal: bool) -> Curve:
        """The queue's delay against its weekly service, in patients of `patient_slots` each.

        If `frugal`, nothing is gained by more service than treats everybody within the weeks.
        """
        years = min(self.count, _COSTED_YEARS)
        own = np.flatnonzero(self.ready[: np.searchsorted(self.year, years)] < weeks)
        work = self.work(queue, own)
        # By year, by the week in which it is ready, and by the week after which it is overdue.
        due = np.zeros((years, weeks, weeks + 1))
        after = np.clip((self.overdue[own] - 1) // 7, 0, weeks)
        np.add.at(due, (self.year[own], self.ready[own], after), work)
        due, usual = due.cumsum(axis=2), max(work.sum() / years / weeks, 1)
        services = usual * _SERVICES
        left, cost = np.zeros((len(services), years, weeks + 1)), np.zeros(len(services))
        for week in range(weeks):
            left = np.maximum(0, left + due[:, week] - services[:, None, None])
            overdue = left[:, :, week]
            cost += (overdue + overdue**2 / (2 * _DOUBLE_AFTER * usual)).mean(axis=1) / weeks
        cost += _WAITING * np.maximum(0, self.weekly_work(queue) - services) * weeks / 2
        if frugal:
            cost = np.maximum(cost, np.interp(_ENOUGH, _SERVICES, cost))
        return list(zip(services, cost / patient_slots, strict=True))
