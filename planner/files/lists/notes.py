"""What the list reader asks, reports and warns of, in place of guessing in silence."""

import datetime as dt
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from planner.errors import Fault
from planner.files.base import dates, values
from planner.files.base.sheets import Cell, as_text
from planner.files.lists.case_reader import ReadCase
from planner.files.lists.codes import dictionary_for
from planner.files.lists.columns import ListTable
from planner.files.lists.headings import kinds_of_word, times_the_knife
from planner.files.lists.rows import Entries, Entry
from planner.model.fields import DATED, FIELDS, TIMED, WAITING
from planner.model.list_format import DateOrder, ListFormat
from planner.model.theatre import Theatre
from planner.wording import Option, Sentence, joined, quoted, some

#: No list of bare numbers that stay under this is taken for minutes without being told so.
_SHORTEST_IN_MINUTES = 24
_UNUSUAL_MEDIAN = 30
#: A case under this many minutes was probably typed in hours.
_SHORTEST_CASE = 5
_MOST_LIKELY = 6
#: What may stand in for each column that a list needs.
OTHERWISE = {
    "discipline": Option("defaults", "CODE", "discipline"),
    "duration": Option("defaults", "MINUTES", "duration"),
    "priority": Option("defaults", "CLASS", "priority"),
    "entered_on": Option("defaults", "0", "days_waited"),
}
_LIKE_A_CLOCK = r"\d*[.,](15|30|45)"


class Reading(NamedTuple):
    """Where a field came from. `column` is None if a default or a table supplied it.

    The field `rows` stands for a column by which rows were left out.
    """

    field: str
    column: str | None
    how: str

    def __str__(self) -> str:
        origin = [f"column {quoted(self.column)}"] if self.column else []
        return f"{self.field}: {', '.join(filter(None, [*origin, self.how]))}"


def known_fields(table: ListTable, form: ListFormat) -> set[str]:
    """The fields that something supplies. Any field of waiting counts as the entry date."""
    known = {*table.columns, *form.defaults, *(f for f, name in form.columns.items() if name)}
    if any(way <= known for way in TIMED):
        known.add("duration")
    return known if known.isdisjoint(WAITING) else {*known, "entered_on"}


def missing_columns(table: ListTable, form: ListFormat) -> Iterator[Fault]:
    known = known_fields(table, form)
    if form.procedure_minutes and "procedure" in known:
        known.add("duration")
    for field, default in OTHERWISE.items():
        if field not in known:
            yield column_question(table, field, default)


def column_question(table: ListTable, field: str, otherwise: Option) -> Fault:
    """Ask for a field's column, naming those that are likely."""
    likely = [Option("columns", table.heading(at), field) for at in table.unsure.get(field, ())]
    if likely := likely or table.likely(field):
        headings = some(dict.fromkeys(quoted(option.value) for option in likely[:_MOST_LIKELY]))
        cause = f"No column was recognised as {field} for certain. It may be {headings}"
        either = joined(" or ", likely[:_MOST_LIKELY])
        remedy = Sentence("Give ", either, ". If the list has none, give ", otherwise)
        return table.fault(cause, remedy, "ambiguous", field)
    free = some(map(quoted, table.unread().values()))
    choices = f". The columns not yet read are {free}" if free else ""
    named = Option("columns", "HEADING", field)
    remedy = Sentence("Name it with ", named, ", or give ", otherwise, choices)
    return table.fault(f"No column was recognised as {field}", remedy, "missing", field)


def date_order(table: ListTable, entries: Sequence[Entry]) -> DateOrder | None:
    """One export has one order, so that any of its date columns can prove it."""
    dated = [field for field in DATED if field in table.columns]
    return dates.proven_order(e.cells[f] for e in entries for f in dated if f in e.cells)


