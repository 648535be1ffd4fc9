"""The paper's Tables 3 to 10 for whatever was run, and the tables on the waiting list."""

from collections.abc import Iterator

import pandas as pd

from planner.report import measures
from planner.report.intervals import means
from planner.report.measures import INDICATORS, SERIES, Conditions
from planner.report.queries import CampaignRows
from planner.report.table import ReportTable

_LIST_COLUMNS = {"waiting": "cases", "mean_wait": "wait", "mean_slack": "slack"}


def performance(conditions: Conditions, runs: pd.DataFrame) -> ReportTable:
    """Tables 3, 4, 6 and 7."""
    own = conditions.of(runs)
    frame = means(own, ["policy"], [*INDICATORS, "distance"])
    frame["time_limit_weeks"] = own.groupby("policy", sort=False)["time_limit_weeks"].sum().array
    return ReportTable(f"performance-{conditions.suffix}", f"Performance: {conditions}", frame)


def final_lists(rows: CampaignRows, scenario: str, discipline: str | None = None) -> ReportTable:
    """Tables 5 and 8, or for one discipline Tables 9 and 10."""

    def own(frame: pd.DataFrame) -> pd.DataFrame:
        keep = (frame["scenario"] == scenario) & frame["week"].isin([0, rows.horizon])
        return frame[keep & (frame["discipline"] == discipline) if discipline else keep]

    def summed_up(lists: pd.DataFrame) -> pd.DataFrame:
        start = lists[lists["week"] == 0].drop_duplicates("replication")
        both = pd.concat(
            [start.assign(policy="At the start", objective=""), lists[lists["week"] > 0]]
        )
        return both.groupby(["policy", "objective"], sort=False)[list(_LIST_COLUMNS)].mean()

    classes = measures.over_disciplines(own(rows.classes), "priority")
    parts = {
        (f"class_{name}_", f"Class {name}"): summed_up(classes[classes["priority"] == name])
        for name in rows.campaign.theatre.priorities
    } | {("", "All"): summed_up(measures.over_disciplines(own(rows.lists)))}
    frame = pd.concat([part.add_prefix(prefix) for (prefix, _), part in parts.items()], axis=1)
    headings = {
        prefix + column: (f"{label}: {word}", 1)
        for prefix, label in parts
        for column, word in _LIST_COLUMNS.items()
    }
    whose = f"The list of {discipline}" if discipline else "The average discipline's list"
    return ReportTable(
        "-".join(filter(None, ["lists", scenario, discipline])),
        f"{whose} at the start and after week {rows.horizon}: {scenario} scenario",
        frame.reset_index(),
        "Wait is the mean days waited so far. Slack is the mean days left until the due date.",
        headings,
    )


def mean_curves(curves: pd.DataFrame, *by: str) -> pd.DataFrame:
    """Averaged over replications, with each policy's weeks in order."""
    columns = ["waiting", "late", "mean_wait"]
    found = curves.groupby([*SERIES, *by, "week"], sort=False)[columns].mean().reset_index()
    return found.sort_values("week", kind="stable", ignore_index=True)


def recovery(rows: CampaignRows, conditions: Conditions, curves: pd.DataFrame) -> ReportTable:
    normal, own = measures.normal_levels(rows.campaign), conditions.of(curves)
    policies = own.groupby("policy", sort=False)
    found = {c: policies[c].agg(measures.recovery_week, level) for c, level in normal.items()}
    wait, late = (f"{line:,.1f}".removesuffix(".0") for line in normal.values())
    return ReportTable(
        f"recovery-{conditions.suffix}",
        f"Recovery week: {conditions}",
        pd.DataFrame(found).add_suffix("_recovery_week").reset_index(),
        "The first week from which the curve stays under its normal level. Week 0 is the start.",
        {
            "mean_wait_recovery_week": (f"Mean wait under {wait} days", 0),
            "late_recovery_week": (f"Overdue cases under {late}", 0),
        },
        blank="not reached",
    )


def by_discipline(rows: CampaignRows, conditions: Conditions) -> ReportTable:
    """Demand against capacity, and who is left."""
    last = conditions.of(rows.lists[rows.lists["week"] == rows.horizon])
    last = last.rename(columns={"waiting": "still_waiting", "late": "still_overdue"})
    both = conditions.of(rows.loads).merge(last, on=[*SERIES, "replication", "discipline"])
    columns = ["demand_hours", "capacity_hours", "booked_hours", "still_waiting", "still_overdue"]
    order = {code: place for place, code in enumerate(rows.campaign.theatre.disciplines)}
    frame = means(both, ["discipline", "policy"], columns)
    return ReportTable(
        f"disciplines-{conditions.suffix}",
        f"Demand, capacity and the list by discipline: {conditions}",
        frame.sort_values(
            "discipline", key=lambda c: c.map(order), kind="stable", ignore_index=True
        ),
        "Demand is the time that new cases need. Session hours leave out the planned slack.",
    )


def unfinished(rows: CampaignRows) -> Iterator[ReportTable]:
    frame = rows.progress[rows.progress["weeks"] < rows.campaign.weeks]
    if len(frame):
        note = "These means cover different weeks, so they cannot be compared with each other."
        failed_first = frame.sort_values("state", key=lambda s: s != "failed", kind="stable")
        yield ReportTable("incomplete", "Incomplete trajectories", failed_first, note)
