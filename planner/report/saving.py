"""The report's files: the page, a workbook, and a CSV file for each table."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from planner.files.base.source import save
from planner.files.base.spreadsheet import csv_text, workbook_bytes
from planner.report.build import Report
from planner.report.cautions import reading_notes
from planner.report.page import report_html
from planner.report.table import ReportTable

_INDEX = "index.csv"


def save_report(report: Report, out: Path) -> None:
    """Write `report.html`, `report.xlsx` and `tables/` in the folder `out`."""
    save(out / "report.html", report_html(report))
    folder, tables = out / "tables", _by_file(report)
    # An earlier report's tables would pass for this one's. Only files that it listed are removed.
    for stale in _listed_in(folder) - tables.keys():
        (folder / stale).unlink(missing_ok=True)
    index = [(name, report.campaign.name, table.title) for name, table in tables.items()]
    save(folder / _INDEX, csv_text([("file", "campaign", "title"), *index]))
    for name, table in tables.items():
        save(folder / name, csv_text([list(table.frame.columns), *_values(table)]))
    save(out / "report.xlsx", report_xlsx(report))


def report_xlsx(report: Report) -> bytes:
    """The findings and a list of contents, then a sheet for each table of the page."""
    tables = [table for table in report.tables() if table not in report.appendix]
    sentences = [*report.sentences(), *_cautions(report)]
    sheets: dict[str, list[list[Any]]] = {
        "Findings": [[report.campaign.name], *([sentence] for sentence in sentences)],
        "Contents": [["Sheet", "Table", "Note"]],
    }
    for number, table in enumerate(tables, 1):
        sheets["Contents"].append([number, table.title, table.note])
        headings = [table.heading(column) for column in table.frame.columns]
        sheets[f"{number} {_plain(table.name)}"] = [headings, *_values(table)]
    return workbook_bytes(sheets)


def report_record(report: Report) -> dict[str, Any]:
    """The sentences and the performance tables, in JSON's types."""
    return {
        "campaign": report.campaign.name,
        "complete": report.complete,
        "cautions": _cautions(report),
        "packages": report.campaign.packages,
        "findings": report.sentences(),
        "performance": [
            conditions._asdict() | {str(key): None if pd.isna(v) else v for key, v in row.items()}
            for conditions, table in report.performance.items()
            for row in table.frame.to_dict("records")
        ],
    }


def _cautions(report: Report) -> list[str]:
    return [*report.cautions, *reading_notes(report.campaign)]


def _values(table: ReportTable) -> Iterator[list[Any]]:
    return map(list, table.frame.itertuples(index=False, name=None))


def _plain(name: str) -> str:
    """Names hold the user's words for scenarios and disciplines, which may be anything."""
    return re.sub(r"[^\w-]+", "_", name, flags=re.ASCII)[:100]


def _by_file(report: Report) -> dict[str, ReportTable]:
    found: dict[str, ReportTable] = {}
    taken = set[str]()
    for table in report.tables():
        stem, number = _plain(table.name), 1
        # Some file systems cannot tell names apart by letter case.
        while stem.lower() in taken:
            stem = f"{_plain(table.name)}-{(number := number + 1)}"
        taken.add(stem.lower())
        found[f"{stem}.csv"] = table
    return found


def _listed_in(folder: Path) -> set[str]:
    try:
        with (folder / _INDEX).open(encoding="utf-8", errors="replace", newline="") as file:
            heading, *rows = csv.reader(file)
    except (OSError, ValueError, csv.Error):
        return set()
    names = (row[0] for row in rows if row and heading == ["file", "campaign", "title"])
    return {name for name in names if re.fullmatch(r"[\w-]+\.csv", name)}
