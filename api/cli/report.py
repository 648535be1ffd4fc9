"""`theatre report`, and the tables and files with which `theatre run` ends."""

import json
import math
import sys
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import RESULTS, DbOption, Format, FormatOption, NameArgument, OutOption
from planner.errors import Fault, InputError

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from planner.report.build import Report
    from planner.report.table import ReportTable
    from planner.simulation.campaign import Campaign

_WIDTH = 80
_CHOICE_COLUMNS = ["choice", "late_cases_before", "late_cases_after", "still_overdue", "policy"]
# Short enough for the table to fit that width.
_HEADINGS = {
    "policy": "Policy",
    "cases": "Cases",
    "empty_pct": "Empty\n%",
    "empty_no_demand_pct": "Idle\n%",
    "late_cases": "Late\ncases",
    "weighted_late_cases": "Wtd.\nlate",
    "mean_lateness": "Mean\nlate.",
    "max_lateness": "Max\nlate.",
    "mean_wait": "Mean\nwait",
    "mean_tardiness": "Mean\ntard.",
    "cpu_seconds": "CPU\ns",
    "distance": "Dist.",
    "replications": "Runs",
    "time_limit_weeks": "Time\nlimit",
}
_LEGEND = """\
Means a week, the backlog's weeks included. Idle: empty for want of patients.
Wtd.: weighted by class. Lateness, wait and tardiness are in days.
Dist.: half-days of the schedule changed. The report explains the codes."""


def report(
    name: NameArgument = None,
    out: OutOption = RESULTS,
    margin: Annotated[
        float | None,
        typer.Option(metavar="CASES", help="Late cases a week that a steadier schedule is worth."),
    ] = None,
    db: DbOption = None,
    format: FormatOption = "table",
) -> None:
    """Write the report of a stored campaign, finished or not."""
    from planner.store.campaigns import read_campaign
    from planner.store.database import open_database

    if margin is not None and not 0 <= margin < math.inf:
        raise InputError(Fault(f"The margin is {margin:g}", "Give 0 or more late cases a week"))
    engine = open_database(db, out)
    try:
        publish(engine, read_campaign(engine, name), out, format, margin)
    finally:
        engine.dispose()


def publish(
    engine: "Engine", campaign: "Campaign", out: Path, format: Format, margin: float | None = None
) -> None:
    """Print the performance tables and the answer, and write the report's files to `out`."""
    from planner.files.base.spreadsheet import csv_text
    from planner.report.build import build_report
    from planner.report.saving import report_record, save_report

    built = build_report(engine, campaign, margin)
    save_report(built, out)
    record = report_record(built)
    if format == "table":
        _print_tables(built)
    elif format == "json":
        print(json.dumps(record, indent=2, allow_nan=False))
    elif rows := record["performance"]:
        print(csv_text([list(rows[0]), *(list(row.values()) for row in rows)]), end="")
    sys.stdout.flush()
    written = f"Wrote {out / 'report.html'}, {out / 'report.xlsx'} and {out / 'tables'}/*.csv"
    print(*built.cautions, written, sep="\n", file=sys.stderr)


def _print_tables(built: "Report") -> None:
    """The answer comes last, where a terminal leaves it in view."""
    from planner.report.glossary import setting

    if built.answer is None:
        return
    for table in built.performance.values():
        print(table.title, *table_lines(table, _HEADINGS, ["late_cases"]), "", sep="\n")
    served, choices = built.tables()[:2]
    headline, sentences, command, _ = built.answer
    print(_LEGEND, "", textwrap.fill(setting(built.campaign), _WIDTH), "", sep="\n")
    on_time = [column for column in served.frame if str(column).startswith(("choice", "on_time"))]
    for frame in (served.frame[on_time], served.frame.drop(columns=["policy", *on_time[1:]])):
        print(*table_lines(replace(served, frame=frame)), "", sep="\n")
    print(*table_lines(replace(choices, frame=choices.frame.filter(_CHOICE_COLUMNS))), sep="\n")
    print("", f"{headline}.", "", *(textwrap.fill(s, _WIDTH) for s in sentences), sep="\n")
    print(f"  {command}\n" if command else "")


def table_lines(
    table: "ReportTable", headings: Mapping[str, str] | None = None, intervals: Sequence[str] = ()
) -> list[str]:
    """`headings` replace the table's. Only the columns in `intervals` show their interval."""
    names, columns = table.shown(), []
    tops = [
        headings[name].split("\n") if headings else textwrap.wrap(table.heading(name), 11)
        for name in names
    ]
    for name, top, cells in zip(names, tops, zip(*table.rows(), strict=True), strict=True):
        values = [f"{text} {ci}".strip() if name in intervals else text for text, ci in cells]
        width, above = max(map(len, [*top, *values])), [""] * (max(map(len, tops)) - len(top))
        align = str.ljust if table.is_text(name) else str.rjust
        columns.append([align(cell, width) for cell in (*above, *top, "-" * width, *values)])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
