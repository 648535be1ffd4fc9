"""Read a campaign from the SQL views. The database sums the bookings, which run to millions."""

from dataclasses import dataclass

import pandas as pd
from sqlalchemy import Engine, String, bindparam, text

from planner.report.glossary import urgent_classes
from planner.simulation.campaign import Campaign, Trajectory
from planner.store.engine import is_sqlite
from planner.store.status import TrajectoryStatus, trajectory_statuses

KEY = list(Trajectory._fields)

_KEY = ", ".join(KEY)
_WEEKS = "SELECT * FROM weekly_indicators WHERE campaign = :campaign"
_CLASSES = f"""
    SELECT {_KEY}, week, discipline, priority, waiting, late, mean_wait, mean_slack
    FROM waiting_lists WHERE campaign = :campaign AND week IN (0, :horizon)"""
_LISTS = f"""
    SELECT {_KEY}, week, discipline, SUM(waiting) AS waiting, SUM(late) AS late,
        SUM(CASE WHEN priority IN :urgent THEN late ELSE 0 END) AS urgent_late,
        SUM(waiting * mean_wait) / NULLIF(SUM(waiting), 0) AS mean_wait,
        SUM(waiting * mean_slack) / NULLIF(SUM(waiting), 0) AS mean_slack
    FROM waiting_lists WHERE campaign = :campaign AND week <= :horizon
    GROUP BY {_KEY}, week, discipline"""
_URGENT = f"""
    SELECT {_KEY}, week, COUNT(*) AS urgent_late_cases FROM weekly_plans
    WHERE campaign = :campaign AND priority IN :urgent AND operated_on > due_on AND NOT cancelled
    GROUP BY {_KEY}, week"""
_TREATED = """
    SELECT {key}, priority, COUNT(*) AS cases, SUM(duration_minutes) AS minutes,
        SUM(CASE WHEN operated_on <= due_on THEN 1 ELSE 0 END) AS on_time,
        MAX({wait}) AS longest_wait, COUNT(told_on) AS told, SUM({notice}) AS notice_days,
        SUM(CASE WHEN {notice} >= 21 THEN 1 ELSE 0 END) AS three_weeks
    FROM weekly_plans WHERE campaign = :campaign AND week <= :horizon AND NOT cancelled
    GROUP BY {key}, priority"""
_LOADS = f"""
    SELECT {_KEY}, discipline, AVG(arrived_minutes) / 60 AS demand_hours,
        AVG(capacity_minutes) / 60 AS capacity_hours, AVG(booked_minutes) / 60 AS booked_hours
    FROM weekly_loads WHERE campaign = :campaign AND week <= :horizon
    GROUP BY {_KEY}, discipline"""
_TEXT = {"campaign", "policy", "objective", "scenario", "discipline", "priority", "status"}


@dataclass(frozen=True, eq=False)
class CampaignRows:
    """Weeks 1 to `horizon` of the trajectories that have them all, so that like meets like.

    The horizon is the campaign's last week. While no trajectory has got there, it is the last
    week that all those under way have reached. `progress` has every trajectory's state.
    """

    campaign: Campaign
    horizon: int
    progress: pd.DataFrame
    weeks: pd.DataFrame
    classes: pd.DataFrame
    lists: pd.DataFrame
    loads: pd.DataFrame
    treated: pd.DataFrame

    @property
    def complete(self) -> bool:
        return bool((self.progress["weeks"] == self.campaign.weeks).all())


def read_rows(engine: Engine, campaign: Campaign) -> CampaignRows:
    statuses = trajectory_statuses(engine, campaign.name)
    urgent = bindparam("urgent", urgent_classes(campaign), String(), expanding=True)
    with engine.connect() as db:

        def query(sql: str, horizon: int = 0) -> pd.DataFrame:
            values: dict[str, str | int] = {"campaign": campaign.name, "horizon": horizon}
            statement = text(sql).bindparams(urgent) if ":urgent" in sql else text(sql)
            frame = pd.read_sql(statement, db, params=values)
            types = {c: "str" if c in _TEXT else "float64" for c in frame.columns}
            return frame.astype(types | {c: "int64" for c in ("replication", "week") if c in types})

        # Read first: workers only add weeks, so the later queries find at least these.
        weeks = query(_WEEKS).merge(query(_URGENT), on=[*KEY, "week"], how="left")
        weeks = weeks.fillna({"urgent_late_cases": 0})
        progress = _progress(statuses, weeks)
        started = progress["weeks"][progress["weeks"] > 0]
        finished = bool((started == campaign.weeks).any())
        horizon = campaign.weeks if finished else int(min(started, default=0))
        counted = progress.loc[progress["weeks"] >= max(1, horizon), KEY]
        frames = (
            weeks[weeks["week"] <= horizon],
            *(query(sql, horizon) for sql in (_CLASSES, _LISTS, _LOADS, _treated(engine))),
        )
    # The merge also puts the rows in the campaign's order.
    return CampaignRows(campaign, horizon, progress, *(counted.merge(f, on=KEY) for f in frames))


def _treated(engine: Engine) -> str:
    days = "julianday(operated_on) - julianday({})" if is_sqlite(engine) else "operated_on - {}"
    return _TREATED.format(key=_KEY, wait=days.format("entered_on"), notice=days.format("told_on"))


def _progress(statuses: list[TrajectoryStatus], weeks: pd.DataFrame) -> pd.DataFrame:
    timed = weeks.assign(time_limit_weeks=weeks["status"] == "time-limit")
    so_far = timed.groupby(KEY, as_index=False).agg(
        weeks=("week", "size"),
        cases=("cases", "mean"),
        late_cases=("late_cases", "mean"),
        time_limit_weeks=("time_limit_weeks", "sum"),
    )
    states = pd.DataFrame(statuses, columns=list(TrajectoryStatus._fields))
    progress = states[[*KEY, "state", "error"]].merge(so_far, on=KEY, how="left")
    counts = ["weeks", "time_limit_weeks"]
    return progress.fillna(dict.fromkeys(counts, 0) | {"error": ""}).astype(
        dict.fromkeys(counts, "int64")
    )
