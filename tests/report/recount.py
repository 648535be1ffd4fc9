"""The report's figures counted again from single bookings and patients, without pandas."""

import datetime as dt
import math
from functools import cache
from statistics import fmean, stdev

from planner.simulation.arrivals import Patients
from planner.simulation.campaign import Trajectory
from planner.simulation.overtime import actual_minutes
from planner.store.engine import execute

#: Student's t for 95% and 2 degrees of freedom, from its closed form 0.95 * sqrt(2 / (1 - 0.95^2)).
T_2 = 4.302652729749
#: The clinic's session.
SLOT, MINUTES = 60, 270


def mean(values):
    known = [value for value in values if value is not None and not math.isnan(value)]
    return fmean(known) if known else math.nan


def half_width(values):
    assert len(values) == 3
    return T_2 * stdev(values) / math.sqrt(3)


def _date(value):
    return dt.date.fromisoformat(str(value))


def _slots(minutes):
    return math.ceil(minutes / SLOT)


class Run:
    """One trajectory in the clinic of tests/simulation."""

    def __init__(self, engine, campaign, trajectory):
        def rows(view):
            where = " AND ".join(f"{key} = :{key}" for key in ("campaign", *Trajectory._fields))
            sql = f"SELECT * FROM {view} WHERE {where}"
            return execute(engine, sql, campaign=campaign.name, **trajectory._asdict())

        self.campaign, self.trajectory = campaign, trajectory
        self.theatre = campaign.scenarios[trajectory.scenario].applied_to(campaign.theatre)
        self.capacity = (MINUTES - self.theatre.sessions["morning"].slack_minutes) // SLOT
        self.booked, self.sessions = rows("weekly_plans"), rows("master_schedules")
        self.cpu = {row.week: row.cpu_seconds for row in rows("weekly_indicators")}
        patients, self.weeks = Patients(campaign, trajectory), range(1, campaign.weeks + 1)
        self.arrived = [patients.at_start(), *map(patients.arriving_after, self.weeks)]
        self.weekly = [self._week(week) for week in self.weeks]

    def waiting(self, week, discipline=None, priority=None):
        done = {b.case_id for b in self.booked if b.week <= week and not b.cancelled}
        return [
            case
            for cases in self.arrived[: week + 1]
            for case in cases
            if case.case_id not in done
            and discipline in (None, case.discipline)
            and priority in (None, case.priority)
        ]

    def service(self):
        done, end = [b for b in self.booked if not b.cancelled], self.campaign.weeks
        found = {"time_used": 100 * sum(b.duration_minutes for b in done)}
        found["time_used"] /= len(self.sessions) * self.capacity * SLOT
        for name in self.theatre.priorities:
            rows = [b for b in done if b.priority == name]
            left = self.waiting(end, priority=name)
            overdue = sum(case.due_on < self.campaign.planning_day(end + 1) for case in left)
            on_time = sum(b.operated_on <= b.due_on for b in rows)
            waits = ((_date(b.operated_on) - _date(b.entered_on)).days for b in rows)
            found[f"on_time_{name}"] = 100 * on_time / (len(rows) + overdue)
            found[f"longest_{name}"] = max(waits, default=None)
        notice = [(_date(b.operated_on) - _date(b.told_on)).days for b in done if b.priority == "B"]
        return found | {
            "mean_notice": mean(notice),
            "three_weeks": 100 * mean(n >= 21 for n in notice),
        }

    def listed(self, measure, week, discipline=None, priority=None):
        """For one discipline, or averaged over them."""
        if discipline is None:
            return mean(self.listed(measure, week, d, priority) for d in self.theatre.disciplines)
        today = self.campaign.list_date + dt.timedelta(weeks=week)
        cases = self.waiting(week, discipline, priority)
        return {
            "waiting": len(cases),
            "late": sum(case.due_on < today for case in cases),
            "mean_wait": mean((today - case.entered_on).days for case in cases),
            "mean_slack": mean((case.due_on - today).days for case in cases),
        }[measure]

    def measure(self, name, discipline=None):
        disciplines = [discipline] if discipline else self.theatre.disciplines
        if column := {"still_waiting": "waiting", "still_overdue": "late"}.get(name):
            return sum(self.listed(column, self.campaign.weeks, code) for code in disciplines)
        if name.endswith("_hours"):
            arrived = [case for cases in self.arrived[1:] for case in cases]
            rows = {"demand": arrived, "booked": self.booked, "capacity": self.sessions}
            return sum(
                self.capacity if name == "capacity_hours" else _slots(row.duration_minutes)
                for row in rows[name.removesuffix("_hours")]
                if row.discipline in disciplines
            ) / len(self.weeks)
        if name == "missed_due_dates":
            late = sum(week["late_cases"] for week in self.weekly)
            return (late + self.measure("still_overdue")) / len(self.weeks)
        if name == "overrun_pct":
            return 100 * sum(week["overruns"] for week in self.weekly) / len(self.sessions)
        return mean(week[name] for week in self.weekly)

    def _schedule(self, week):
        if not week:
            return {(s.day, s.room, s.discipline) for s in self.theatre.master_schedule()}
        own = (s for s in self.sessions if s.week == week)
        return {(_date(s.held_on).weekday(), s.room, s.discipline) for s in own}

    def _week(self, week):
        booked = [b for b in self.booked if b.week == week]
        done = [b for b in booked if not b.cancelled]
        lateness = [(_date(b.operated_on) - _date(b.due_on)).days for b in done]
        late = [b for b, days in zip(done, lateness, strict=True) if days > 0]
        before = {case.case_id: case for case in self.waiting(week - 1)}
        left = {before[i].discipline for i in before.keys() - {b.case_id for b in booked}}
        empty, idle, overtime = 0, 0, []
        sessions = [s for s in self.sessions if s.week == week]
        for session in sessions:
            own = [b for b in booked if (b.operated_on, b.room) == (session.held_on, session.room)]
            unused = self.capacity - sum(_slots(b.duration_minutes) for b in own)
            empty, idle = empty + unused, idle + unused * (session.discipline not in left)
            key = self.campaign.seed, self.trajectory.replication
            took = (actual_minutes(self.theatre, before[b.case_id], *key) for b in own if b in done)
            overtime.append(max(0, sum(took) - MINUTES))
        return {
            "cases": len(done),
            "empty_pct": 100 * empty / (self.capacity * len(sessions)),
            "empty_no_demand_pct": 100 * idle / (self.capacity * len(sessions)),
            "late_cases": len(late),
            "weighted_late_cases": sum(self.theatre.priorities[b.priority].weight for b in late),
            "mean_lateness": mean(lateness),
            "max_lateness": max(lateness, default=None),
            "mean_wait": mean((_date(b.operated_on) - _date(b.entered_on)).days for b in done),
            "mean_tardiness": mean(max(0, days) for days in lateness),
            "cpu_seconds": self.cpu[week],
            "distance": len(self._schedule(week - 1) - self._schedule(week)),
            "overtime_minutes": sum(overtime),
            "overruns": sum(minutes > 0 for minutes in overtime),
            "cancelled_cases": len(booked) - len(done),
            "time_limit_weeks": 0,
        }


class Recount:
    def __init__(self, engine, campaign):
        self.campaign = campaign
        self.run = cache(lambda *key: Run(engine, campaign, Trajectory(*key)))

    def runs(self, policy, objective, scenario):
        replications = range(1, self.campaign.replications + 1)
        return [self.run(policy, objective, scenario, number) for number in replications]

    def values(self, measure, series, less=None, discipline=None):
        """One for each replication. `series` and `less` are a policy, objective and scenario."""
        own = [run.measure(measure, discipline) for run in self.runs(*series)]
        others = self.values(measure, less) if less else [0] * len(own)
        return [a - b for a, b in zip(own, others, strict=True)]

    def column(self, name, series, less=None, discipline=None):
        """The figure in a column such as `late_cases`, `late_cases_ci` or `late_cases_diff_ci`."""
        if name == "replications":
            return self.campaign.replications
        measure = name.removesuffix("_ci").removesuffix("_diff")
        values = self.values(measure, series, less if "_diff" in name else None, discipline)
        return half_width(values) if name.endswith("_ci") else fmean(values)

    def listed(self, series, *which):
        return mean(run.listed(*which) for run in self.runs(*series))
