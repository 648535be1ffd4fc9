"""Excel's older .xls."""

import datetime as dt
import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from planner.files.base.source import Upload
from planner.files.base.workbooks.tab import UNSAVED, Merge, Tab, padded

#: The record in which xlwt names no author. It saves every formula with empty text as its value.
_WRITTEN_BY_XLWT = b"\x5c\x00\x70\x00None    "


def tabs(file: Upload) -> list[Tab]:
    book = xlrd.open_workbook(
        file_contents=file.data,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        # Some exporters' files have a harmless flaw in their container, which Excel accepts.
        ignore_workbook_corruption=True,
    )
    epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
    return [
        Tab(
            sheet.name,
            sheet.visibility != 0,
            partial(_rows, sheet, epoch, _WRITTEN_BY_XLWT in file.data),
            [Merge(top + 1, bottom, left) for top, bottom, left, _ in sheet.merged_cells],
            epoch.date(),
        )
        for sheet in book.sheets()
    ]


def _rows(sheet: Any, epoch: dt.datetime, uncalculated: bool) -> Iterator[tuple[int, list[Any]]]:
    book = sheet.book
    formats = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
    for row in range(sheet.nrows):
        values = sheet.row_values(row)
        for column, kind in enumerate(sheet.row_types(row)):
            value = values[column]
            if kind == xlrd.XL_CELL_NUMBER:
                value = padded(value, formats[sheet.cell_xf_index(row, column)])
            elif kind == xlrd.XL_CELL_DATE:
                value = _date_or_time(value, formats[sheet.cell_xf_index(row, column)], epoch)
            elif kind == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            elif kind == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code.get(value, "#VALUE!")
            elif kind == xlrd.XL_CELL_TEXT and not value and uncalculated:
                value = UNSAVED
            values[column] = value
        yield row + 1, values


def _date_or_time(serial: float, number_format: str, epoch: dt.datetime) -> Any:
    try:
        return from_excel(serial, epoch, timedelta=is_timedelta_format(number_format))
    except (OverflowError, ValueError):
        return "#VALUE!"
