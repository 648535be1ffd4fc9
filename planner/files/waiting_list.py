"""Read a waiting list as the hospital exports it, and say how it was read."""

import datetime as dt
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

from planner.cases import Case
from planner.errors import Fault, InputError
from planner.files import dates, values
from planner.files.case_reader import DATED, WAITING, CaseReader
from planner.files.columns import Table, find_table
from planner.files.list_rows import Entries, Entry, entries_in
from planner.files.sheets import as_text
from planner.files.source import Source, fetched
from planner.files.text import quoted, some
from planner.files.theatre import alias_faults
from planner.files.toml import Document
from planner.list_format import DateOrder, ListField, ListFormat
from planner.theatre import Theatre

#: No list of bare numbers that stay under this is taken for minutes without being told so.
_SHORTEST_IN_MINUTES = 24
_UNUSUAL_MEDIAN = 30


class Reading(NamedTuple):
    """Where a field came from. `column` is None if a default or a table supplied it."""

    field: str
    column: str | None
    how: str

    def __str__(self) -> str:
        origin = [f"column {quoted(self.column)}"] if self.column else []
        return f"{self.field}: {', '.join(filter(None, [*origin, self.how]))}"


@dataclass(frozen=True)
class WaitingList:
    """`kept` holds, by case id, the other columns that were asked for. `dropped` are the rest."""

    name: str
    cases: tuple[Case, ...]
    readings: tuple[Reading, ...]
    dropped: tuple[str, ...]
    warnings: tuple[Fault, ...]
    skipped: tuple[Fault, ...]
    kept: Mapping[str, Mapping[str, str]]

    def notes(self) -> list[str]:
        """All that a user should know about the reading, a line each."""
        return [
            f"Read {len(self.cases):,} case(s) from {self.name}",
            *(f"  {reading}" for reading in self.readings),
            *([f"  dropped: {some(map(quoted, self.dropped))}"] if self.dropped else []),
            *(f"Warning: {warning}" for warning in self.warnings),
            *(f"Left out: {fault}" for fault in self.skipped),
        ]


