"""CSV, TSV and XLSX files as rows of cells, however they were saved."""

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from planner.errors import Fault, InputError
from planner.files.base.source import Upload, file_error
from planner.files.base.spreadsheet import unguarded
from planner.files.base.text import decoded, tidy
from planner.limits import MAX_CASES, MAX_COLUMNS, MAX_UNPACKED_BYTES

#: Text is tidied, and an empty cell is "". Only a workbook has the other kinds.
Cell = str | dt.date | dt.timedelta

#: Room for titles and notes around the longest list.
MAX_ROWS = MAX_CASES + 1_000
#: The date that a spreadsheet numbers 0, unless it is from an old Mac.
EPOCH = dt.date(1899, 12, 30)
_EXCEL_ROWS = 2**20
_SEPARATORS = ",;\t|"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one locked by a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a gzip archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_SAVE_AS = "Save it as .xlsx or CSV"


class Row(NamedTuple):
    """`number` is the row that a spreadsheet would show."""

    number: int
    cells: list[Cell]

    def at(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """`rows` reads those that are not empty, anew on each call. A CSV file has no title."""

    title: str | None
    rows: Callable[[], Iterator[Row]]
    guessed_encoding: str | None = None
    hidden: bool = False
    epoch: dt.date = EPOCH


def read_sheets(file: Upload, encoding: str | None = None) -> list[Sheet]:
    """The content decides the format, since exports are often misnamed."""
    for mark, what in _OTHER_FORMATS.items():
        if file.data.startswith(mark):
            raise file_error(file.name, f"This is {what}", _SAVE_AS)
    return _workbook(file) if file.data.startswith(b"PK\x03\x04") else [_delimited(file, encoding)]


def as_text(cell: Cell) -> str:
    if isinstance(cell, dt.timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return str(cell)


def _too_many_rows(name: str) -> InputError:
    cause = f"The file has more rows than the limit of {MAX_CASES:,}"
    return file_error(name, cause, "Export only the cases that are waiting", "too-large")


def _delimited(file: Upload, encoding: str | None) -> Sheet:
    text, guessed = decoded(file, encoding)
    text = re.sub("\r\n?", "\n", text.replace("\0", ""))
    if not text.strip():
        raise file_error(file.name, "The file is empty", "Export it again")
    if re.match(r"\s*<(!doctype|html|table|\?xml)", text[:1000], re.IGNORECASE):
        raise file_error(file.name, "This is a web page or XML", _SAVE_AS)
    if text.count("\n") > MAX_ROWS:
        filled = re.finditer(r'(?m)^[\t ,;|"]*+[^\n]', text)
        if next(islice(filled, MAX_ROWS, None), None):
            raise _too_many_rows(file.name)
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = stated[1] if stated and stated[1] not in '" ' else _separator(text)
    return Sheet(None, partial(_delimited_rows, file.name, text, separator), guessed)


def _separator(text: str) -> str:
    """The one that splits the most lines into the same number of cells, and into the most."""
    lines = text[:100_000].split("\n")[:200]

    def evidence(separator: str) -> int:
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0
        widths = Counter(map(len, rows))
        return max(count * (width - 1) for width, count in widths.items())

    return max(_SEPARATORS, key=evidence)


def _delimited_rows(name: str, text: str, separator: str) -> Iterator[Row]:
    number = 0
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for number, raw in enumerate(reader, 1):
            if reader.line_num > number and _swallows_rows(raw, separator):
                raise _unclosed(name, number)
            if any(raw) and any(cells := [_unwrapped(tidy(cell)) for cell in raw[:MAX_COLUMNS]]):
                yield Row(number, list(cells))
    except csv.Error:
        raise _unclosed(name, number + 1) from None


def _unclosed(name: str, row: int) -> InputError:
    cause = "A quotation mark opens a cell and is not closed"
    return InputError(Fault(cause, "Close or remove it", name, row, "unreadable"))


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what look like the table's next rows."""
    least = max(3, len(cells) - 2)
    return any(
        line.count(separator) >= least and line.count(f"{separator} ") < line.count(separator) / 2
        for cell in cells
        for line in cell.split("\n")[1:]
    )


def _unwrapped(text: str) -> str:
    """Undo the two ways in which exports keep a spreadsheet from changing text."""
    return text[2:-1] if text.startswith('="') and text.endswith('"') else unguarded(text)


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    """A damaged workbook can raise nearly anything, from zipfile, the XML parser or openpyxl."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = "This is not an .xlsx workbook, or it is damaged"
        raise file_error(name, cause, f"{_SAVE_AS} again") from error


def _workbook(file: Upload) -> list[Sheet]:
    from openpyxl import load_workbook

    with _unpacking(file.name):
        _refuse_if_huge(file)
        data = io.BytesIO(file.data)
        book = load_workbook(data, read_only=True, data_only=True, keep_links=False)
        rows, epoch = partial(_workbook_rows, file.name), book.epoch.date()
        return [
            Sheet(sheet.title, partial(rows, sheet), None, sheet.sheet_state != "visible", epoch)
            for sheet in book.worksheets
        ]


def _refuse_if_huge(file: Upload) -> None:
    """Before any XML is parsed. zipfile never unpacks more than the size that an entry states."""
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            cause = f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB"
            raise file_error(file.name, cause, "Save its sheet alone, or as CSV", "too-large")
        for entry in archive.infolist():
            if "worksheets/" in entry.filename:
                with archive.open(entry) as xml:
                    filled = 0
                    for chunk in iter(partial(xml.read, 2**20), b""):
                        rows = chunk.split(b"</row>")[:-1]
                        filled += sum(b"</v>" in row or b"</is>" in row for row in rows)
                        if filled > MAX_ROWS:
                            raise _too_many_rows(file.name)


def _workbook_rows(name: str, sheet: Any) -> Iterator[Row]:
    # Exporters often state a wrong size, and openpyxl would stop there.
    sheet.reset_dimensions()
    numbered = enumerate(islice(sheet.iter_rows(), _EXCEL_ROWS), 1)
    while True:
        with _unpacking(name):
            rows = [Row(n, list(map(_value, raw[:MAX_COLUMNS]))) for n, raw in islice(numbered, 64)]
        if not rows:
            return
        yield from (row for row in rows if any(row.cells))


def _value(cell: Any) -> Cell:
    """A number becomes the text that the sheet shows, where its format pads it with zeros."""
    match cell.value:
        case None:
            return ""
        case bool(truth):
            return str(truth).upper()
        case int(number) | float(number):
            if number % 1 == 0:
                padded = set(cell.number_format or "") == {"0"}
                return str(int(number)).zfill(len(cell.number_format) if padded else 0)
            return f"{number:.15g}"
        case dt.datetime() as moment:
            return moment.date()
        case dt.time() as time:
            return dt.timedelta(hours=time.hour, minutes=time.minute, seconds=time.second)
        case dt.date() | dt.timedelta() as value:
            return value
    return tidy(str(cell.value).replace("_x000D_", " "))
