"""One row of figures for each trajectory, and the curves of its list over the weeks."""

import math
from typing import NamedTuple

import pandas as pd

from planner.report.queries import KEY, CampaignRows
from planner.simulation.campaign import Campaign

#: The paper's (i) to (x), in the order of its Tables 3, 4, 6 and 7.
INDICATORS = [
    "cases",
    "empty_pct",
    "empty_no_demand_pct",
    "late_cases",
    "weighted_late_cases",
    "mean_lateness",
    "max_lateness",
    "mean_wait",
    "mean_tardiness",
    "cpu_seconds",
]
SERIES = ["policy", "objective", "scenario"]


class Conditions(NamedTuple):
    """The scenario and objective under which policies are compared."""

    scenario: str
    objective: str

    def __str__(self) -> str:
        return f"{self.scenario} scenario, objective {self.objective}"

    @property
    def suffix(self) -> str:
        """How the names of its tables end."""
        return f"{self.scenario}-{self.objective}"

    def of(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame[(frame["scenario"] == self.scenario) & (frame["objective"] == self.objective)]


def conditions_run(rows: CampaignRows) -> list[Conditions]:
    campaign = rows.campaign
    every = (Conditions(s, o) for s in campaign.scenarios for o in campaign.objectives)
    return [conditions for conditions in every if len(conditions.of(rows.weeks))]


def hospital_curve(frame: pd.DataFrame, column: str) -> "pd.Series[float]":
    """One policy's counts by week: summed over disciplines, and averaged over replications."""
    return frame.groupby("week")[column].sum() / frame["replication"].nunique()


def over_disciplines(lists: pd.DataFrame, *by: str) -> pd.DataFrame:
    """(44) to (46). A discipline with nobody waiting counts as 0 cases, and has no mean wait."""
    columns = [c for c in ("waiting", "late", "mean_wait", "mean_slack") if c in lists]
    return lists.groupby([*KEY, "week", *by], sort=False)[columns].mean().reset_index()


def curves(rows: CampaignRows) -> pd.DataFrame:
    """Figures 2 and 3, by trajectory and week. An empty list has waited 0 days."""
    return over_disciplines(rows.lists).fillna({"mean_wait": 0}).sort_values("week", kind="stable")


def a_handful(campaign: Campaign) -> int:
    """Fewer overdue patients than this are no backlog: a twentieth of a week's arrivals."""
    given = campaign.arrivals
    return max(1, round((sum(given.values()) if isinstance(given, dict) else sum(given) / 2) / 20))


def normal_levels(campaign: Campaign) -> dict[str, float]:
    """The lines of Figures 2 and 3, for the average discipline.

    Without targets they are those of a list that just keeps its due dates: next to nobody is
    overdue, and those waiting have on average used half of their allowed wait.
    """
    allowed = pd.Series([(case.due_on - case.entered_on).days for case in campaign.cases])
    half = allowed.groupby(pd.Series([case.discipline for case in campaign.cases])).mean() / 2
    wait, late = campaign.targets.normal_wait_days, campaign.targets.normal_late_cases
    count = len(campaign.theatre.disciplines)
    return {
        "mean_wait": half.sum() / count if wait is None else wait,
        "late": a_handful(campaign) / count if late is None else late,
    }


def recovery_week(curve: "pd.Series[float]", line: float) -> float:
    """The first week from which the curve, given from week 0, stays under the line, or NaN."""
    # A mean that equals the line must not pass under it by rounding.
    above = [week for week, value in enumerate(curve) if value >= line - 1e-9 and value > 0]
    week = above[-1] + 1 if above else 0
    return week if week < len(curve) else math.nan


def trajectory_measures(rows: CampaignRows) -> pd.DataFrame:
    """Weekly indicators averaged over the weeks, and the state of the list after the last."""
    weeks = rows.weeks.assign(time_limit_weeks=rows.weeks["status"] == "time-limit")
    groups = weeks.groupby(KEY, sort=False)
    runs = groups[[*INDICATORS, "distance", "overtime_minutes", "cancelled_cases"]].mean()
    runs["time_limit_weeks"] = groups["time_limit_weeks"].sum()
    runs["overrun_pct"] = 100 * groups["overrun_sessions"].sum() / groups["sessions"].sum()
    last = rows.lists[rows.lists["week"] == rows.horizon].groupby(KEY)
    runs["still_waiting"], runs["still_overdue"] = last["waiting"].sum(), last["late"].sum()
    runs["missed_due_dates"] = runs["late_cases"] + runs["still_overdue"] / rows.horizon
    hours = rows.loads.groupby(KEY)[["demand_hours", "capacity_hours"]].sum()
    return runs.join(hours).reset_index()
