"""What happened to the patients when the advice was tested."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from planner.model.cases import Case
from planner.simulation.arrivals import Patients
from planner.simulation.campaign import Campaign, Trajectory
from planner.solve.advice.queues import can_be_booked, ordinary_week
from planner.timetable.build import week_rules
from planner.timetable.week import OpenSession
from planner.workflows.advice.clearing import list_name
from planner.workflows.advice.proposing import ADVISED, BUSIER, CLEARED, CURRENT, usual_weeks
from planner.workflows.advice.years import Days, can_come

#: The most tests of one question. Each failure leads to more sessions, or to a later date.
ATTEMPTS = 3
#: The columns of `weekly_plans` that the evidence reads.
OPERATION = ["scenario", "replication", "case_id", "operated_on"]


def operations_in(weekly_plans: pd.DataFrame) -> pd.DataFrame:
    return weekly_plans.loc[~weekly_plans["cancelled"].astype(bool), OPERATION]


class Evidence:
    """Each figure has a row for every replication.

    A patient is overdue on a day if both the due date and a chance to operate came before it, and
    neither the operation did nor their leaving the list. Cases that no session could ever take are
    left out.
    """

    def __init__(self, test: Campaign, operations: pd.DataFrame) -> None:
        assert test.proposal
        self.test, self.proposal, self.clearing = test, test.proposal, test.proposal.clearing
        #: The days on which the weeks are planned, as in a report's chart.
        self.dates = [test.planning_day(week + 1) for week in range(test.weeks + 1)]
        self._years = pd.RangeIndex(1, test.replications + 1)
        self._operations, self._days = operations, Days(test, ADVISED)
        self._week = ordinary_week(self._days.theatre, test.monday(1))
        self._bookable: dict[tuple[object, ...], bool] = {}
        self._drawn: dict[str, pd.DataFrame] = {}
        self._patients, self.held = cache(self._followed), cache(self._held)
        self.extra_sessions = cache(self._extra_sessions)

    def overdue(
        self, scenario: str, dates: Sequence[dt.date], by: str = "discipline"
    ) -> dict[str, pd.DataFrame]:
        """The overdue patients, with a column for each of these rising dates.

        They are grouped `by` their discipline, or by their `list_name`, or by their `owner_key`.
        """
        days, patients = list(map(self._days.day, dates)), self._patients(scenario)
        patients = patients[patients["overdue"] < patients["gone"]]
        found = defaultdict[str, pd.DataFrame](
            lambda: pd.DataFrame(0.0, self._years, range(len(days)))
        )
        for name, group in patients.groupby(by):
            changes = np.zeros((len(self._years), len(days) + 1))
            for column, change in (("overdue", 1), ("gone", -1)):
                cells = group["replication"] - 1, np.searchsorted(days, group[column])
                np.add.at(changes, cells, change)
            found[str(name)] = pd.DataFrame(changes.cumsum(axis=1)[:, :-1], self._years)
        return found

    def overdue_on(self, scenario: str, date: dt.date) -> pd.DataFrame:
        """A column for each discipline."""
        overdue = self.overdue(scenario, [date])
        return pd.DataFrame({code: overdue[code][0] for code in self.test.theatre.disciplines})

    def curve(self, scenario: str, since: dt.date = dt.date.min) -> pd.DataFrame:
        """The hospital's overdue patients, with a column for each of `dates` after `since`."""
        overdue = self.overdue(scenario, [date for date in self.dates if date > since])
        return pd.concat(overdue[c] for c in self.test.theatre.disciplines).groupby(level=0).sum()

    def mean_overdue(self, scenario: str, since: dt.date | None = None) -> "pd.Series[float]":
        return self.curve(scenario, since or self.dates[0]).mean(axis=1)

    def hours(self, scenario: str) -> dict[str, float]:
        """By discipline, the hours that cases may fill in an ordinary week."""
        hours = defaultdict[str, float](float)
        for (code, _), held in self.held(scenario).items():
            hours[code] += held
        return dict(hours)

    def extra_hours(self, scenario: str) -> float:
        return sum(map(_hours, self.extra_sessions(scenario)))

    @property
    def never_booked(self) -> int:
        return sum(not self._counts(case) for case in self.test.cases)

    def late_cases(self, scenario: str) -> "pd.Series[float]":
        """Operations after the due date, a week."""
        patients = self._patients(scenario)
        return self._count(patients[patients["operated"] > patients["due"]]) / self.test.weeks

    def waiting(self, scenario: str) -> "pd.Series[float]":
        """The patients left on the list after the last week."""
        patients = self._patients(scenario)
        return self._count(patients[patients["gone"] > 7 * self.test.weeks])

    @property
    def clearing_scenario(self) -> str:
        return CLEARED if CLEARED in self.test.scenarios else ADVISED

    def left_overdue(self) -> dict[str, int]:
        """Empty if the backlog was cleared in nine years of ten, or no date was tested.

        Otherwise, by `list_name`, the most that were overdue on the date.
        """
        clearing, scenario = self.clearing, self.clearing_scenario
        if not (clearing and clearing.date):
            return {}
        if is_enough(clear_years(self.overdue_on(scenario, clearing.date)), len(self._years)):
            return {}
        overdue = self.overdue(scenario, [clearing.date], by="list_name")
        return {name: most for name in overdue if (most := int(overdue[name][0].max()))}

    def calls_for_another(self) -> bool:
        return bool(self.clearing and self.clearing.attempt < ATTEMPTS and self.left_overdue())

    def _held(self, scenario: str) -> dict[tuple[str, str | None], float]:
        """By discipline and owner, an ordinary week's hours, before any session is added."""
        theatre = self.test.theatre_in(CURRENT if scenario.startswith(CURRENT) else ADVISED)
        weeks = usual_weeks(theatre, self.test.monday(1), self.test.weeks)
        hours = defaultdict[tuple[str, str | None], float](float)
        for session in (week.open(session) for week in weeks for session in week.sessions):
            hours[session.discipline, session.owner] += _hours(session)
        return {holder: total / len(weeks) for holder, total in hours.items()}

    def _extra_sessions(self, scenario: str) -> list[OpenSession]:
        """Those added to clear the backlog and to keep up, in all the weeks of the test."""
        if scenario.removesuffix(BUSIER) != CLEARED:
            return []
        theatres, found = [self.test.theatre_in(name) for name in (ADVISED, CLEARED)], []
        for monday in map(self.test.monday, range(1, self.test.weeks + 1)):
            without, week = (week_rules(theatre, monday, None) for theatre in theatres)
            found += [week.open(s) for s in sorted(week.granted) if s not in without.granted]
        return found

    def _count(self, patients: pd.DataFrame) -> "pd.Series[float]":
        return patients.groupby("replication").size().reindex(self._years, fill_value=0) * 1.0

    def _counts(self, case: Case) -> bool:
        needs = case.duration_minutes, case.surgeon, case.equipment
        if needs not in self._bookable:
            self._bookable[needs] = can_be_booked(self._week, case)
        return self._bookable[needs] and can_come(case, self._days.monday)

    def _followed(self, scenario: str) -> pd.DataFrame:
        """The patients, with the day of their operation and the first on which they were `gone`.

        Scenarios with the same demand have the same ones.
        """
        demand = str(self.test.scenarios[scenario].demand)
        if demand not in self._drawn:
            columns = [
                "replication",
                "case_id",
                "discipline",
                "surgeon",
                "due",
                "overdue",
                "leaves",
            ]
            drawn = pd.DataFrame(self._met(scenario), columns=columns).fillna({"surgeon": ""})
            leads = list(zip(drawn["discipline"], drawn["surgeon"], strict=True))
            lists = {lead: list_name(self._week, *lead) for lead in set(leads)}
            owners = {lead: self.owner_key(*lead) for lead in lists}
            self._drawn[demand] = drawn.assign(
                list_name=[lists[lead] for lead in leads],
                owner_key=[owners[lead] for lead in leads],
            )
        done = self._operations[self._operations["scenario"] == scenario]
        days = (pd.to_datetime(done["operated_on"]) - pd.Timestamp(self._days.monday)).dt.days
        done = done[["replication", "case_id"]].assign(operated=days).astype({"replication": int})
        patients = self._drawn[demand].merge(done, how="left", on=["replication", "case_id"])
        return patients.assign(gone=(patients["operated"] + 1).fillna(patients["leaves"]))

    def owner_key(self, discipline: str, surgeon: str | None) -> str:
        """Surgeons who are not on the rota share a key with the cases that name none."""
        return repr((discipline, surgeon if surgeon in self._week.on_the_rota else None))

    def _met(self, scenario: str) -> Iterator[tuple[Any, ...]]:
        """The very patients of the simulation are drawn again."""
        first, days = Patients(self.test, Trajectory("F_E", "f2", scenario, 1)), self._days
        for replication in self._years:
            patients = first.in_replication(replication)
            for week in range(self.test.weeks):
                cases = patients.arriving_after(week) if week else patients.at_start()
                for case in filter(self._counts, cases):
                    who = replication, case.case_id, case.discipline, days.theatre.surgeon(case)
                    due, overdue = days.day(case.due_on), days.times(case, week)[1]
                    yield *who, due, overdue, 7 * patients.leaves_after(case)


def _hours(session: OpenSession) -> float:
    return session.capacity * session.week.theatre.slot_minutes / 60


def clear_years(overdue: pd.DataFrame) -> int:
    return int((overdue.sum(axis=1) == 0).sum())


def is_enough(clear: int, years: int) -> bool:
    return 10 * clear >= 9 * years
