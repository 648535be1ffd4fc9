"""The report's charts, as Plotly figures in plain data. None has more than four lines."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from planner.report.comparison import Comparison
from planner.report.measures import hospital_curve
from planner.simulation.campaign import Campaign

Trace = dict[str, Any]
Curves = Mapping[str, "pd.Series[float]"]


class Pen(NamedTuple):
    colour: str
    dashes: str = ""

    def line(self) -> dict[str, Any]:
        dash = ",".join(f"{length}px" for length in self.dashes.split()) or "solid"
        return {"color": self.colour, "dash": dash, "width": 2.5}


# From Okabe and Ito's palette. The dashes repeat what the colours say, for print.
_PENS = Pen("#000000"), Pen("#d55e00", "9 4"), Pen("#009e73", "3 3"), Pen("#0072b2", "12 3 3 3")
_NORMAL = Pen("#9aa3ad", "4 4")


class Chart(NamedTuple):
    title: str
    figure: dict[str, Any]


class Panel(NamedTuple):
    """Charts that share a legend. `size` is wide or small."""

    title: str
    size: str
    charts: list[Chart]
    legend: dict[str, Pen]


def overdue_by_date(
    campaign: Campaign, curves: Curves, title: str = "Patients waiting past their due date"
) -> Panel:
    """A line for each of up to four named curves, which are indexed by week from 0."""
    legend = _pens(curves)
    traces = [
        _line(name, curve, legend[name])
        | {"x": [str(campaign.planning_day(int(week) + 1)) for week in curve.index]}
        for name, curve in curves.items()
    ]
    figure = _figure(traces, "", "Patients")
    return Panel(title, "wide", [Chart("", figure)], legend)


def by_policy(title: str, unit: str, curves: Curves, normal: float | None = None) -> Panel:
    """A small chart for each policy, all to one scale."""
    top = 1.05 * max(1, normal or 0, *(curve.max() for curve in curves.values()))
    charts = []
    for policy, curve in curves.items():
        traces = [_line(policy, curve, _PENS[0])]
        if normal is not None:
            traces.append(_line("Normal", pd.Series(normal, curve.index[[0, -1]]), _NORMAL))
        charts.append(Chart(policy, figure := _figure(traces, "Week", unit)))
        figure["layout"]["yaxis"]["range"] = [0, float(top)]
    return Panel(title, "small", charts, {} if normal is None else {"Normal level": _NORMAL})


def list_lengths(comparison: Comparison, lists: pd.DataFrame, disciplines: Iterable[str]) -> Panel:
    legend, charts = _pens(comparison.featured), []
    groups = comparison.conditions.of(lists).groupby(["policy", "discipline"])
    for code in disciplines:
        traces = [
            _line(policy, hospital_curve(groups.get_group((policy, code)), "waiting"), pen)
            for policy, pen in legend.items()
        ]
        charts.append(Chart(code, _figure(traces, "Week", "Waiting")))
    return Panel(f"List length by discipline: {comparison.conditions}", "small", charts, legend)


def slack(objective: str, table: pd.DataFrame, sweep: dict[str, int], policies: list[str]) -> Panel:
    rows = table[table["scenario"].isin(sweep)]
    rows = rows.set_index(rows["scenario"].map(sweep)).sort_index()
    legend, charts = _pens(policies), []
    for column, name, unit in (
        ("overtime_minutes", "Overtime", "Minutes a week"),
        ("cancelled_cases", "Cancellations", "Cases a week"),
        ("late_cases", "Late cases", "Cases a week"),
    ):
        traces = [_line(p, rows[column][rows["policy"] == p], pen) for p, pen in legend.items()]
        charts.append(Chart(name, _figure(traces, "Slack, minutes a half-day", unit)))
    least, *_, most = sweep
    title = f"Planned slack: scenarios {least} to {most}, objective {objective}"
    return Panel(title, "small", charts, legend)


def _pens(names: Iterable[str]) -> dict[str, Pen]:
    own = list(names)
    return dict(zip(own, _PENS[: len(own)], strict=True))


def _line(name: str, curve: "pd.Series[float]", pen: Pen) -> Trace:
    points = {"x": _numbers(curve.index), "y": _numbers(curve)}
    return points | {"name": name, "mode": "lines", "line": pen.line(), "cliponaxis": False}


def _numbers(values: Iterable[float]) -> list[float | None]:
    return [None if pd.isna(value) else round(value, 3) for value in values]


def _figure(traces: list[Trace], across: str, up: str) -> dict[str, Any]:
    axis = {"gridcolor": "#e9ecef", "zeroline": False, "fixedrange": True, "automargin": True}
    layout = {
        "xaxis": axis | {"title": {"text": across, "standoff": 6}},
        "yaxis": axis | {"title": {"text": up, "standoff": 6}, "rangemode": "tozero"},
        "margin": {"l": 52, "r": 16, "t": 8, "b": 28},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1c2430"},
        "showlegend": False,
    }
    return {"data": traces, "layout": layout}
