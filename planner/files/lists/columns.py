"""Find the table in a file: its sheet, its row of headings, and which column holds which field."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

from planner.errors import Code, Fault, InputError
from planner.files.base.sheets import Cell, Row, Sheet, as_text, read_sheets
from planner.files.base.source import Upload, file_error
from planner.files.lists import content
from planner.files.lists.headings import (
    Match,
    counts_patients,
    is_patients_number,
    kinds_of_word,
    matches,
    times_the_knife,
    times_the_room,
    usual_match,
)
from planner.limits import MAX_COLUMNS
from planner.model.fields import FIELDS, LOGGED, WAITING
from planner.model.list_format import ListFormat
from planner.wording import Option, Sentence, choose_from, folded, joined, quoted, some

_ROWS_SEARCHED = 100
_ROWS_SAMPLED = 200
_LONGEST_HEADING = 200
#: The fields by which a list is told from the other tables of a workbook.
_MAIN = {*list(FIELDS)[:5], *WAITING, "procedure"}
#: The kinds of field that a list often has twice, as a code and as a name. The first is read.
_ANY_WILL_DO = ("id", "text", "time", "surgeon")


@dataclass(frozen=True)
class ListTable:
    """A sheet with its row of headings, and the column of each field, counted from 0.

    `name` is for messages. `rivals` are the columns that a field could also have come from, and
    `unsure` the fields that were left unread because several columns suit them equally. `sample`
    holds the first rows. A list without headings has its columns' numbers in their place.
    """

    name: str
    sheet: Sheet
    headings: Row
    columns: Mapping[str, int]
    rivals: Mapping[str, list[int]]
    unsure: Mapping[str, list[int]]
    sample: Sequence[Row]

    def heading(self, column: int | None) -> str:
        return as_text(self.headings.at(column))

    def column_headed(self, heading: str) -> int | None:
        found = _headed(self.headings, heading) or _numbered(self.headings, heading)
        return next(iter(found), None)

    def no_such_column(self, heading: str, setting: str) -> Fault:
        remedy = choose_from(heading, filter(None, map(as_text, self.headings.cells)))
        return self.fault(f"No column is headed {quoted(heading)}", remedy, "unknown", setting)

    def fault(
        self, cause: str, remedy: str, code: Code, setting: str | None = None, row: int = 0
    ) -> Fault:
        """A fault in the `row`, or else in the headings."""
        return Fault(cause, remedy, self.name, row or self.headings.number or None, code, setting)

    def warning(self, cause: str, remedy: str, code: Code, setting: str | None = None) -> Fault:
        """A doubt about the list as a whole."""
        return Fault(cause, remedy, self.name, None, code, setting)

    def unread(self) -> dict[int, str]:
        """The heading of each column that holds no field."""
        cells, used = enumerate(self.headings.cells), self.columns.values()
        return {at: as_text(cell) for at, cell in cells if cell and at not in used}

    def ignoring(self, fields: Container[str]) -> Self:
        columns = {field: at for field, at in self.columns.items() if field not in fields}
        unsure = {field: tied for field, tied in self.unsure.items() if field not in fields}
        return replace(self, columns=columns, unsure=unsure)

    def likely(self, field: str) -> list[Option]:
        """The options that name an unread column whose cells look like the field's.

        Only durations and dates can be told by their cells.
        """
        if field not in ("duration", "entered_on"):
            return []
        unlikely = {"private", "other", "id", "death"}
        unlikely |= {"aside", "status", "coded", "priority"} if field == "duration" else {"due"}
        found = []
        for at, heading in self.unread().items():
            if len(heading) > _LONGEST_HEADING or counts_patients(heading):
                continue
            kinds, cells = kinds_of_word(heading), content.filled(self.sample, at)
            if kinds.isdisjoint(unlikely) and content.could_be(field, cells):
                found.append(Option("columns", heading, field))
            elif field in WAITING and "wait" in kinds and content.could_be("days_waited", cells):
                found += (Option("columns", heading, unit) for unit in WAITING[1:3])
        return found

    def body(self) -> Iterator[Row]:
        return (row for row in self.sheet.rows() if row.number > self.headings.number)

    def past_the_limit(self) -> Iterator[Fault]:
        if self.headings.clipped:
            cause = f"There are headings past the limit of {MAX_COLUMNS:,} columns"
            yield self.warning(cause, "Move left any that should be read", "too-large")

    def heading_faults(self, form: ListFormat) -> Iterator[Fault]:
        yield from self._counting_faults(form)
        for field, heading in form.columns.items():
            if heading and self.column_headed(heading) is None:
                yield self.no_such_column(heading, field)
        for field, column in self.columns.items():
            for rival in self.rivals[field]:
                # A legend beside the table may repeat a heading, and an empty column sets it apart.
                beside = all(self.headings.cells[min(column, rival) : max(column, rival)])
                if beside and folded(self.heading(rival)) == folded(self.heading(column)):
                    cause = f"Two columns are headed {quoted(self.heading(column))}"
                    yield self.fault(cause, "Rename one", "duplicate", field)

    def _counting_faults(self, form: ListFormat) -> Iterator[Fault]:
        """A summary has a column of counts, and no ids besides."""
        ids = self.heading(self.columns.get("case_id"))
        if form.columns.get("case_id") == "" or (ids and not counts_patients(ids)):
            return
        for at, heading in self.ignoring(["case_id"]).unread().items():
            if counts_patients(heading) and content.are_counts(content.filled(self.sample, at)):
                cause = f"These rows count patients, under {quoted(heading)}, and are not cases"
                remedy = Sentence(
                    "Export the list with a row for each patient. If it has that already, give ",
                    Option("columns", "", "case_id"),
                )
                yield self.fault(cause, remedy, "invalid", "case_id")
                return


def find_table(file: Upload, form: ListFormat) -> ListTable:
    """The headings are the early row that names the most fields."""
    sheets = read_sheets(file, form.encoding)
    if form.sheet is not None and sheets and sheets[0].title is not None:
        sheets = [_sheet_named(file.name, sheets, form.sheet)]
    else:
        sheets = [sheet for sheet in sheets if not sheet.hidden] or sheets
    tables = [table for sheet in sheets if (table := _table_in(file.name, sheet, form))]
    if not tables:
        raise _no_headings(file.name, sheets)
    main = [len(_MAIN & {*table.columns, *table.unsure}) for table in tables]
    best = tables[main.index(max(main))]
    lists = [t for t, n in zip(tables, main, strict=True) if n >= min(4, max(main)) and t.sample]
    if len(lists) > 1:
        cause = f"Several sheets hold a list: {some(repr(t.sheet.title) for t in lists)}"
        remedy = Sentence("Choose one with ", Option("sheet", lists[0].sheet.title or ""))
        raise InputError(Fault(cause, remedy, file.name, None, "ambiguous", "sheet"))
    return lists[0] if lists else best


def _no_headings(name: str, sheets: Sequence[Sheet]) -> InputError:
    """No cell is quoted, since the first row may be a patient's."""
    rows = list(islice(sheets[0].rows(), _ROWS_SAMPLED)) if sheets else []
    likely = content.likely_numbers(rows[1:] if rows[3:] else rows) or {"duration": 2}
    named = joined(" ", (Option("columns", str(number), field) for field, number in likely.items()))
    heads = "Head the columns case_id, discipline and so on, or name them by number, perhaps as "
    searched = f"the first {_ROWS_SEARCHED} rows and {MAX_COLUMNS:,} columns"
    cause = f"No row of known column headings was found in {searched}"
    return file_error(name, cause, Sentence(heads, named))


