"""Write CSV and XLSX in which users' text stays text, whatever it looks like."""

import csv
import datetime as dt
import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

Rows = Iterable[Sequence[Any]]

# What a spreadsheet would run. Leading apostrophes count, so that guarding can be undone exactly.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TITLE = 31


def csv_text(rows: Rows) -> str:
    """Text that would open as a formula gets a leading apostrophe, which our reader removes."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_guarded, row) for row in rows)
    return out.getvalue()


def _guarded(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return _present(value)


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _present(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def put(sheet: "Worksheet", row: int, column: int, value: Any) -> "Cell":
    """Set a cell. Text is marked as text, so that it is still text after someone edits it."""
    cell: Cell = sheet.cell(row, column)  # type: ignore[assignment]
    if isinstance(value, str):
        cell.value = _NOT_XML.sub("", value)
        cell.data_type, cell.number_format = "s", "@"
    else:
        cell.value = _present(value)
        if isinstance(value, dt.time):
            cell.number_format = "hh:mm"
    return cell


def new_workbook() -> "Workbook":
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    return book


def saved(book: "Workbook") -> bytes:
    """Made in memory: openpyxl's own writer would pass patients' rows through temporary files."""
    from openpyxl.worksheet._writer import WorksheetWriter
    from openpyxl.writer.excel import ExcelWriter

    out = io.BytesIO()
    archive = zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED)

    class InMemory(ExcelWriter):
        def write_worksheet(self, ws: Any) -> None:
            writer = WorksheetWriter(ws, io.BytesIO())
            writer.write()
            archive.writestr(ws.path[1:], writer.read())
            self.manifest.append(ws)

    InMemory(book, archive).save()
    return out.getvalue()


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """A plain sheet for each table, whose first row is its heading."""
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = new_workbook()
    for title, rows in sheets.items():
        # openpyxl numbers a title that is taken, and needs the room to do so.
        sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\']", " ", title)[: _LONGEST_TITLE - 2])
        widths: dict[int, int] = {}
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = put(sheet, number, column, value)
                shown = 10 if isinstance(value, float) else len(str(value))
                widths[column] = max(widths.get(column, 8), min(shown, 50))
                if number == 1:
                    cell.font = Font(name="Calibri", size=11, bold=True)
        for column, width in widths.items():
            sheet.column_dimensions[get_column_letter(column)].width = width + 2
        sheet.freeze_panes = "A2"
    return saved(book)
