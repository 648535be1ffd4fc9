"""Many random years of patients, and a quick forecast of how much of their work is overdue.

The forecast treats work as a fluid that is served in order of due date.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from planner.booking.forecast import urgent_limits
from planner.booking.hospital import Appointment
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


class Days:
    """A campaign's days, which count from its first Monday, and its weeks, which count from 0."""

    def __init__(self, campaign: Campaign, scenario: str) -> None:
        self.monday, self.theatre = campaign.monday(1), campaign.theatre_in(scenario)
        days = self.theatre.day_numbers
        #: By weekday, how many days it is to the next one with operations.
        self._to_operating_day = [min((day - n) % 7 for day in days) for n in range(7)]
        self._opens = days[0]

    def day(self, date: dt.date) -> int:
        return (date - self.monday).days

    def times(self, case: Case, known_from: int = 0) -> tuple[int, int]:
        """The week from which a patient can be booked, and the day from which they are overdue.

        The patient is on the list from the week `known_from`. Nobody counts as overdue before
        there was a day on which they could have been operated on.
        """
        due = self.day(case.due_on)
        if case.pin and (promised := self.day(case.pin.on)) >= 0:
            return max(promised // 7, known_from), max(due, promised) + 1
        ready = self._operating_day(max(self.day(case.ready_on), 7 * known_from))
        leaves, until = case.unavailable_from or self.monday, case.unavailable_until
        if until and self.day(leaves) <= ready <= self.day(until):
            ready = self._operating_day(self.day(until) + 1)
        return ready // 7, (max(due, ready) if ready > self._opens else due) + 1

    def _operating_day(self, since: int) -> int:
        return since + self._to_operating_day[since % 7]


class Years(Days):
    """Patients like those that a campaign's replications meet, as arrays with an entry for each.

    A patient is a copy of `cases[case]`, can be booked from the week `ready`, and is overdue from
    the day `overdue`. Those who cannot come are left out, though new patients may be copies of
    them. Nobody leaves the list untreated.
    """

    def __init__(
        self, campaign: Campaign, scenario: str, replications: Sequence[int], weeks: int
    ) -> None:
        super().__init__(campaign, scenario)
        first = Patients(campaign, Trajectory("F_E", "f2", scenario, replications[0]))
        self.count, self._objective = len(replications), campaign.objectives[0]
        pooled = [case for pool in first.pools.values() for case in pool]
        self.cases = list(pooled)
        self._positions = {case: at for at, case in enumerate(pooled)}
        listed = len(campaign.cases)
        known = [self._listed(first.at_start()[:listed], 0)]
        if campaign.replay is not None:
            known += [self._listed(first.arriving_after(week), week) for week in range(1, weeks)]
        allowed = np.array([max(0, (c.due_on - c.entered_on).days) for c in pooled])
        years = []
        for patients in map(first.in_replication, replications):
            case, ready = _drawn(patients, weeks if campaign.replay is None else 0)
            waited = campaign.lead_days + (np.arange(len(case)) % 7 if campaign.additions else 0)
            due = 7 * ready + np.maximum(allowed[case] - waited, self._opens)
            backlog = self._listed(patients.at_start()[listed:], 0)
            arrived = [case, ready, due + 1, np.ones_like(case)]
            years.append(np.concatenate([*known, backlog, arrived], 1, dtype=np.int32))
        self.year = np.repeat(np.arange(self.count), [year.shape[1] for year in years])
        self.case, self.ready, self.overdue, is_new = np.concatenate(years, axis=1)
        self._is_new = is_new > 0
        arrivals = np.bincount(self.case, is_new, len(self.cases))
        #: How many copies of each case arrive in a week, on average.
        self._rates = arrivals / self.count / max(1, weeks - 1)
        cancelled = campaign.scenarios[scenario].cancellations_for
        #: How often each case is booked before it is done, on average.
        self._bookings = np.array([1 / (1 - cancelled(case.discipline)) for case in self.cases])
        books_ahead = campaign.books_ahead(scenario)
        #: The classes that booking takes first, however far off their due dates are.
        self._urgent = urgent_limits(self.theatre) if books_ahead else {}
        notice = self.theatre.min_notice_days if books_ahead else 0
        #: The first date for which a patient can be given a new booking.
        self.bookable_from = self.monday + dt.timedelta(days=notice)
        #: By position in `cases`, the real appointments that no further session would change.
        self.fixed = self._fixed(campaign, known[0][0].tolist())

    def _listed(self, cases: Sequence[Case], week: int) -> NDArray[np.int32]:
        """The columns for these very patients, who are on the list from that week."""
        rows = []
        for case in (case for case in cases if can_come(case, self.monday)):
            if (at := self._positions.setdefault(case, len(self.cases))) == len(self.cases):
                self.cases.append(case)
            rows.append((at, *self.times(case, week), week > 0))
        return np.array(rows, dtype=np.int32).reshape(-1, 4).T

    def _fixed(self, campaign: Campaign, listed: Sequence[int]) -> dict[int, Appointment]:
        if (real := campaign.booked) is None:
            return {}
        by_hand, found = set(real.moved), {}
        for at in listed:
            case_id = self.cases[at].case_id
            if booked := real.appointments.get(case_id):
                is_near = booked.session.on < self.bookable_from
                if booked.state == "told" or case_id in by_hand or is_near:
                    found[at] = booked
        return found

    def work(self, queue: Queue, patients: NDArray[np.intp]) -> Floats:
        """What each of these patients brings to the queue."""
        brought = np.zeros(len(self.cases))
        brought[list(queue.work)] = list(queue.work.values())
        return np.asarray((brought * self._bookings)[self.case[patients]])

    def weekly_work(self, queue: Queue) -> float:
        """The mean work of a week's arrivals."""
        weekly = self._rates * self._bookings
        return float(sum(weekly[at] * work for at, work in queue.work.items()))

    def due_work(self, queues: Sequence[Queue], day: int, weeks: int) -> Floats:
        """By queue, year and week: the work that becomes ready, and must be done before the day.

        That is the work that would be overdue, and any that the objective takes ahead of it. Those
        whose appointment is `fixed` are left out.
        """
        days = self._days_ahead(7 * weeks - day)
        ahead = np.array([days[case.priority] for case in self.cases], dtype=np.int32)
        is_due = (self.overdue - ahead[self.case] <= day) & (self.ready < weeks)
        is_fixed = np.isin(self.case, list(self.fixed)) & ~self._is_new
        due = np.flatnonzero(is_due & ~is_fixed)
        cells = self.year[due] * weeks + self.ready[due]
        found = [np.bincount(cells, self.work(q, due), self.count * weeks) for q in queues]
        return np.reshape(found, (len(queues), self.count, weeks))

    def _days_ahead(self, to_monday: int) -> dict[str, int]:
        """By class, how many days before it is overdue a case may outrank one that already is."""
        classes = self.theatre.priorities
        ahead = dict.fromkeys(classes, 0)
        longest = max(own.max_wait_days for own in classes.values())
        weighted = {name: own for name, own in classes.items() if own.weight}
        for name, own in classes.items():
            if self._objective == "urgent-first" and own.max_wait_days < longest:
                ahead[name] = to_monday + 7
            elif self._objective == "f1" and own.weight:
                lowest = min(other.weight * other.max_wait_days for other in weighted.values())
                ahead[name] = round(own.max_wait_days - lowest / own.weight)
        return ahead | self._urgent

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


def _drawn(patients: Patients, weeks: int) -> NDArray[np.int32]:
    """The new patients, without making their cases: their places in the pools, and their weeks."""
    drawn, offset = list[tuple[int, int]](), 0
    for code, pool in patients.pools.items():
        for week in range(1, weeks):
            positions = patients.positions(patients.count(week, code), week, code)
            drawn += ((offset + at, week) for at in positions)
        offset += len(pool)
    return np.array(drawn, dtype=np.int32).reshape(-1, 2).T
