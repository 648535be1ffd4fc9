"""Find the table in a file: its sheet, its row of headings, and which column holds which field."""

import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice

from planner.data import packaged
from planner.errors import Code, Fault, InputError
from planner.files.base.sheets import Row, Sheet, as_text, read_sheets
from planner.files.base.source import Upload, file_error
from planner.model.fields import FIELDS
from planner.model.list_format import ListFormat
from planner.wording import Option, Sentence, choose_from, folded, quoted, some

_ROWS_SEARCHED = 100
_SMALL_WORDS = re.compile(r"\b(of|the|in|di|del|della|de|da|do|en|em|la)\b")
_UNITS = re.compile(r"\b(min|mins|minutes|minuti|minutos|h|hrs|hours|ore|horas|seconds|slots)\b")
_NUMBER = re.compile(r"\b(n[oºr]?|num|n[uú]mero)\b|#")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


@dataclass(frozen=True)
class ListTable:
    """A sheet with its row of headings, and the column of each field, counted from 0.

    `name` is for messages. `rivals` are the columns that a field could also have come from.
    """

    name: str
    sheet: Sheet
    headings: Row
    columns: Mapping[str, int]
    rivals: Mapping[str, list[int]]

    def heading(self, column: int | None) -> str:
        return as_text(self.headings.at(column))

    def column_headed(self, heading: str) -> int | None:
        return next(iter(_headed(self.headings, heading)), None)

    def no_such_column(self, heading: str, setting: str) -> Fault:
        remedy = choose_from(heading, filter(None, map(as_text, self.headings.cells)))
        return self.fault(f"No column is headed {quoted(heading)}", remedy, "unknown", setting)

    def fault(
        self, cause: str, remedy: str, code: Code, setting: str | None = None, row: int = 0
    ) -> Fault:
        """A fault in the `row`, or else in the headings."""
        return Fault(cause, remedy, self.name, row or self.headings.number, code, setting)

    def warning(self, cause: str, remedy: str, code: Code, setting: str | None = None) -> Fault:
        """A doubt about the list as a whole."""
        return Fault(cause, remedy, self.name, None, code, setting)

    def unread(self, kept: Container[int] = ()) -> list[str]:
        """The headings of the columns that hold no field, and are not `kept`."""
        cells, used = enumerate(self.headings.cells), self.columns.values()
        return [as_text(cell) for at, cell in cells if cell and at not in used and at not in kept]

    def body(self) -> Iterator[Row]:
        return (row for row in self.sheet.rows() if row.number > self.headings.number)

    def heading_faults(self, form: ListFormat) -> Iterator[Fault]:
        for field, heading in form.columns.items():
            if heading and field not in self.columns:
                yield self.no_such_column(heading, field)
        for field, column in self.columns.items():
            for rival in self.rivals[field]:
                # A legend beside the table may repeat a heading, and an empty column sets it apart.
                joined = all(self.headings.cells[min(column, rival) : max(column, rival)])
                if joined and folded(self.heading(rival)) == folded(self.heading(column)):
                    cause = f"Two columns are headed {quoted(self.heading(column))}"
                    yield self.fault(cause, "Rename one", "duplicate", field)


def find_table(file: Upload, form: ListFormat) -> ListTable:
    """The headings are the early row that names the most fields."""
    sheets = read_sheets(file, form.encoding)
    if form.sheet is not None and sheets and sheets[0].title is not None:
        sheets = [_sheet_named(file.name, sheets, form.sheet)]
    else:
        sheets = [sheet for sheet in sheets if not sheet.hidden] or sheets
    tables = [table for sheet in sheets if (table := _table_in(file.name, sheet, form))]
    if not tables:
        named = Option("columns", "Code", "id")
        remedy = Sentence("Head the columns case_id, discipline and so on, or name them: ", named)
        raise file_error(file.name, "No row of known column headings was found", remedy, "missing")
    best = max(tables, key=lambda table: len(table.columns))
    lists = [t for t in tables if len(t.columns) >= min(4, len(best.columns)) and any(t.body())]
    if len(lists) > 1:
        cause = f"Several sheets hold a list: {some(repr(t.sheet.title) for t in lists)}"
        remedy = Sentence("Choose one with ", Option("sheet"))
        raise InputError(Fault(cause, remedy, file.name, None, "ambiguous", "sheet"))
    return lists[0] if lists else best


def _sheet_named(name: str, sheets: list[Sheet], title: str) -> Sheet:
    for spelling in (str, folded):
        for sheet in sheets:
            if spelling(sheet.title or "") == spelling(title):
                return sheet
    remedy = f"Use one of {some((repr(sheet.title) for sheet in sheets), 30)}"
    cause = f"There is no sheet {quoted(title)}"
    raise InputError(Fault(cause, remedy, name, None, "unknown", "sheet"))


def _table_in(name: str, sheet: Sheet, form: ListFormat) -> ListTable | None:
    early = ((row, _candidates(row, form)) for row in islice(sheet.rows(), _ROWS_SEARCHED))
    headings, found = max(early, key=lambda pair: len(pair[1]), default=(Row(0, []), {}))
    # One match may be a patient's row, whose cells must not be shown as headings.
    if len(found) < 2:
        return None
    return ListTable(
        f"{name}, sheet {sheet.title}" if sheet.title else name,
        sheet,
        headings,
        {field: columns[0] for field, columns in found.items()},
        {field: columns[1:] for field, columns in found.items()},
    )


def _candidates(row: Row, form: ListFormat) -> dict[str, list[int]]:
    """Each field's possible columns, the likeliest first."""
    stated = {field: _headed(row, heading) for field, heading in form.columns.items() if heading}
    found = {field: columns for field, columns in stated.items() if columns}
    taken = {column for columns in found.values() for column in columns}
    recognised = sorted(
        (match, column)
        for column, cell in enumerate(row.cells)
        if isinstance(cell, str) and column not in taken and (match := _recognised(cell[:100]))
    )
    for (_, field), column in recognised:
        if field not in form.columns:
            found.setdefault(field, []).append(column)
    return found


def _headed(row: Row, heading: str) -> list[int]:
    texts = list(map(as_text, row.cells))
    exact = [at for at, text in enumerate(texts) if text == heading]
    alike = [at for at, text in enumerate(texts) if text and folded(text) == folded(heading)]
    return exact or alike


@lru_cache(maxsize=4096)
def _recognised(heading: str) -> tuple[int, str] | None:
    words = _words(heading)
    bare = _BRACKETS.sub(" ", words)
    forms = (words, bare, _UNITS.sub(" ", bare))
    return next(filter(None, (_known().get(_key(form)) for form in forms)), None)


def _words(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).lower()


def _key(words: str) -> str:
    return folded(_NUMBER.sub("number", _SMALL_WORDS.sub(" ", words)))


@cache
def _known() -> dict[str, tuple[int, str]]:
    """Each usual heading's rank and field."""
    usual = packaged("headings.toml")
    return {
        _key(heading): (rank, field)
        for field in FIELDS
        for rank, heading in enumerate(usual.get(field, [field.replace("_", " ")]))
    }
