"""What the list reader asks, reports and warns of, in place of guessing in silence."""

import datetime as dt
import re
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple, get_args

from planner.errors import Fault
from planner.files.base import dates, values
from planner.files.base.sheets import as_text
from planner.files.lists.case_reader import DATED, WAITING
from planner.files.lists.columns import Table
from planner.files.lists.rows import Entries, Entry
from planner.model.cases import Case
from planner.model.list_format import DateOrder, ListField, ListFormat
from planner.model.theatre import Theatre
from planner.wording import quoted, some

#: No list of bare numbers that stay under this is taken for minutes without being told so.
_SHORTEST_IN_MINUTES = 24
_UNUSUAL_MEDIAN = 30
#: A case under this many minutes was probably typed in hours.
_SHORTEST_CASE = 5
_LIKE_A_CLOCK = r"\d*[.,](15|30|45)"


class Reading(NamedTuple):
    """Where a field came from. `column` is None if a default or a table supplied it."""

    field: str
    column: str | None
    how: str

    def __str__(self) -> str:
        origin = [f"column {quoted(self.column)}"] if self.column else []
        return f"{self.field}: {', '.join(filter(None, [*origin, self.how]))}"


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


def _bare_numbers(found: Entries, column: int | None) -> list[float]:
    cells = (entry.row.at(column) for entry in found.entries)
    numbers = (float(values.plain(c).replace(",", ".")) for c in cells if values.is_number(c))
    return [number for number in numbers if number > 0]


def unit_question(table: Table, found: Entries, unit: float | None) -> Iterator[Fault]:
    longest = max(_bare_numbers(found, table.columns.get("duration")), default=0)
    if unit is None and 0 < longest <= _SHORTEST_IN_MINUTES:
        cause = f"No duration is over {longest:g}, so they may not be minutes"
        yield table.fault(cause, "Give --duration-unit: minutes, hours, slots or, say, 5min")


def readings_of(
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


def reading_warnings(table: Table, found: Entries, unit: float | None) -> Iterator[Fault]:
    if not found.entries:
        yield Fault("The list has no cases", "", table.name)
    if guessed := table.sheet.guessed_encoding:
        cause = f"The file is not UTF-8, and was read as {guessed}"
        yield Fault(cause, "If letters look wrong, give --encoding", table.name)
    bare = _bare_numbers(found, table.columns.get("duration")) if unit is None else []
    rivals = (_bare_numbers(found, rival) for rival in table.rivals.get("duration", ()))
    # Half of what another column of durations holds is as suspect as a very short time.
    usual = max([_UNUSUAL_MEDIAN, *(statistics.median(other) / 2 for other in rivals if other)])
    if bare and (median := statistics.median(bare)) < usual:
        cause = f"Half the durations are {median:g} minutes or less"
        yield Fault(cause, "If they are not minutes, give --duration-unit", table.name)
    durations = [(e.row.number, as_text(e.cells.get("duration", ""))) for e in found.entries]
    if unit == 60 and (rows := [n for n, text in durations if re.fullmatch(_LIKE_A_CLOCK, text)]):
        cause = f"Durations are decimal hours, so 1.30 is 78 minutes; see row {some(rows)}"
        yield Fault(cause, "For hours and minutes, write 1:30", table.name)
    for field in DATED:
        cells = {entry.cells[field] for entry in found.entries if field in entry.cells}
        typed = [cell for cell in cells if isinstance(cell, dt.date)]
        if typed and all(date.day <= 12 for date in typed) and any(map(dates.meanings, cells)):
            cause = f"{quoted(table.heading(table.columns[field]))} mixes dates and text"
            remedy = "The spreadsheet may have swapped day and month; check against the export"
            yield Fault(cause, remedy, table.name)


def case_warnings(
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
    if rows := [e.row.number for e, case in read if case.duration_minutes < _SHORTEST_CASE]:
        cause = f"The duration is under {_SHORTEST_CASE} minutes in row {some(rows)}"
        yield Fault(cause, "If hours were meant, write 1:30 or 1.5 h", table.name)
    if rows := [entry.row.number for entry, case in read if case.due_on < case.entered_on]:
        yield Fault(f"The due date is before the entry date in row {some(rows)}", "", table.name)
    if rows := [e.row.number for e, case in read if as_of and (case.entered_on - as_of).days > 6]:
        cause = f"The entry date is a week or more after {as_of} in row {some(rows)}"
        yield Fault(cause, "No case is booked before it enters the list", table.name)