def _sheet_named(name: str, sheets: list[Sheet], title: str) -> Sheet:
    for spelling in (str, folded):
        for sheet in sheets:
            if spelling(sheet.title or "") == spelling(title):
                return sheet
    remedy = f"Use one of {some((repr(sheet.title) for sheet in sheets), 30)}"
    cause = f"There is no sheet {quoted(title)}"
    raise InputError(Fault(cause, remedy, name, None, "unknown", "sheet"))


def _table_in(name: str, sheet: Sheet, form: ListFormat) -> ListTable | None:
    early = list(islice(sheet.rows(), _ROWS_SEARCHED + _ROWS_SAMPLED))
    named = [heading for heading in form.columns.values() if heading and not heading.isdigit()]
    headings = max(early[:_ROWS_SEARCHED], key=lambda row: _evidence(row, named), default=None)
    # One match may be a patient's row, whose cells must not be shown as headings.
    if headings is None or _evidence(headings, named) < 2:
        if not any(map(str.isdigit, form.columns.values())):
            return None
        width = max((len(row.cells) for row in early), default=0)
        headings = Row(0, [str(number + 1) for number in range(width)])
    sample = [row for row in early if row.number > headings.number][:_ROWS_SAMPLED]
    found, unsure = _candidates(headings, sample, form)
    return ListTable(
        f"{name}, sheet {sheet.title}" if sheet.title else name,
        sheet,
        headings,
        {field: columns[0] for field, columns in found.items()},
        {field: columns[1:] for field, columns in found.items()},
        unsure,
        sample,
    )


