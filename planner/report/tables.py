"""The paper's Tables 3 to 10 for whatever was run, and the tables on the waiting list."""

from collections.abc import Iterator

import pandas as pd

from planner.report.intervals import means
from planner.report.measures import (
    INDICATORS,
    SERIES,
    Cell,
    lines,
    over_disciplines,
    recovery_week,
)
from planner.report.queries import Stored
from planner.report.table import Table

_LIST_COLUMNS = {"waiting": "cases", "mean_wait": "wait", "mean_slack": "slack"}


def performance(cell: Cell, runs: pd.DataFrame) -> Table:
    """Tables 3, 4, 6 and 7."""
    own = cell.of(runs)
    frame = means(own, ["policy"], [*INDICATORS, "distance"])
    frame["time_limit_weeks"] = own.groupby("policy", sort=False)["time_limit_weeks"].sum().array
    return Table(f"performance-{cell.scenario}-{cell.objective}", f"Performance: {cell}", frame)


def final_lists(stored: Stored, scenario: str, discipline: str | None = None) -> Table:
    """Tables 5 and 8, or for one discipline Tables 9 and 10."""

    def own(frame: pd.DataFrame) -> pd.DataFrame:
        keep = (frame["scenario"] == scenario) & frame["week"].isin([0, stored.horizon])
        return frame[keep & (frame["discipline"] == discipline) if discipline else keep]

    def summed_up(lists: pd.DataFrame) -> pd.DataFrame:
        start = lists[lists["week"] == 0].drop_duplicates("replication")
        rows = pd.concat(
            [start.assign(policy="At the start", objective=""), lists[lists["week"] > 0]]
        )
        return rows.groupby(["policy", "objective"], sort=False)[list(_LIST_COLUMNS)].mean()

    classes = over_disciplines(own(stored.classes), "priority")
    parts = {
        (f"class_{name}_", f"Class {name}"): summed_up(classes[classes["priority"] == name])
        for name in stored.campaign.theatre.priorities
    } | {("", "All"): summed_up(over_disciplines(own(stored.lists)))}
    frame = pd.concat([part.add_prefix(prefix) for (prefix, _), part in parts.items()], axis=1)
    headings = {
        prefix + column: (f"{label}: {word}", 1)
        for prefix, label in parts
        for column, word in _LIST_COLUMNS.items()
    }
    whose = f"The list of {discipline}" if discipline else "The average discipline's list"
    return Table(
        "-".join(filter(None, ["lists", scenario, discipline])),
        f"{whose} at the start and after week {stored.horizon}: {scenario} scenario",
        frame.reset_index(),
        "Wait is the mean days waited so far. Slack is the mean days left until the due date.",
        headings,
    )


def mean_curves(curves: pd.DataFrame, *by: str) -> pd.DataFrame:
    """Averaged over replications, with each policy's weeks in order."""
    columns = ["waiting", "late", "mean_wait"]
    found = curves.groupby([*SERIES, *by, "week"], sort=False)[columns].mean().reset_index()
    return found.sort_values("week", kind="stable", ignore_index=True)


def recovery(stored: Stored, cell: Cell, curves: pd.DataFrame) -> Table:
    normal, policies = lines(stored.campaign), cell.of(curves).groupby("policy", sort=False)
    found = {f"{c}_recovery_week": policies[c].agg(recovery_week, normal[c]) for c in normal}
    wait, late = (f"{line:,.1f}".removesuffix(".0") for line in normal.values())
    return Table(
        f"recovery-{cell.scenario}-{cell.objective}",
        f"Recovery week: {cell}",
        pd.DataFrame(found).reset_index(),
        "The first week from which the curve stays under its line. Week 0 is the start.",
        {
            "mean_wait_recovery_week": (f"Mean wait under {wait} days", 0),
            "late_recovery_week": (f"Overdue cases under {late}", 0),
        },
        blank="not reached",
    )


def by_discipline(stored: Stored, cell: Cell) -> Table:
    """Demand against capacity, and who is left."""
    last = cell.of(stored.lists[stored.lists["week"] == stored.horizon])
    last = last.rename(columns={"waiting": "still_waiting", "late": "still_overdue"})
    both = cell.of(stored.loads).merge(last, on=[*SERIES, "replication", "discipline"])
    columns = ["demand_hours", "capacity_hours", "booked_hours", "still_waiting", "still_overdue"]
    order = {code: place for place, code in enumerate(stored.campaign.theatre.disciplines)}
    frame = means(both, ["discipline", "policy"], columns)
    return Table(
        f"disciplines-{cell.scenario}-{cell.objective}",
        f"Demand, capacity and the list by discipline: {cell}",
        frame.sort_values(
            "discipline", key=lambda c: c.map(order), kind="stable", ignore_index=True
        ),
        "Demand is the time that new cases need. Capacity is session time less the planned slack.",
    )


def unfinished(stored: Stored) -> Iterator[Table]:
    frame = stored.progress[stored.progress["weeks"] < stored.campaign.weeks]
    if len(frame):
        note = "These means cover different weeks, so they cannot be compared with each other."
        failed_first = frame.sort_values("state", key=lambda s: s != "failed", kind="stable")
        yield Table("incomplete", "Incomplete trajectories", failed_first, note)
