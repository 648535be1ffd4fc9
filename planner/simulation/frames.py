"""Run a campaign in this process, with no broker and no database."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.simulation.campaign import Campaign, Trajectory
from planner.simulation.rows import (
    BookingRow,
    IndicatorRow,
    ListRow,
    LoadRow,
    ResourceRow,
    SessionRow,
)
from planner.simulation.step import start, step

_COLUMNS = {
    "weekly_plans": BookingRow._fields,
    "master_schedules": SessionRow._fields,
    "weekly_indicators": IndicatorRow._fields,
    "waiting_lists": ListRow._fields,
    "weekly_loads": LoadRow._fields,
    "weekly_resources": ResourceRow._fields,
}


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """A DataFrame for each SQL view, with the same name and columns."""

    weekly_plans: pd.DataFrame
    master_schedules: pd.DataFrame
    weekly_indicators: pd.DataFrame
    waiting_lists: pd.DataFrame
    weekly_loads: pd.DataFrame
    weekly_resources: pd.DataFrame


def simulate(campaign: Campaign) -> Results:
    """Simulate every trajectory of a campaign from `load_campaign`, one after another.

    The result has a DataFrame for each SQL view, such as `weekly_indicators`, with the rows that
    `theatre run` would store. Raises `NoScheduleError` if a week has no plan under its rules.
    """
    parts = [_frames(campaign, trajectory) for trajectory in campaign.trajectories()]
    return Results(
        **{view: pd.concat([p[view] for p in parts], ignore_index=True) for view in _COLUMNS}
    )


def _frames(campaign: Campaign, trajectory: Trajectory) -> dict[str, pd.DataFrame]:
    state = start(campaign, trajectory)
    rows: dict[str, list[tuple[Any, ...]]] = {view: [] for view in _COLUMNS}
    rows["waiting_lists"] += state.lists()
    for _ in range(campaign.weeks):
        result, state = step(campaign, trajectory, state)
        rows["weekly_plans"] += result.bookings()
        rows["master_schedules"] += result.sessions()
        rows["weekly_indicators"].append(result.indicators)
        rows["waiting_lists"] += result.lists
        rows["weekly_loads"] += result.loads
        rows["weekly_resources"] += result.resources
    key = campaign.name, *trajectory
    return {view: _frame(key, rows[view], columns) for view, columns in _COLUMNS.items()}


def _frame(
    key: tuple[Any, ...], rows: Iterable[tuple[Any, ...]], columns: tuple[str, ...]
) -> pd.DataFrame:
    frame = pd.DataFrame(
        [key + row for row in rows], columns=["campaign", *Trajectory._fields, *columns]
    )
    # A column of nothing but None, such as a heuristic's bound, would not be numeric.
    nullable = [c for c in columns if c.startswith(("bound", "mean_", "max_", "empty_", "actual_"))]
    dates = [c for c in columns if c.endswith("_on")]
    return frame.astype(dict.fromkeys(nullable, "float64") | dict.fromkeys(dates, "datetime64[s]"))
