"""What a director asks first: who is treated on time, the longest waits, time used and notice."""

from collections.abc import Sequence

import pandas as pd

from planner.report.glossary import urgent_classes
from planner.report.intervals import means
from planner.report.measures import Conditions
from planner.report.queries import CampaignRows
from planner.report.table import ReportTable

_RUN = ["policy", "replication"]
_NOTE = (
    "On time is the share done by their due date, of those operated on and those left overdue at "
    "the end. The longest wait is among those operated on. Notice leaves out the urgent class. "
    "All cover the whole run, with its starting backlog."
)


def service_table(rows: CampaignRows, conditions: Conditions) -> ReportTable:
    """A row for each policy."""
    theatre = rows.campaign.theatre
    treated, classes = conditions.of(rows.treated), conditions.of(rows.classes)
    listed = {*treated["priority"], *classes.loc[classes["waiting"] > 0, "priority"]}
    names = [name for name in theatre.priorities if name in listed]
    runs = conditions.of(rows.loads).groupby(_RUN, sort=False)[["capacity_hours"]].sum()
    columns = {}
    for name in names:
        done = treated[treated["priority"] == name].set_index(_RUN).reindex(runs.index)
        last = classes[(classes["priority"] == name) & (classes["week"] == rows.horizon)]
        judged = done["cases"].fillna(0) + last.groupby(_RUN)["late"].sum()
        runs[f"on_time_{name}"] = 100 * done["on_time"].fillna(0) / judged
        runs[f"longest_{name}"] = done["longest_wait"]
        columns[f"on_time_{name}"] = f"{name} on time, %", 1
    columns |= {f"longest_{name}": (f"{name} longest wait, days", 0) for name in names}
    turnover = rows.campaign.theatre_in(conditions.scenario).turnover_minutes
    totals = treated.groupby(_RUN)[["minutes", "cases"]].sum().reindex(runs.index, fill_value=0)
    used = totals["minutes"] + turnover * totals["cases"]
    runs["time_used"] = 100 * used / (60 * rows.horizon * runs["capacity_hours"])
    others = treated[~treated["priority"].isin(urgent_classes(rows.campaign))]
    notice = others.groupby(_RUN)[["told", "notice_days", "three_weeks"]].sum()
    runs["mean_notice"] = notice["notice_days"] / notice["told"]
    runs["three_weeks"] = 100 * notice["three_weeks"] / notice["told"]
    columns |= {
        "time_used": ("Time used, %", 1),
        "mean_notice": ("Mean notice, days", 0),
        "three_weeks": ("With 21 days' notice, %", 0),
    }
    frame = means(runs.reset_index(), ["policy"], columns)
    title = f"Patients treated on time, waits, time used and notice: {conditions}"
    return ReportTable(f"service-{conditions.suffix}", title, frame, _NOTE, columns)


def in_words(table: ReportTable, policy: str, name: str) -> Sequence[str]:
    """One policy's row, as a sentence, if anybody was operated on."""
    row = table.frame.set_index("policy").loc[policy].dropna()
    classes = [c.removeprefix("on_time_") for c in table.columns if c.startswith("on_time_")]
    shares = [f"{row[f'on_time_{c}']:.1f}% of {c}" for c in classes if f"on_time_{c}" in row]
    waits = pd.Series([row.get(f"longest_{c}") for c in classes], dtype="float64")
    if waits.isna().all():
        return []
    notice = f", and notice averages {row['mean_notice']:.0f} days" if "mean_notice" in row else ""
    return [
        f"With {name}, these are treated on time: {', '.join(shares)}. The longest wait is "
        f"{waits.max():,.0f} days, {row['time_used']:.1f}% of session time is used{notice}."
    ]
