"""What happened to the patients when the advice was tested."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from planner.model.calendar import ExtraSession
from planner.model.hours import Hours
from planner.model.theatre import Theatre
from planner.simulation.campaign import Campaign
from planner.solve.advice.queues import can_be_booked
from planner.workflows.advice.clearing import ordinary_week
from planner.workflows.advice.proposing import ADVISED, CLEARED
from planner.workflows.advice.years import Years, can_come

#: The most tests of one question. Each failure leads to more sessions, or to a later date.
ATTEMPTS = 3
#: What identifies a row of operations. `settled_on` is the later of the operation and the due date.
KEY = ["scenario", "replication", "discipline", "settled_on"]


def operations_in(weekly_plans: pd.DataFrame) -> pd.DataFrame:
    """For each `KEY`, the `cases` operated on, and how many of them were `late`."""
    done = weekly_plans[~weekly_plans["cancelled"].astype(bool)]
    dates = done["operated_on"], done["due_on"]
    done = done.assign(settled_on=np.maximum(*dates), late=dates[0] > dates[1])
    return done.groupby(KEY, as_index=False).agg(cases=("late", "size"), late=("late", "sum"))


class Evidence:
    """Each figure has a row for every replication.

    A patient is overdue on a day if both the due date and a chance to operate came before it, and
    the operation did not. Cases that no session could ever take are left out.
    """

    def __init__(self, test: Campaign, operations: pd.DataFrame) -> None:
        assert test.proposal
        self.test, self.proposal, self.clearing = test, test.proposal, test.proposal.clearing
        #: The days on which the weeks are planned, as in a report's chart.
        self.dates = [test.planning_day(week + 1) for week in range(test.weeks + 1)]
        self._years = pd.RangeIndex(1, test.replications + 1)
        first = pd.Timestamp(test.monday(1))
        self._done = operations.assign(
            day=(pd.to_datetime(operations["settled_on"]) - first).dt.days + 1
        )
        self._patients: dict[str, pd.DataFrame] = {}

    def overdue(self, scenario: str, dates: Sequence[dt.date]) -> dict[str, pd.DataFrame]:
        """By discipline, the overdue patients, with a column for each of these rising dates."""
        days = [(date - self.test.monday(1)).days for date in dates]

        def so_far(rows: pd.DataFrame, code: str) -> np.ndarray:
            own, counts = (
                rows[rows["discipline"] == code],
                np.zeros((len(self._years), len(days) + 1)),
            )
            np.add.at(
                counts, (own["replication"] - 1, np.searchsorted(days, own["day"])), own["cases"]
            )
            return counts.cumsum(axis=1)[:, :-1]

        due, done = self._arrived(scenario), self._of(scenario)
        return {
            code: pd.DataFrame(so_far(due, code) - so_far(done, code), self._years).clip(lower=0)
            for code in self.test.theatre.disciplines
        }

    def overdue_on(self, scenario: str, date: dt.date) -> pd.DataFrame:
        """A column for each discipline."""
        return pd.DataFrame({code: own[0] for code, own in self.overdue(scenario, [date]).items()})

    def curve(self, scenario: str, since: dt.date = dt.date.min) -> pd.DataFrame:
        """The hospital's overdue patients, with a column for each of `dates` after `since`."""
        by_discipline = self.overdue(scenario, [date for date in self.dates if date > since])
        return pd.concat(by_discipline.values()).groupby(level=0).sum()

    def mean_overdue(self, scenario: str, since: dt.date | None = None) -> "pd.Series[float]":
        return self.curve(scenario, since or self.dates[0]).mean(axis=1)

    def hours(self, scenario: str) -> dict[str, float]:
        """By discipline, the hours that cases may fill in an ordinary week."""
        theatre, hours = self.test.theatre_in(scenario), defaultdict[str, float](float)
        for session in theatre.master_schedule() or ():
            hours[session.discipline] += _hours(theatre, theatre.sessions[session.kind])
        return dict(hours)

    def extra_sessions(self, scenario: str) -> tuple[ExtraSession, ...]:
        """Those that the advice adds to the theatre's own."""
        own = len(self.test.theatre_in(ADVISED).calendar.extra)
        return self.test.theatre_in(scenario).calendar.extra[own:]

    def extra_hours(self, scenario: str) -> float:
        theatre = self.test.theatre_in(scenario)
        return sum(_hours(theatre, theatre.sessions[e.kind]) for e in self.extra_sessions(scenario))

    @property
    def never_booked(self) -> int:
        week = ordinary_week(self.test.theatre_in(ADVISED), self.test.monday(1))
        cases = self.test.cases
        return sum(not (can_come(c, week.monday) and can_be_booked(week, c)) for c in cases)

    def late_cases(self, scenario: str) -> "pd.Series[float]":
        """Operations after the due date, a week."""
        return self._total(self._of(scenario), "late") / self.test.weeks

    def waiting(self, scenario: str) -> "pd.Series[float]":
        """The patients left on the list after the last week."""
        arrived, done = self._arrived(scenario), self._of(scenario)
        return self._total(arrived, "cases") - self._total(done, "cases")

    @property
    def clearing_scenario(self) -> str:
        return CLEARED if CLEARED in self.test.scenarios else ADVISED

    def left_overdue(self) -> dict[str, int]:
        """Empty if the backlog was cleared in nine years of ten, or no date was tested.

        Otherwise the most that each discipline had overdue on the date.
        """
        clearing = self.clearing
        if not (clearing and clearing.date):
            return {}
        overdue = self.overdue_on(self.clearing_scenario, clearing.date)
        if is_enough(clear_years(overdue), len(overdue)):
            return {}
        return {str(code): int(most) for code, most in overdue.max().items() if most}

    def calls_for_another(self) -> bool:
        return bool(self.clearing and self.clearing.attempt < ATTEMPTS and self.left_overdue())

    def _of(self, scenario: str) -> pd.DataFrame:
        return self._done[self._done["scenario"] == scenario]

    def _total(self, rows: pd.DataFrame, column: str) -> "pd.Series[float]":
        return rows.groupby("replication")[column].sum().reindex(self._years, fill_value=0) * 1.0

    def _arrived(self, scenario: str) -> pd.DataFrame:
        """The patients are drawn again. Scenarios with the same demand have the same ones."""
        demand = str(self.test.scenarios[scenario].demand)
        if demand not in self._patients:
            years = Years(self.test, scenario, list(self._years), self.test.weeks)
            week = ordinary_week(self.test.theatre_in(scenario), years.monday)
            codes = [c.discipline if can_be_booked(week, c) else None for c in years.cases]
            rows = {"replication": years.year + 1, "day": years.overdue, "cases": 1}
            disciplines = pd.Categorical(codes)[years.case]
            self._patients[demand] = pd.DataFrame(rows | {"discipline": disciplines}).dropna()
        return self._patients[demand]


def _hours(theatre: Theatre, hours: Hours) -> float:
    return theatre.capacity(hours) * theatre.slot_minutes / 60


def clear_years(overdue: pd.DataFrame) -> int:
    return int((overdue.sum(axis=1) == 0).sum())


def is_enough(clear: int, years: int) -> bool:
    return 10 * clear >= 9 * years