def load_list(
    source: Source,
    theatre: Theatre,
    *,
    as_of: dt.date | None = None,
    skip_invalid: bool = False,
    keep: Iterable[str] = (),
    **spelling: Any,
) -> WaitingList:
    """Read a CSV, TSV or XLSX list, or raise `InputError` with all its faults.

    Days waited are as of `as_of`. `keep` names other columns to carry into a plan's files. The
    other keywords override the theatre's `[list]` table: `sheet`, `columns`, `date_order`, ...
    """
    form = list_format(theatre.list, spelling)
    if faults := [Fault(*fault[1:]) for fault in alias_faults(theatre, form)]:
        raise InputError(*faults)
    if len(theatre.priorities) == 1:
        form = list_format(form, {"defaults": {"priority": next(iter(theatre.priorities))}})
    table = find_table(fetched(source), form)
    keep = list(keep)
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
    reader = CaseReader(table, theatre, form, as_of, order or "dmy", unit or 1)
    read, faults = _cases(table, found.entries, reader)
    if questions or (faults and not (skip_invalid and read and all(f.row for f in faults))):
        raise InputError(*questions, *faults)

    cases = tuple(case for _, case in read)
    kept = {
        column: table.heading(column)
        for column in map(table.column_headed, keep)
        if column is not None
    }
    used = {*table.columns.values(), *kept}
    return WaitingList(
        name=table.name,
        cases=cases,
        readings=tuple(_readings(table, form, found.entries, order, unit or 1, as_of)),
        dropped=tuple(
            as_text(cell) for at, cell in enumerate(table.headings.cells) if cell and at not in used
        ),
        warnings=(
            *found.warnings,
            *_reading_warnings(table, found, unit),
            *_case_warnings(table, theatre, read, as_of),
        ),
        skipped=tuple(faults),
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


def missing_columns(table: Table, form: ListFormat) -> Iterator[Fault]:
    known = {*table.columns, *form.defaults, *(f for f, name in form.columns.items() if name)}
    if form.procedure_minutes and "procedure" in known:
        known.add("duration")
    otherwise: dict[ListField, str] = {
        "case_id": "",
        "discipline": ", or give --default discipline=CODE",
        "duration": ", or give minutes by procedure under [list.procedure_minutes]",
        "priority": ", or give --default priority=CLASS",
        "entered_on": " (or days_waited, or due_on), or give --default days_waited=0",
    }
    used = table.columns.values()
    free = [
        as_text(cell) for at, cell in enumerate(table.headings.cells) if cell and at not in used
    ]
    choices = f". The columns not yet read are {some(map(quoted, free))}" if free else ""
    for field, other in otherwise.items():
        if known.isdisjoint(WAITING if field == "entered_on" else [field]):
            remedy = f"Name it with --column {field}=HEADING{other}{choices}"
            yield table.fault(f"No column was recognised as {field}", remedy)


def date_order(table: Table, entries: Sequence[Entry]) -> DateOrder | None:
    """One export has one order, so that any of its date columns can prove it."""
    dated = [field for field in DATED if field in table.columns]
    return dates.proven_order(e.cells[f] for e in entries for f in dated if f in e.cells)


def date_question(table: Table, entries: list[Entry], order: DateOrder | None) -> Iterator[Fault]:
    """Asked once: at the first date with two meanings, or else where two orders are mixed."""
    spelt = [
        (entry, entry.cells[field], meant)
        for entry in (() if order else entries)
        for field in DATED
        if field in entry.cells and (meant := dates.meanings(entry.cells[field]))
    ]
    for entry, cell, meant in spelt:
        if len(set(meant.values())) > 1:
            either = " or ".join(f"{date.day} {date:%B %Y}" for date in meant.values())
            remedy = "Give " + " or ".join(f"--date-order {order}" for order in meant)
            yield table.fault(f"{quoted(as_text(cell))} may be {either}", remedy, entry.row.number)
            return


def _bare_durations(found: Entries) -> list[float]:
    cells = (entry.cells.get("duration", "") for entry in found.entries)
    numbers = (float(values.plain(c).replace(",", ".")) for c in cells if values.is_number(c))
    return [number for number in numbers if number > 0]


def unit_question(table: Table, found: Entries, unit: float | None) -> Iterator[Fault]:
    if (
        unit is None
        and 0 < (longest := max(_bare_durations(found), default=0)) <= _SHORTEST_IN_MINUTES
    ):
        cause = f"No duration is over {longest:g}, so they may not be minutes"
        yield table.fault(cause, "Give --duration-unit: minutes, hours, slots or, say, 5min")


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


def _readings(
    table: Table,
    form: ListFormat,
    entries: Sequence[Entry],
    order: DateOrder | None,
    unit: float,
    as_of: dt.date | None,
) -> Iterator[Reading]:
    for field in get_args(ListField):
        column, how = table.columns.get(field), []
        cells = {entry.cells[field] for entry in entries if field in entry.cells}
        if field == "duration" and any(map(values.is_number, cells)):
            how.append({1: "in minutes", 60: "in hours"}.get(unit) or f"in units of {unit:g} min")  # type: ignore[call-overload]
        if field in DATED and order and any(map(dates.meanings, cells)):
            how.append(dates.ORDER_NAMES[order])
        if field in ("days_waited", "weeks_waited") and cells:
            how.append(f"as of {as_of}")
        if rivals := table.rivals.get(field):
            how.append(f"not {some(quoted(table.heading(rival)) for rival in rivals)}")
        if empty := sum(field not in entry.cells for entry in entries):
            fallbacks = ["by procedure"] if field == "duration" and form.procedure_minutes else []
            fallbacks += [f"{form.defaults[field]} by default"] if field in form.defaults else []
            how += [f"{' or '.join(fallbacks)} in {empty:,} row(s)"] if fallbacks else []
        if column is not None or how:
            yield Reading(field, None if column is None else table.heading(column), ", ".join(how))


def _reading_warnings(table: Table, found: Entries, unit: float | None) -> Iterator[Fault]:
    if not found.entries:
        yield Fault("The list has no cases", "", table.name)
    if guessed := table.sheet.guessed_encoding:
        cause = f"The file is not UTF-8, and was read as {guessed}"
        yield Fault(cause, "If letters look wrong, give --encoding", table.name)
    bare = _bare_durations(found) if unit is None else []
    if bare and (median := statistics.median(bare)) < _UNUSUAL_MEDIAN:
        cause = f"Half the durations are {median:g} minutes or less"
        yield Fault(cause, "If they are not minutes, give --duration-unit", table.name)
    for field in DATED:
        cells = {entry.cells[field] for entry in found.entries if field in entry.cells}
        typed = [cell for cell in cells if isinstance(cell, dt.date)]
        if typed and all(date.day <= 12 for date in typed) and any(map(dates.meanings, cells)):
            cause = f"{quoted(table.heading(table.columns[field]))} mixes dates and text"
            remedy = "The spreadsheet may have swapped day and month; check against the export"
            yield Fault(cause, remedy, table.name)


def _case_warnings(
    table: Table, theatre: Theatre, read: Sequence[tuple[Entry, Case]], as_of: dt.date | None
) -> Iterator[Fault]:
    timed = (*theatre.calendar.hours, *theatre.calendar.extra)
    hours = [*theatre.sessions.values(), *(t.applied_to(theatre.sessions[t.kind]) for t in timed)]
    longest = max(map(theatre.capacity, hours))
    for entry, case in read:
        if theatre.slots(case) > longest:
            cause = (
                f"Case {case.case_id} needs {theatre.slots(case) * theatre.slot_minutes} minutes, "
                f"and the longest session has {longest * theatre.slot_minutes}"
            )
            yield table.fault(cause, "It stays waiting until it has a longer one", entry.row.number)
    if rows := [entry.row.number for entry, case in read if case.due_on < case.entered_on]:
        yield Fault(f"The due date is before the entry date in row {some(rows)}", "", table.name)
    if rows := [e.row.number for e, case in read if as_of and (case.entered_on - as_of).days > 6]:
        cause = f"The entry date is a week or more after {as_of} in row {some(rows)}"
        yield Fault(cause, "No case is booked before it enters the list", table.name)
