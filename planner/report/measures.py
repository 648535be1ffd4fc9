"""One row of figures for each trajectory, and the curves of its list over the weeks."""

import math
from typing import NamedTuple

import pandas as pd

from planner.report.queries import KEY, Stored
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


class Cell(NamedTuple):
    """The conditions under which policies are compared."""

    scenario: str
    objective: str

    def __str__(self) -> str:
        return f"{self.scenario} scenario, objective {self.objective}"

    def of(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame[(frame["scenario"] == self.scenario) & (frame["objective"] == self.objective)]


def cells(stored: Stored) -> list[Cell]:
    campaign = stored.campaign
    every = (Cell(s, o) for s in campaign.scenarios for o in campaign.objectives)
    return [cell for cell in every if len(cell.of(stored.weeks))]


def over_disciplines(lists: pd.DataFrame, *by: str) -> pd.DataFrame:
    """(44) to (46). A discipline with nobody waiting counts as 0 cases, and has no mean wait."""
    columns = [c for c in ("waiting", "late", "mean_wait", "mean_slack") if c in lists]
    return lists.groupby([*KEY, "week", *by], sort=False)[columns].mean().reset_index()


def curves(stored: Stored) -> pd.DataFrame:
    """Figures 2 and 3, by trajectory and week. An empty list has waited 0 days."""
    return (
        over_disciplines(stored.lists).fillna({"mean_wait": 0}).sort_values("week", kind="stable")
    )


def lines(campaign: Campaign) -> dict[str, float]:
    """The normal state in Figures 2 and 3: the targets, or else that of the campaign's own list."""
    today = campaign.planning_day(1)
    cases = pd.DataFrame(
        [(c.discipline, (today - c.entered_on).days, c.due_on < today) for c in campaign.cases],
        columns=["discipline", "waited", "late"],
    )
    wait, late = campaign.targets.normal_wait_days, campaign.targets.normal_late_cases
    return {
        "mean_wait": cases.groupby("discipline")["waited"].mean().mean() if wait is None else wait,
        "late": cases["late"].sum() / len(campaign.theatre.disciplines) if late is None else late,
    }


def recovery_week(curve: "pd.Series[float]", line: float) -> float:
    """The first week from which the curve, given from week 0, stays under the line, or NaN."""
    # The line may be the curve's own start, summed in another order.
    above = [week for week, value in enumerate(curve) if value >= line - 1e-9 and value > 0]
    week = above[-1] + 1 if above else 0
    return week if week < len(curve) else math.nan


def trajectory_measures(stored: Stored) -> pd.DataFrame:
    """Weekly indicators averaged over the weeks, and the state of the list after the last."""
    weeks = stored.weeks.assign(time_limit_weeks=stored.weeks["status"] == "time-limit")
    groups = weeks.groupby(KEY, sort=False)
    runs = groups[[*INDICATORS, "distance", "overtime_minutes", "cancelled_cases"]].mean()
    runs["time_limit_weeks"] = groups["time_limit_weeks"].sum()
    runs["overrun_pct"] = 100 * groups["overrun_sessions"].sum() / groups["sessions"].sum()
    last = stored.lists[stored.lists["week"] == stored.horizon].groupby(KEY)
    runs["still_waiting"], runs["still_overdue"] = last["waiting"].sum(), last["late"].sum()
    runs["missed_due_dates"] = runs["late_cases"] + runs["still_overdue"] / stored.horizon
    return runs.reset_index()