def _evidence(row: Row, named: Sequence[str]) -> float:
    """How much the row looks like the headings. A heading that the user named settles it."""
    texts = [cell for cell in row.cells if isinstance(cell, str) and not _is_value(cell)]
    if any(map(_is_value, row.cells)):
        # A case's cells may hold a heading's words too, as in `Theatre 2` or `Day case`.
        best = [match for text in texts for match in usual_match(text) if match.field in _MAIN]
    else:
        best = [found[0] for text in texts if (found := matches(text))]
    usual = {match.field for match in best if not match.by_parts}
    parts = {match.field for match in best} - usual
    return len(usual) + 0.7 * len(parts) + 2 * sum(bool(_headed(row, name)) for name in named)


def _is_value(cell: Cell) -> bool:
    return as_text(cell)[:1].isdigit()


def _candidates(
    headings: Row, sample: Sequence[Row], form: ListFormat
) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
    """Each field's possible columns, the likeliest first; and the fields that have no likeliest."""
    found = {
        field: columns
        for field, heading in form.columns.items()
        if heading and (columns := _headed(headings, heading) or _numbered(headings, heading))
    }
    taken = {column for columns in found.values() for column in columns}
    claims: dict[str, list[tuple[Match, int]]] = {}
    for column, cell in enumerate(headings.cells):
        if isinstance(cell, str) and column not in taken:
            for match in matches(cell):
                if not sample or _borne_out(match, cell, content.filled(sample, column)):
                    claims.setdefault(match.field, []).append((match, column))
                    break
    _prefer_room_times(headings, claims)
    unsure = {}
    for field in (field for field in claims if field not in form.columns):
        best, *_ = min(claims[field])
        columns = [at for match, at in sorted(claims[field]) if match.by_parts == best.by_parts]
        tied = [at for match, at in claims[field] if match == best]
        if best.by_parts and tied[1:] and FIELDS[field].parser not in _ANY_WILL_DO:
            unsure[field] = tied
        else:
            found[field] = columns
    _settle_by_neighbours(headings, found, form)
    return found, unsure


def _settle_by_neighbours(headings: Row, found: dict[str, list[int]], form: ListFormat) -> None:
    """Some headings have their meaning only beside others."""
    read = {field: as_text(headings.at(columns[0])) for field, columns in found.items()}
    settled, taken = {*found, *form.columns}, {columns[0] for columns in found.values()}
    free = {at: as_text(cell) for at, cell in enumerate(headings.cells) if cell and at not in taken}
    if "start" in found and "end" in found and "operated_on" not in settled:
        # Beside the times of an operation, a plain `Date` is its date.
        for at, text in free.items():
            if text.isalpha() and kinds_of_word(text) == {"date"}:
                found.setdefault("operated_on", [at])
    has_case_ids = "case_id" in settled and not is_patients_number(read.get("case_id", ""))
    if has_case_ids and "patient_id" not in settled:
        for at in (at for at, text in free.items() if is_patients_number(text)):
            found.setdefault("patient_id", [at])
    # Alone, `Suspended until` is when the patient is ready. Beside a start, it ends the absence.
    is_open = "unavailable_from" in found and "unavailable_until" not in settled
    ends_absence = "away" in kinds_of_word(read.get("not_before", ""))
    if is_open and ends_absence and "not_before" not in form.columns:
        found["unavailable_until"] = found.pop("not_before")


def _prefer_room_times(headings: Row, claims: dict[str, list[tuple[Match, int]]]) -> None:
    """A case fills the room for longer than the operation takes, so drop the operation's times."""
    fields = ("start", "end", "actual_duration")
    text = {at: as_text(headings.at(at)) for field in fields for _, at in claims.get(field, ())}
    timed = set()
    for field in claims.keys() & fields:
        if of_room := [(match, at) for match, at in claims[field] if times_the_room(text[at])]:
            claims[field] = of_room
            timed.add(field)
    actual = claims.get("actual_duration", ())
    if timed == {"start", "end"} and all(times_the_knife(text[at]) for _, at in actual):
        claims.pop("actual_duration", None)


def _borne_out(match: Match, heading: str, cells: Sequence[Cell]) -> bool:
    """A usual heading is believed, so that its faulty cells are reported and not passed over."""
    if not match.by_parts and match.field not in (*LOGGED, "day_case"):
        return True
    if cells:
        return content.suits(match.field, cells, heading)
    # The few rows with a promise, an absence or a removal may come after the sample.
    return match.field not in _MAIN and bool(kinds_of_word(heading) & {"date", "away"})


def _numbered(row: Row, heading: str) -> list[int]:
    return [at for at in range(len(row.cells)) if heading == str(at + 1)]


def _headed(row: Row, heading: str) -> list[int]:
    texts = list(map(as_text, row.cells))
    exact = [at for at, text in enumerate(texts) if text == heading]
    alike = [at for at, text in enumerate(texts) if text and folded(text) == folded(heading)]
    return exact or alike
