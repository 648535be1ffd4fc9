"""A table of the report: its figures, and how a reader is shown them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

#: Each column's heading and decimals.
_COLUMNS: dict[str, tuple[str, int]] = {
    "cases": ("Cases a week", 1),
    "empty_pct": ("Time empty, %", 2),
    "empty_no_demand_pct": ("Empty for want of patients, %", 2),
    "late_cases": ("Late cases a week", 1),
    "weighted_late_cases": ("Weighted late cases", 1),
    "mean_lateness": ("Mean lateness, days", 1),
    "max_lateness": ("Max lateness, days", 1),
    "mean_wait": ("Mean wait, days", 1),
    "mean_tardiness": ("Mean tardiness, days", 1),
    "cpu_seconds": ("CPU seconds", 2),
    "distance": ("Half-days changed a week", 2),
    "time_limit_weeks": ("Weeks at the time limit", 0),
    "still_waiting": ("Still waiting at the end", 0),
    "still_overdue": ("Of those, overdue", 0),
    "missed_due_dates": ("Missed due dates a week", 1),
    "pareto": ("On the Pareto front", 0),
    "overtime_minutes": ("Overtime, minutes a week", 0),
    "overrun_pct": ("Sessions that overrun, %", 1),
    "cancelled_cases": ("Cancelled a week", 1),
    "demand_hours": ("Demand, hours a week", 1),
    "capacity_hours": ("Session hours a week", 1),
    "booked_hours": ("Booked, hours a week", 1),
    "weeks": ("Weeks stored", 0),
    "replication": ("Replication", 0),
    "replications": ("Replications", 0),
}


@dataclass(frozen=True, eq=False)
class ReportTable:
    """`name` names its file. A column `x_ci` holds half the width of the 95% interval of `x`."""

    name: str
    title: str
    frame: pd.DataFrame
    note: str = ""
    #: Headings and decimals beyond the usual ones.
    columns: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    #: What stands for a missing value.
    blank: str = "-"
    #: The first cell of the row to stress.
    chosen: str | None = None

    def heading(self, column: str) -> str:
        if column.endswith("_ci") and column.removesuffix("_ci") in self.frame:
            return f"{self.heading(column.removesuffix('_ci'))}: ± (95%)"
        return self._described(column)[0]

    def decimals(self, column: str) -> int:
        return self._described(column.removesuffix("_ci"))[1]

    def _described(self, column: str) -> tuple[str, int]:
        if described := self.columns.get(column) or _COLUMNS.get(column):
            return described
        if column.endswith("_diff"):
            heading, decimals = self._described(column.removesuffix("_diff"))
            return f"Difference in {heading[0].lower()}{heading[1:]}", decimals
        return column.replace("_", " ").capitalize(), 1

    def shown(self) -> list[str]:
        """The columns on display. Counts show only where they say something."""
        quiet = {f"{column}_ci" for column in self.frame}
        if "replications" in self.frame and self.frame["replications"].nunique() < 2:
            quiet.add("replications")
        if "verdict" in self.frame and self.frame["replications"].max() < 2:
            quiet.add("verdict")
        if "time_limit_weeks" in self.frame and not self.frame["time_limit_weeks"].any():
            quiet.add("time_limit_weeks")
        return [column for column in self.frame.columns if column not in quiet]

    def is_text(self, column: str) -> bool:
        return self.frame[column].dtype.kind not in "iuf"

    def rows(self) -> list[list[tuple[str, str]]]:
        """Each shown cell as text, and its interval as text or empty."""
        shown = self.shown()
        return [[self._cell(row, c) for c in shown] for row in self.frame.to_dict("records")]

    def _cell(self, row: Mapping[Any, Any], column: str) -> tuple[str, str]:
        value, ci, decimals = row[column], row.get(f"{column}_ci"), self.decimals(column)
        if isinstance(value, bool | str):
            return value if isinstance(value, str) else "yes" if value else "no", ""
        if pd.isna(value):
            return self.blank, ""
        sign = "+" if column.endswith("_diff") and round(value, decimals) else ""
        return f"{value:{sign}z,.{decimals}f}", f"± {ci:,.{decimals}f}" if ci and ci > 0 else ""