def date_question(
    table: ListTable, entries: list[Entry], order: DateOrder | None
) -> Iterator[Fault]:
    """Asked once: at the first date with two meanings, or else where two orders are mixed."""
    dated = [field for field in DATED if field in table.columns]
    first_rows: dict[Cell, int] = {}
    for entry in () if order else entries:
        for field in dated:
            first_rows.setdefault(entry.cells.get(field, ""), entry.row.number)
    for cell, row in first_rows.items():
        if len(set((meant := dates.meanings(cell)).values())) > 1:
            either = " or ".join(f"{date.day} {date:%B %Y}" for date in meant.values())
            cause = f"{quoted(as_text(cell))} may be {either}"
            remedy = Sentence("Give ", joined(" or ", (Option("date_order", o) for o in meant)))
            yield table.fault(cause, remedy, "ambiguous", "date_order", row)
            return


def _bare_numbers(found: Entries, column: int | None) -> list[float]:
    cells = Counter(entry.row.at(column) for entry in found.entries)
    numbers = {c: float(values.plain(c).replace(",", ".")) for c in filter(values.is_number, cells)}
    return [number for c, number in numbers.items() if number > 0 for _ in range(cells[c])]


def unit_question(table: ListTable, found: Entries, unit: float | None) -> Iterator[Fault]:
    longest = 0 if unit else max(_bare_numbers(found, table.columns.get("duration")), default=0)
    if 0 < longest <= _SHORTEST_IN_MINUTES:
        cause = f"No duration is over {longest:g}, so they may not be minutes"
        units = (Option("duration_unit", unit) for unit in ("minutes", "hours", "slots", "5min"))
        remedy = Sentence("Give ", joined(" or ", units))
        yield table.fault(cause, remedy, "ambiguous", "duration_unit")


def readings_of(
    table: ListTable,
    form: ListFormat,
    entries: Sequence[Entry],
    order: DateOrder | None,
    unit: float,
    as_of: dt.date | None,
) -> Iterator[Reading]:
    for field in (f for f in FIELDS if f in {*table.columns, *form.defaults, "duration"}):
        column, how = table.columns.get(field), []
        given = [entry.cells[field] for entry in entries if field in entry.cells]
        cells = set(given)
        if field == "duration" and any(map(values.is_number, cells)):
            how.append({1: "in minutes", 60: "in hours"}.get(unit) or f"in units of {unit:g} min")  # type: ignore[call-overload]
        if field in ("actual_duration", "start", "end") and "duration" in table.columns:
            how += ["where there is no duration"] if cells else []
        if field in DATED and order and any(map(dates.meanings, cells)):
            how.append(dates.ORDER_NAMES[order])
        if field in ("days_waited", "weeks_waited") and cells:
            how.append(f"as of {as_of}")
        dictionary = dictionary_for(field, table.heading(column))
        if (
            dictionary
            and dictionary.codes
            and dictionary.certain
            and any(map(values.is_number, cells))
        ):
            how.append(f"codes of {dictionary.name}")
        if rivals := table.rivals.get(field):
            how.append(f"not {some(quoted(table.heading(rival)) for rival in rivals)}")
        if empty := len(entries) - len(given):
            fallbacks = ["by procedure"] if field == "duration" and form.procedure_minutes else []
            fallbacks += [f"{form.defaults[field]} by default"] if field in form.defaults else []
            how += [f"{' or '.join(fallbacks)} in {empty:,} row(s)"] if fallbacks else []
        if (column is not None or how) and field not in ("removed_on", "operated_on"):
            yield Reading(field, table.heading(column) or None, ", ".join(how))


