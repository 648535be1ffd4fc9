"""Text files and workbooks as rows of cells, however they were saved."""

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from typing import Any, NamedTuple

from planner.errors import Fault, InputError
from planner.files.base.source import Upload, file_error
from planner.files.base.spreadsheet import unguarded
from planner.files.base.text import decoded, tidy
from planner.files.base.workbooks.tab import EPOCH, FIRST_ROUNDED, Merge, Tab, too_many_rows
from planner.limits import MAX_CELL_CHARACTERS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES

#: Text is tidied, and an empty cell is "". Only a workbook has the other kinds.
Cell = str | dt.date | dt.timedelta

_SEPARATORS = ",;\t|"
#: A cell ends at two spaces, as in aligned columns, or else at one.
_SPACED_CELLS = re.compile(r"\S+(?: \S+)*"), re.compile(r'"[^"]*"|\S+')
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a gzip archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AS = "Save it as .xlsx or CSV"


class Row(NamedTuple):
    """`number` is the row that a spreadsheet would show.

    `clipped` says that it has more, past the columns that are read. `merged` are the columns in
    which it shares the cell of a row above.
    """

    number: int
    cells: list[Cell]
    clipped: bool = False
    merged: tuple[int, ...] = ()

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
    if file.data.startswith((_ZIP, _XLS)):
        with _unpacking(file.name):
            return [
                Sheet(tab.title, partial(_tab_rows, file.name, tab), None, tab.hidden, tab.epoch)
                for tab in _tabs(file)
            ]
    return [_delimited(file, encoding)]


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, dt.timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return str(cell.date() if isinstance(cell, dt.datetime) else cell)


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
            raise too_many_rows(file.name)
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = stated[1] if stated and stated[1] not in '" ' else _separator(text)
    if not stated and (gap := _gap(text)):
        return Sheet(None, partial(_spaced_rows, file.name, text, *gap), guessed)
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


def _gap(text: str) -> tuple[re.Pattern[str], int] | None:
    """If only spaces part the cells: the pattern of a cell, and how many of them a row has."""
    lines = [line for line in text[:100_000].split("\n")[:200] if line.strip()]
    for cell in _SPACED_CELLS:
        widths = [len(cell.findall(line)) for line in lines]
        width, count = Counter(widths).most_common(1)[0] if lines else (0, 0)
        if width > 2 and count > len(lines) / 2:
            bare = (re.sub(r'"[^"]*"', "", line) for line in lines[: widths.index(width) + 1])
            if all(sum(map(line.count, _SEPARATORS)) < 2 for line in bare):
                return cell, width
    return None


def _spaced_rows(name: str, text: str, cell: re.Pattern[str], width: int) -> Iterator[Row]:
    """Spaces cannot show which cell is empty, so every row of the table must be full."""
    begun = False
    for number, line in enumerate(text.split("\n"), 1):
        cells: list[Cell] = [tidy(found.strip('"')) for found in cell.findall(line)]
        if begun and len(cells) not in (0, 1, width):
            cause = f"Spaces part this row into {len(cells)} cells, and the others into {width}"
            remedy = 'Put quotes around a cell that holds a space, and write "" for an empty one'
            raise InputError(Fault(cause, remedy, name, number, "ambiguous"))
        begun = begun or len(cells) == width
        if any(cells):
            yield Row(number, cells[:MAX_COLUMNS], any(cells[MAX_COLUMNS:]))


def _delimited_rows(name: str, text: str, separator: str) -> Iterator[Row]:
    number, cleaned = 0, lru_cache(8192)(_cleaned)
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for number, raw in enumerate(reader, 1):
            if reader.line_num > number and _swallows_rows(raw, separator):
                raise _unclosed(name, number)
            if any(raw) and any(cells := [*map(cleaned, raw[:MAX_COLUMNS])]):
                yield Row(number, cells, any(raw[MAX_COLUMNS:]))
    except csv.Error:
        raise _too_long(name, number + 1, "Shorten it, or close its quotation mark") from None


def _too_long(name: str, row: int, remedy: str) -> InputError:
    cause = f"A cell is longer than the limit of {MAX_CELL_CHARACTERS:,} characters"
    return InputError(Fault(cause, remedy, name, row, "too-large"))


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


def _cleaned(cell: str) -> Cell:
    """Tidy, and undo the two ways in which exports keep a spreadsheet from changing text."""
    if cell.isascii() and cell.isalnum():
        return cell
    text = tidy(cell)
    return text[2:-1] if text.startswith('="') and text.endswith('"') else unguarded(text)


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    """A damaged workbook can raise nearly anything, from zipfile, the XML parser or a library."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = "This is not a workbook, or it is damaged or locked by a password"
        raise file_error(name, cause, f"{_SAVE_AS} again") from error


def _tabs(file: Upload) -> list[Tab]:
    from planner.files.base.workbooks import ods, xls, xlsx

    if file.data.startswith(_XLS):
        return xls.tabs(file)
    archive = zipfile.ZipFile(io.BytesIO(file.data))
    # Before any XML is parsed. zipfile never unpacks more than the size that an entry states.
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        cause = f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB"
        raise file_error(file.name, cause, "Save the list's sheet alone, or as CSV", "too-large")
    return ods.tabs(file) if "content.xml" in archive.namelist() else xlsx.tabs(file)


def _tab_rows(name: str, tab: Tab) -> Iterator[Row]:
    """The guard is lifted between batches, so that it never covers the caller's code."""
    rows = _unmerged(_filled_rows(name, tab), tab.merges)
    while True:
        with _unpacking(name):
            batch = list(islice(rows, 64))
        if not batch:
            return
        yield from batch


def _filled_rows(name: str, tab: Tab) -> Iterator[Row]:
    as_cell = lru_cache(8192, typed=True)(_value)
    for number, values in tab.rows():
        cells = list(map(as_cell, values[:MAX_COLUMNS]))
        for cell in cells:
            if isinstance(cell, str) and len(cell) > MAX_CELL_CHARACTERS:
                raise _too_long(name, number, "Shorten it")
        if any(cells):
            yield Row(number, cells, any(values[MAX_COLUMNS:]))


def _unmerged(rows: Iterator[Row], merges: Sequence[Merge]) -> Iterator[Row]:
    """A merged cell holds for each of its rows, but only its first column, as a title does."""
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        starting.setdefault(merge.first_row, []).append(merge)
    carried: list[tuple[Merge, Cell]] = []
    for row in rows:
        if carried := [(merge, cell) for merge, cell in carried if merge.last_row >= row.number]:
            for merge, cell in carried:
                row.cells.extend([""] * (merge.column + 1 - len(row.cells)))
                row.cells[merge.column] = cell
            row = row._replace(merged=tuple(merge.column for merge, _ in carried))
        for merge in starting.get(row.number, ()):
            if (cell := row.at(merge.column)) != "":
                carried.append((merge, cell))
        yield row


def _value(value: Any) -> Cell:
    match value:
        case None:
            return ""
        case bool(truth):
            return str(truth).upper()
        case int(number) | float(number) if abs(number) >= FIRST_ROUNDED:
            return f"{number:.14E}"
        case int(number) | float(number):
            return str(int(number)) if number % 1 == 0 else f"{number:.15g}"
        case dt.datetime() as moment:
            return moment if moment.time() != dt.time() else moment.date()
        case dt.time() as time:
            return dt.timedelta(hours=time.hour, minutes=time.minute, seconds=time.second)
        case dt.date() | dt.timedelta():
            return value
    return tidy(str(value).replace("_x000D_", " "))
