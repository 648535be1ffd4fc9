"""`theatre report`, and the tables and files with which `theatre run` ends."""

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import RESULTS, DbOption, Format, FormatOption, NameArgument, OutOption
from planner.errors import Fault, InputError

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from planner.report.build import Report
    from planner.report.table import Table
    from planner.simulation.campaign import Campaign

# Short enough for the table to fit 80 columns.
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
Means a week. Idle: empty for want of patients. Wtd.: weighted by class.
Lateness, wait and tardiness are in days. Dist.: half-days of the schedule changed."""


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
    """Print the performance tables and the findings, and write the report's files to `out`."""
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
    for table in built.performance.values():
        print(table.title, *_lines(table), "", sep="\n")
    if built.performance:
        print(_LEGEND, "", *built.verdict, "", *built.findings, sep="\n")


def _lines(table: "Table") -> list[str]:
    """Only the late cases show their interval; the page and the files have them all."""
    names, columns = table.shown(), []
    for name, cells in zip(names, zip(*table.rows(), strict=True), strict=True):
        values = [f"{text} {ci}".strip() if name == "late_cases" else text for text, ci in cells]
        top, _, bottom = _HEADINGS[name].rpartition("\n")
        width = max(map(len, [top, bottom, *values]))
        align = str.ljust if table.is_text(name) else str.rjust
        columns.append([align(cell, width) for cell in (top, bottom, "-" * width, *values)])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