def reading_warnings(table: ListTable, found: Entries, unit: float | None) -> Iterator[Fault]:
    if not found.entries:
        yield table.warning("The list has no cases", "", "missing")
    for field, columns in table.unsure.items():
        headings = list(map(table.heading, columns))
        cause = f"{some(map(quoted, headings))} could each be {field}, so none is read"
        either = joined(
            " or ", (Option("columns", heading, field) for heading in headings[:_MOST_LIKELY])
        )
        yield table.warning(cause, Sentence("Give ", either), "ambiguous", field)
    if guessed := table.sheet.guessed_encoding:
        cause = f"The file is not UTF-8, and was read as {guessed}"
        remedy = Sentence("If letters look wrong, give ", Option("encoding"))
        yield table.warning(cause, remedy, "ambiguous", "encoding")
    bare = _bare_numbers(found, table.columns.get("duration")) if unit is None else []
    rivals = (_bare_numbers(found, rival) for rival in table.rivals.get("duration", ()))
    # Half of what another column of durations holds is as suspect as a very short time.
    usual = max([_UNUSUAL_MEDIAN, *(statistics.median(other) / 2 for other in rivals if other)])
    if bare and (median := statistics.median(bare)) < usual:
        cause = f"Half the durations are {median:g} minutes or less"
        remedy = Sentence("If they are not minutes, give ", Option("duration_unit"))
        yield table.warning(cause, remedy, "ambiguous", "duration_unit")
    durations = ((e.row.number, as_text(e.cells.get("duration", ""))) for e in found.entries)
    if unit == 60 and (rows := [n for n, text in durations if re.fullmatch(_LIKE_A_CLOCK, text)]):
        cause = f"Durations are decimal hours, so 1.30 is 78 minutes; see row {some(rows)}"
        yield table.warning(cause, "For hours and minutes, write 1:30", "ambiguous", "duration")
    for field in filter(table.columns.__contains__, DATED):
        cells = {entry.cells[field] for entry in found.entries if field in entry.cells}
        typed = [cell for cell in cells if isinstance(cell, dt.date)]
        if typed and all(date.day <= 12 for date in typed) and any(map(dates.meanings, cells)):
            cause = f"{quoted(table.heading(table.columns[field]))} mixes dates and text"
            advice = "The spreadsheet may have swapped day and month; check against the export"
            yield table.warning(cause, advice, "ambiguous", field)


def knife_warning(table: ListTable, is_history: bool) -> Iterator[Fault]:
    """If durations, or the usual ones that a draft measures, leave out anaesthesia and waking."""
    planned, actual, start, end = (
        table.heading(table.columns.get(field))
        for field in ("duration", "actual_duration", "start", "end")
    )
    knife = [planned] if "incision" in kinds_of_word(planned) else []
    if is_history or not planned:
        measured = [actual] if actual else [start, end] if start and end else []
        knife += filter(times_the_knife, measured)
    if knife:
        cause = (
            f"Durations from {' and '.join(map(quoted, knife))} look like knife time, which is "
            "shorter than the time in the room, so sessions may overrun"
        )
        remedy = "Export the times into and out of the room, or add the rest to turnover_minutes"
        yield table.warning(cause, remedy, "ambiguous", "duration")


def case_warnings(
    table: ListTable, theatre: Theatre, read: Sequence[ReadCase], as_of: dt.date | None
) -> Iterator[Fault]:
    timed = (*theatre.calendar.hours, *theatre.calendar.extra)
    hours = [*theatre.sessions.values(), *(t.applied_to(theatre.sessions[t.kind]) for t in timed)]
    longest = max(map(theatre.capacity, hours))
    for entry, case, _ in read:
        if theatre.slots(case) > longest:
            needs, has = (slots * theatre.slot_minutes for slots in (theatre.slots(case), longest))
            cause = f"Case {case.case_id} needs {needs} minutes, and the longest session has {has}"
            remedy, row = "It stays waiting until it has a longer one", entry.row.number
            yield Fault(cause, remedy, table.name, row, "too-large", "duration", case.case_id)
    if rows := [e.row.number for e, case, _ in read if case.duration_minutes < _SHORTEST_CASE]:
        cause = f"The duration is under {_SHORTEST_CASE} minutes in row {some(rows)}"
        yield table.warning(cause, "For hours, write 1:30 or 1.5 h", "invalid", "duration")
    if rows := [entry.row.number for entry, case, _ in read if case.due_on < case.entered_on]:
        cause = f"The due date is before the entry date in row {some(rows)}"
        yield table.warning(cause, "", "invalid", "due_on")
    if rows := [e.row.number for e, c, _ in read if as_of and (c.entered_on - as_of).days > 6]:
        cause = f"The entry date is a week or more after {as_of} in row {some(rows)}"
        yield table.warning(cause, "No case is booked before its entry", "invalid", "entered_on")
