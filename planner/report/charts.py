"""The report's charts, as Plotly figures in plain data."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from planner.model.policy import Policy
from planner.report.choice import Choice

# From Okabe and Ito's palette. Shapes, dashes and labels repeat what the colours say.
_COLOURS = {"U": "#0072b2", "C": "#e69f00", "R": "#009e73", "F": "#000000"}
_SYMBOLS = {"U": "circle", "C": "diamond", "R": "square", "F": "x"}
_FAMILIES = {"U": "Free (U)", "C": "Constrained (C)", "R": "Reversible (R)", "F": "Fixed (F)"}
_DASHES = ["", "8 3", "2 2", "8 3 2 3", "14 4", "4 6"]
_GREY, _LINE = "#b4bac2", "#cc79a7"

Trace = dict[str, Any]


class Pen(NamedTuple):
    colour: str
    dashes: str = ""
    width: float = 2

    def line(self) -> dict[str, Any]:
        dash = ",".join(f"{length}px" for length in self.dashes.split()) or "solid"
        return {"color": self.colour, "dash": dash, "width": self.width}


class Chart(NamedTuple):
    title: str
    figure: dict[str, Any]


class Panel(NamedTuple):
    """Charts that share a legend. `size` is wide, half or small."""

    title: str
    size: str
    charts: list[Chart]
    legend: dict[str, Pen]


def pens(policies: Sequence[str], featured: Sequence[str]) -> dict[str, Pen]:
    """A colour for each family and dashes within it. Where dashes run out, the rest are grey."""
    families = {policy: Policy.parse(policy).family for policy in policies}
    sizes, used, found = Counter(families.values()), Counter[str](), {}
    for policy, family in families.items():
        if policy in featured or sizes[family] <= len(_DASHES):
            found[policy] = Pen(_COLOURS[family], _DASHES[used[family]])
            used[family] += 1
    return found


def trade_off(choice: Choice) -> Panel:
    ranking = choice.ranking.assign(family=choice.ranking["policy"].str[0])
    front = ranking[ranking["pareto"]]
    traces: list[Trace] = [
        {"x": _numbers(front["distance"]), "y": _numbers(front["late_cases"]), "mode": "lines"}
        | {"line": Pen(_GREY).line() | {"shape": "hv"}, "name": "Pareto front", "hoverinfo": "skip"}
    ]
    for family in (family for family in _FAMILIES if family in set(ranking["family"])):
        own = ranking[ranking["family"] == family]
        traces.append(
            _with_intervals(own, "late_cases", _COLOURS[family])
            | {"x": _numbers(own["distance"]), "text": list(own["policy"]), "mode": "markers"}
            | {"marker": {"color": _COLOURS[family], "symbol": _SYMBOLS[family], "size": 9}}
            | {"hovertemplate": "%{text}: %{y:.1f} late, %{x:.2f} changed<extra></extra>"}
            | {"name": _FAMILIES[family]}
        )
    figure = _figure(traces, "Half-days of the schedule changed a week", "Late cases a week")
    limit = choice.mean(choice.benchmark).mean + choice.margin
    traces.append(
        {"x": [0, max(1.0, ranking["distance"].max())], "y": [limit, limit], "mode": "lines"}
        | {"line": Pen(_LINE, "4 4", 1.5).line(), "hoverinfo": "skip"}
        | {"name": f"Margin: {choice.benchmark} + {choice.margin:g}"}
    )
    # The page places as many of these as fit at its width, the first ones first.
    leading = [*choice.featured, *front["policy"]]
    order = dict.fromkeys([*leading, *ranking["policy"]])
    points = ranking.set_index("policy").loc[list(order)]
    figure["labels"] = [
        {"text": policy, "x": x, "y": y, "bold": policy == choice.steadiest}
        | {"far": policy in leading}
        for policy, x, y in zip(order, points["distance"], points["late_cases"], strict=True)
    ]
    figure["layout"] |= {
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
    }
    figure["layout"]["yaxis"]["rangemode"] = "normal"
    title = f"Changes against late cases: {choice.cell}"
    return Panel(title, "wide", [Chart("Lower and further left is better", figure)], {})


def recovery(
    choice: Choice, curves: pd.DataFrame, lines: Mapping[str, float], styles: dict[str, Pen]
) -> Panel:
    """Figures 2 and 3."""
    charts = []
    for column, title, unit in (
        ("mean_wait", "Waiting time of those on the list", "Days, average discipline"),
        ("late", "Overdue cases on the list", "Cases, average discipline"),
    ):
        traces = _curves(choice.cell.of(curves), column, styles)
        traces.append(
            {"x": [0, int(curves["week"].max())], "y": [float(lines[column])] * 2, "mode": "lines"}
            | {"line": Pen(_LINE).line(), "name": "Normal"}
        )
        charts.append(Chart(title, _figure(traces, "Week", unit)))
    legend = _legend(choice, styles) | {"Normal level": Pen(_LINE)}
    return Panel(f"Recovery: {choice.cell}", "half", charts, legend)


def list_lengths(
    choice: Choice, curves: pd.DataFrame, disciplines: Iterable[str], styles: dict[str, Pen]
) -> Panel:
    own = choice.cell.of(curves)
    charts = [
        Chart(
            code,
            _figure(_curves(own[own["discipline"] == code], "waiting", styles), "Week", "Waiting"),
        )
        for code in disciplines
    ]
    return Panel(
        f"List length by discipline: {choice.cell}", "small", charts, _legend(choice, styles)
    )


def demand(choice: Choice, table: pd.DataFrame, styles: dict[str, Pen]) -> Panel:
    def bars(policy: str, column: str, name: str, colour: str, shape: str = "") -> Trace:
        own = table[table["policy"] == policy]
        pattern = {"shape": shape, "fillmode": "overlay", "fgcolor": "#fff", "solidity": 0.2}
        return {"type": "bar", "x": [escape(code, quote=False) for code in own["discipline"]]} | {
            "y": _numbers(own[column]),
            "name": name,
            "marker": {"color": colour, "pattern": pattern},
        }

    traces = [bars(choice.benchmark, "demand_hours", "Demand", _GREY)] + [
        bars(policy, "capacity_hours", f"Capacity under {policy}", styles[policy].colour, shape)
        for policy, shape in zip(choice.featured, ("", "/", "."), strict=False)
    ]
    figure = _figure(traces, "", "Hours a week")
    figure["layout"]["xaxis"]["type"] = "category"
    figure["layout"] |= {
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
    }
    chart = Chart("Where demand passes capacity, the list grows", figure)
    return Panel(f"Demand against capacity: {choice.cell}", "wide", [chart], {})


def slack(
    objective: str, table: pd.DataFrame, sweep: Mapping[str, int], styles: dict[str, Pen]
) -> Panel:
    rows = (
        table.assign(slack=table["scenario"].map(sweep)).dropna(subset="slack").sort_values("slack")
    )
    drawn = {policy: pen for policy, pen in styles.items() if policy in set(rows["policy"])}
    charts = []
    for column, name, unit in (
        ("overtime_minutes", "Overtime", "Minutes a week"),
        ("cancelled_cases", "Cancellations", "Cases a week"),
        ("late_cases", "Late cases", "Cases a week"),
    ):
        traces = [
            _with_intervals(own := rows[rows["policy"] == policy], column, pen.colour)
            | {
                "x": _numbers(own["slack"]),
                "mode": "lines+markers",
                "line": pen.line(),
                "name": policy,
            }
            for policy, pen in drawn.items()
        ]
        charts.append(Chart(name, _figure(traces, "Slack, minutes a half-day", unit)))
    least, *_, most = sweep
    title = f"Planned slack: scenarios {least} to {most}, objective {objective}"
    return Panel(title, "small", charts, drawn)


def _curves(frame: pd.DataFrame, column: str, styles: dict[str, Pen]) -> list[Trace]:
    traces = [
        {"x": own["week"].tolist(), "y": _numbers(own[column]), "name": policy, "mode": "lines"}
        | {"line": styles.get(str(policy), Pen(_GREY, width=1)).line()}
        for policy, own in frame.groupby("policy", sort=False)
    ]
    return sorted(traces, key=lambda trace: trace["name"] in styles)


def _legend(choice: Choice, styles: dict[str, Pen]) -> dict[str, Pen]:
    present = set(choice.ranking["policy"])
    legend = {policy: pen for policy, pen in styles.items() if policy in present}
    return legend | ({"Other policies": Pen(_GREY, width=1)} if present - legend.keys() else {})


def _with_intervals(frame: pd.DataFrame, column: str, colour: str) -> Trace:
    ci = frame[f"{column}_ci"]
    bars = {"array": _numbers(ci), "visible": bool(ci.notna().any()), "color": colour}
    return {"y": _numbers(frame[column]), "error_y": bars | {"thickness": 1, "width": 2}}


def _numbers(values: "pd.Series[float]") -> list[float | None]:
    return [None if pd.isna(value) else round(value, 3) for value in values]


def _figure(traces: list[Trace], across: str, up: str) -> dict[str, Any]:
    axis = {
        "gridcolor": "#e9ecef",
        "zerolinecolor": "#ced4da",
        "fixedrange": True,
        "automargin": True,
    }
    layout = {
        "xaxis": axis | {"title": {"text": across, "standoff": 6}},
        "yaxis": axis
        | {"title": {"text": up, "standoff": 6}, "rangemode": "tozero", "minallowed": 0},
        "margin": {"l": 52, "r": 12, "t": 8, "b": 42},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1c2430"},
        "showlegend": False,
        "hovermode": "closest",
    }
    return {"data": traces, "layout": layout}
