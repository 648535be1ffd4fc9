"""Read a waiting list as the hospital exports it, and say how it was read."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from planner.errors import Fault, InputError
from planner.files.base.dates import read_date
from planner.files.base.sheets import as_text
from planner.files.base.source import Source, fetched
from planner.files.base.values import UnreadableError
from planner.files.lists.case_reader import CaseReader
from planner.files.lists.columns import Table, find_table
from planner.files.lists.notes import (
    Reading,
    case_warnings,
    date_order,
    date_question,
    missing_columns,
    reading_warnings,
    readings_of,
    unit_question,
)
from planner.files.lists.rows import Entry, entries_in
from planner.model.cases import Case
from planner.model.list_format import ListFormat
from planner.model.theatre import Theatre
from planner.validation import Document, Keys
from planner.wording import choose_from, quoted, some

_ROWS_NAMED = 20


@dataclass(frozen=True)
class WaitingList:
    """`kept` holds, by case id, the other columns that were asked for. `dropped` are the rest."""

    name: str
    cases: tuple[Case, ...]
    readings: tuple[Reading, ...]
    dropped: tuple[str, ...]
    warnings: tuple[Fault, ...]
    skipped: tuple[Fault, ...]
    #: The id in each row that was left out.
    skipped_rows: Mapping[int, str]
    kept: Mapping[str, Mapping[str, str]]

    def __iter__(self) -> Iterator[Case]:
        return iter(self.cases)

    def notes(self) -> list[str]:
        """All that a user should know about the reading, a line each."""
        return [
            f"Read {len(self.cases):,} case(s) from {self.name}",
            *(f"  {reading}" for reading in self.readings),
            *([f"  dropped: {some(map(quoted, self.dropped))}"] if self.dropped else []),
            *(f"Warning: {warning}" for warning in self.warnings),
            *(f"Left out: {fault}" for fault in _together(self.skipped, len(self.skipped))),
        ]


def load_list(
    source: Source,
    theatre: Theatre,
    *,
    as_of: dt.date | str | None = None,
    skip_invalid: bool = False,
    keep: Iterable[str] = (),
    **spelling: Any,
) -> WaitingList:
    """Read a CSV, TSV or XLSX list, or raise `InputError` with all its faults.

    Days waited are as of `as_of`. `keep` names other columns to carry into a plan's files. The
    other keywords override the theatre's `[list]` table: `sheet`, `columns`, `date_order`, ...
    """
    form = list_format(theatre.list, spelling)
    as_of = None if as_of is None else _as_date(as_of)
    if faults := [Fault(*fault[1:]) for fault in alias_faults(theatre, form)]:
        raise InputError(*faults)
    if len(theatre.priorities) == 1:
        form = list_format(form, {"defaults": {"priority": next(iter(theatre.priorities))}})
    table = find_table(fetched(source), form)
    keep = [keep] if isinstance(keep, str) else list(keep)
    if faults := [
        *table.heading_faults(form),
        *missing_columns(table, form),
        *(table.no_such_column(name) for name in keep if table.column_headed(name) is None),
    ]:
        raise InputError(*faults)

    found = entries_in(table)
    order = form.date_order or date_order(table, found.entries)
    unit = form.unit_minutes(theatre.slot_minutes) or found.unit
    questions = [*date_question(table, found.entries, order), *unit_question(table, found, unit)]
    # While a question is open, any order will do to find the other faults.
    assumed = order or ("dmy" if questions else None)
    reader = CaseReader(table, theatre, form, as_of, assumed, unit or 1)
    read, faults = _cases(table, found.entries, reader)
    if questions or (faults and not (skip_invalid and read and all(f.row for f in faults))):
        raise InputError(*questions, *_together(faults, _ROWS_NAMED))

    cases = tuple(case for _, case in read)
    kept = {
        column: table.heading(column)
        for column in map(table.column_headed, keep)
        if column is not None
    }
    used, faulty = {*table.columns.values(), *kept}, {fault.row for fault in faults}
    return WaitingList(
        name=table.name,
        cases=cases,
        readings=tuple(readings_of(table, form, found.entries, order, unit or 1, as_of)),
        dropped=tuple(
            as_text(cell) for at, cell in enumerate(table.headings.cells) if cell and at not in used
        ),
        warnings=(
            *found.warnings,
            *reading_warnings(table, found, unit),
            *case_warnings(table, theatre, read, as_of),
        ),
        skipped=tuple(faults),
        skipped_rows={
            entry.row.number: as_text(entry.cells.get("case_id", ""))
            for entry in found.entries
            if entry.row.number in faulty
        },
        kept={
            case.case_id: {name: as_text(entry.row.at(at)) for at, name in kept.items()}
            for entry, case in (read if kept else ())
        },
    )


def list_format(usual: ListFormat, spelling: Mapping[str, Any]) -> ListFormat:
    """The format with `spelling` laid over it. None leaves a key alone, and tables are merged."""
    given = {key: value for key, value in spelling.items() if value is not None}
    stated = Document(None, given).settings(ListFormat)
    changes = {key: getattr(stated, key) for key in given}
    merged = {k: getattr(usual, k) | v if isinstance(v, dict) else v for k, v in changes.items()}
    return usual.model_copy(update=merged)


def alias_faults(theatre: Theatre, form: ListFormat) -> Iterator[tuple[Keys, str, str]]:
    """The key, cause and remedy of each alias that leads nowhere."""
    for key, aliases, known in (
        ("disciplines", form.disciplines, theatre.disciplines),
        ("priorities", form.priorities, theatre.priorities),
    ):
        for word, code in aliases.items():
            if code not in known:
                cause = f"{quoted(word)} is mapped to {quoted(code)}, which is not among the {key}"
                yield ("list", key, word), cause, choose_from(code, known)


def _as_date(as_of: dt.date | str) -> dt.date:
    try:
        return read_date(str(as_of), None)
    except UnreadableError as error:
        raise InputError(Fault(f"as_of {error}", error.remedy)) from None


def _cases(
    table: Table, entries: Sequence[Entry], reader: CaseReader
) -> tuple[list[tuple[Entry, Case]], list[Fault]]:
    """Of the rows that share an id, the first is the case."""
    read, faults = [], []
    first: dict[str, int] = {}
    for entry in entries:
        case, row = reader.read(entry), entry.row.number
        case_id = as_text(entry.cells.get("case_id", ""))
        if case_id and first.setdefault(case_id, row) != row:
            cause = f"The id {quoted(case_id)} is also in row {first[case_id]}"
            faults.append(table.fault(cause, "Remove one, or give each case its own id", row))
        elif isinstance(case, Case):
            read.append((entry, case))
        if not isinstance(case, Case):
            faults += case
    return read, list(dict.fromkeys(faults))


def _together(faults: Iterable[Fault], most_rows: int) -> Iterator[Fault]:
    """A fault that recurs, such as an unknown discipline, is said once with its other rows."""
    alike: dict[tuple[str, str], list[Fault]] = {}
    for fault in faults:
        alike.setdefault((fault.cause, fault.remedy), []).append(fault)
    for first, *others in alike.values():
        rows = some((other.row for other in others), most_rows)
        yield replace(first, cause=f"{first.cause} (also in row {rows})") if others else first
