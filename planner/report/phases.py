"""Tell the weeks spent on the starting backlog from those that follow."""

from dataclasses import dataclass

import pandas as pd

from planner.report.comparison import Comparison
from planner.report.glossary import day, urgent_classes
from planner.report.intervals import means
from planner.report.measures import a_handful, hospital_curve
from planner.report.queries import CampaignRows
from planner.report.table import ReportTable


@dataclass(frozen=True, eq=False)
class Phases:
    """Every policy's figures, split after week `split`.

    The split falls where the first policy at equal hours has cleared the backlog. If none does,
    `cleared` is false and it falls half way. `frame` is indexed by policy, and its `clear_week`
    is the first week in which late operations and overdue patients together are under a handful.
    """

    split: int
    cleared: bool
    frame: pd.DataFrame


def phases(rows: CampaignRows, comparison: Comparison) -> Phases:
    weeks, lists = (comparison.conditions.of(frame) for frame in (rows.weeks, rows.lists))
    clear: dict[str, float] = {}
    for policy, own in weeks.groupby("policy", sort=False):
        overdue = hospital_curve(lists[lists["policy"] == policy], "late")
        behind = hospital_curve(own, "late_cases") + overdue
        clear[str(policy)] = behind.index[behind < a_handful(rows.campaign)].min()
    first = pd.Series(clear)[comparison.at_equal_hours].min()
    split = rows.horizon // 2 if pd.isna(first) else int(first) - 1

    run = ["policy", "replication"]
    early = weeks["late_cases"].where(weeks["week"] <= split, 0)
    after = weeks[weeks["week"] > split].groupby(run, sort=False)
    last = lists[lists["week"] == rows.horizon].groupby(run)
    runs = after[["late_cases", "urgent_late_cases"]].mean().add_suffix("_after")
    runs.insert(0, "late_cases_before", weeks.assign(late=early).groupby(run)["late"].sum())
    runs["still_overdue"] = last["late"].sum()
    runs["urgent_still_overdue"] = last["urgent_late"].sum()
    runs["capacity_hours"] = comparison.runs.groupby(run)["capacity_hours"].sum()
    frame = means(runs.reset_index(), ["policy"], runs.columns).set_index("policy")
    frame.insert(0, "clear_week", pd.Series(clear, dtype="float64"))
    return Phases(split, not pd.isna(first), frame)


def backlog_table(rows: CampaignRows, comparison: Comparison, found: Phases) -> ReportTable:
    campaign, split, conditions = rows.campaign, found.split, comparison.conditions
    hidden = [] if split else ["late_cases_before"]
    if not urgent_classes(campaign):
        hidden += ["urgent_late_cases_after", "urgent_still_overdue"]
    frame = found.frame.drop(columns=[c + suffix for c in hidden for suffix in ("", "_ci")])
    return ReportTable(
        f"backlog-{conditions.suffix}",
        f"The starting backlog, and the weeks after it: {conditions}",
        frame.reset_index(),
        f"Caught up means a week with fewer than {a_handful(campaign):,.0f} "
        "patients overdue or operated on late. A backlog may come back.",
        {
            "clear_week": ("Caught up in week", 0),
            "late_cases_before": (f"Operated on late up to week {split}, in all", 0),
            "late_cases_after": (f"Operated on late from week {split + 1}, a week", 1),
            "urgent_late_cases_after": ("Of those, urgent", 1),
            "still_overdue": (f"Overdue on {day(campaign.planning_day(rows.horizon + 1))}", 0),
            "urgent_still_overdue": ("Urgent and overdue then", 0),
        },
        blank="not yet",
    )
