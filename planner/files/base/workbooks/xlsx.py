"""Excel's .xlsx.

openpyxl's streaming sheets hide merged cells, and formulas without a value. So its row parser,
which it does not promise, is driven from here.
"""

import io
import re
from collections.abc import Iterator
from functools import cache, partial
from typing import Any
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse as guarded_iterparse
from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, ROW_TAG, VALUE_TAG, WorkSheetParser

from planner.files.base.source import Upload
from planner.files.base.workbooks.tab import UNSAVED, Merge, Tab, padded, too_many_rows
from planner.limits import MAX_ROWS

_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
_LONGEST_MERGE_TAG = 60


def tabs(file: Upload) -> list[Tab]:
    archive = ZipFile(io.BytesIO(file.data))
    merges = cache(partial(_scan, file.name, archive))
    # Before openpyxl, which may parse a whole sheet to learn its size.
    for path in archive.namelist():
        if "worksheets/" in path:
            merges(path)
    book: Any = load_workbook(io.BytesIO(file.data), read_only=True, keep_links=False)
    # Some programs write 0 for each formula, and ask the spreadsheet to calculate it on opening.
    uncalculated = "xl/workbook.xml" in archive.namelist() and any(
        b'fullCalcOnLoad="1"' in chunk for chunk in _chunks(archive, "xl/workbook.xml")
    )
    return [
        Tab(
            sheet.title,
            sheet.sheet_state != "visible",
            partial(_rows, archive, sheet, uncalculated),
            merges(sheet._worksheet_path),
            book.epoch.date(),
        )
        for sheet in book.worksheets
    ]


def _scan(name: str, archive: ZipFile, path: str) -> list[Merge]:
    """Without parsing: refuse too many rows, and find the merges, which are stored after them."""
    filled, ranges, tail = 0, set[bytes](), b""
    for chunk in _chunks(archive, path):
        rows = chunk.split(b"</row>")[:-1]
        filled += sum(b"</v>" in row or b"</is>" in row for row in rows)
        if filled > MAX_ROWS:
            raise too_many_rows(name)
        ranges.update(_MERGE.findall(tail + chunk))
        tail = chunk[-_LONGEST_MERGE_TAG:]
    corners: list[Any] = [range_boundaries(cells.decode()) for cells in sorted(ranges)]
    return [Merge(top, bottom, left - 1) for left, top, _, bottom in corners]


def _rows(archive: ZipFile, sheet: Any, uncalculated: bool) -> Iterator[tuple[int, list[Any]]]:
    book = sheet.parent
    parser: Any = WorkSheetParser(
        io.BytesIO(),
        sheet._shared_strings,
        data_only=True,
        epoch=book.epoch,
        date_formats=book._date_formats,
        timedelta_formats=book._timedelta_formats,
    )

    @cache
    def number_format(style: int) -> str:
        return ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format or ""

    for row in _row_elements(archive, sheet._worksheet_path):
        number, cells = parser.parse_row(row)
        values: dict[int, Any] = {}
        for cell, element in zip(cells, row, strict=True):
            value = cell["value"]
            if element.find(FORMULA_TAG) is not None and _is_unsaved(element, uncalculated):
                value = UNSAVED
            elif cell["data_type"] == "n" and value is not None:
                value = padded(value, number_format(cell["style_id"] or 0))
            if value is not None:
                values[cell["column"]] = value
        yield number, [values.get(column) for column in range(1, max(values, default=0) + 1)]


def _chunks(archive: ZipFile, path: str) -> Iterator[bytes]:
    with archive.open(path) as xml:
        yield from iter(partial(xml.read, 2**20), b"")


def _row_elements(archive: ZipFile, path: str) -> Iterator[Element]:
    """Entities are declared before any element, so only that part needs the slow, safe parser."""
    with archive.open(path) as xml:
        next(guarded_iterparse(xml, ["start"]))
    with archive.open(path) as xml:
        for _, element in iterparse(xml):
            if element.tag == ROW_TAG:
                yield element
                element.clear()


def _is_unsaved(formula_cell: Element, uncalculated: bool) -> bool:
    """A formula that gave empty text has an empty value too, but is marked as text."""
    saved = formula_cell.findtext(VALUE_TAG)
    if saved is None:
        return formula_cell.get("t") != "inlineStr"
    if not saved:
        return formula_cell.get("t") != "str"
    return uncalculated and saved == "0"
