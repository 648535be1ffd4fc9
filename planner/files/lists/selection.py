"""Choose the rows that are waiting, and warn of a column that could have chosen them."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from planner.errors import Fault, InputError
from planner.files.base.dates import read_date
from planner.files.base.sheets import as_text
from planner.files.base.values import UnreadableError, intact, is_error
from planner.files.lists.columns import ListTable
from planner.files.lists.content import MOST_STATUSES, NOTHING, filled, has_digit, suits
from planner.files.lists.deaths import deaths_in
from planner.files.lists.headings import kinds_of_word
from planner.files.lists.names import loosely
from planner.files.lists.notes import Reading
from planner.files.lists.rows import Entry
from planner.model.list_format import MARKS, ROW_KEYS, DateOrder, ListFormat
from planner.wording import Option, Sentence, quoted, some


@dataclass
class Selection:
    """`waiting` are the rows to plan. `done` holds the past operations, with their dates.

    A log has only past operations, and all of them are taken as waiting. `faults` are those of the
    rows that may or may not be waiting.
    """

    waiting: list[Entry]
    done: list[tuple[Entry, dt.date]] = field(default_factory=list)
    is_log: bool = False
    #: By row, the fields of its case that are marked.
    marks: dict[int, dict[str, bool]] = field(default_factory=dict)
    readings: list[Reading] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)

    def set_aside_errors(self, table: ListTable, column: int | None) -> None:
        """Before rows are chosen by this column."""
        sound = []
        for entry in self.waiting:
            cell = entry.row.at(column)
            try:
                if as_text(cell).lower() not in NOTHING:
                    intact(cell)
                sound.append(entry)
            except UnreadableError as error:
                cause, case_id = f"{table.heading(column)} {error}", entry.cells.get("case_id", "")
                fault = table.fault(cause, error.remedy, error.code, row=entry.row.number)
                self.faults.append(replace(fault, case_id=as_text(case_id) or None))
        self.waiting = sound

    def mark(self, picked: list[Entry], mark: str, heading: str, why: str) -> None:
        self.readings.append(Reading(mark, heading, f"{len(picked):,} row(s) {why}"))
        for entry in picked:
            self.marks.setdefault(entry.row.number, {})[mark] = True

    def keep(self, kept: list[Entry], heading: str, why: str) -> None:
        left_out = len(self.waiting) - len(kept)
        self.readings.append(Reading("rows", heading, f"{left_out:,} left out {why}"))
        self.waiting = kept


def filter_faults(table: ListTable, form: ListFormat) -> Iterator[Fault]:
    for key in ROW_KEYS:
        for heading in getattr(form, key):
            if table.column_headed(heading) is None:
                yield table.no_such_column(heading, key)


def selected(
    table: ListTable,
    entries: list[Entry],
    form: ListFormat,
    as_of: dt.date | None,
    order: DateOrder | None,
) -> Selection:
    """A row must have one of the `only` values under each heading, and no `without` value."""
    chosen = Selection(entries)
    for key in ROW_KEYS:
        for heading, words in getattr(form, key).items():
            at, wanted = table.column_headed(heading), set(map(loosely, words))
            if not any(map(is_error, words)):
                chosen.set_aside_errors(table, at)
            held = _values(entries, at)
            matching = {value for value in held if loosely(value) in wanted}
            kept = held.keys() - matching if key == "without" else matching
            why = f"as {'not ' * (key == 'only')}{' or '.join(map(quoted, words))}"
            picked = [entry for entry in chosen.waiting if as_text(entry.row.at(at)) in kept]
            if key in MARKS:
                chosen.mark(picked, key, heading, why)
            else:
                chosen.keep(picked, heading, why)
            if absent := [word for word in words if loosely(word) not in map(loosely, matching)]:
                cause = f"No row has {some(map(quoted, absent))} under {quoted(heading)}"
                remedy = f"It holds {_counted(held)}" if len(held) <= MOST_STATUSES else ""
                chosen.warnings.append(table.warning(cause, remedy, "unknown", key))
                if entries and not kept and key not in MARKS:
                    raise InputError(chosen.warnings[-1])
    if heading := table.heading(table.columns.get("removed_on")):
        chosen.set_aside_errors(table, table.columns["removed_on"])
        staying = [e for e in chosen.waiting if not has_digit(e.cells.get("removed_on", ""))]
        chosen.keep(staying, heading, "as removed")
    if "operated_on" in table.columns:
        chosen.set_aside_errors(table, table.columns["operated_on"])
        _leave_out_done(table, chosen, as_of, order)
    _leave_out_deceased(table, chosen)
    used = {table.column_headed(heading) for key in ROW_KEYS for heading in getattr(form, key)}
    for at, held in statuses(table, chosen.waiting).items():
        if at not in used:
            chosen.warnings.append(_unused_status(table, table.heading(at), held))
    return chosen


def _leave_out_deceased(table: ListTable, chosen: Selection) -> None:
    for at, dead, unclear in deaths_in(table, chosen.waiting):
        heading = table.heading(at)
        if unclear and (rows := [e.row.number for e in chosen.waiting if e.row.at(at) in unclear]):
            cause = (
                f"{quoted(heading)} has neither a date nor yes or no in row {some(rows)}, so the "
                "patient is left out as deceased"
            )
            remedy = "If the patient is alive, empty the cell"
            chosen.warnings.append(table.warning(cause, remedy, "ambiguous"))
        chosen.keep([e for e in chosen.waiting if e.row.at(at) not in dead], heading, "as deceased")


def _leave_out_done(
    table: ListTable, chosen: Selection, as_of: dt.date | None, order: DateOrder | None
) -> None:
    heading, coming = table.heading(table.columns["operated_on"]), 0
    for entry in (entry for entry in chosen.waiting if "operated_on" in entry.cells):
        with suppress(UnreadableError):
            date = read_date(entry.cells["operated_on"], order, table.sheet.epoch)
            if as_of and date >= as_of:
                coming += 1
            else:
                chosen.done.append((entry, date))
    chosen.is_log = 0 < len(chosen.waiting) == len(chosen.done)
    if chosen.is_log:
        cause = f"Every row has a past date under {quoted(heading)}, yet all are taken as waiting"
        chosen.warnings.append(table.warning(cause, "", "ambiguous", "operated_on"))
    else:
        done = {entry.row.number for entry, _ in chosen.done}
        waiting = [entry for entry in chosen.waiting if entry.row.number not in done]
        chosen.keep(waiting, heading, "as operated on")
    if coming:
        cause = f"{coming:,} row(s) have a coming date under {quoted(heading)}, which is not kept"
        remedy = Sentence("If it is a promise, give ", Option("columns", heading, "pin_date"))
        chosen.warnings.append(table.warning(cause, remedy, "ambiguous", "pin_date"))


def statuses(table: ListTable, entries: Sequence[Entry]) -> dict[int, Counter[str]]:
    """The unread columns that seem to say who is fit or still waiting, each with its values."""
    found = {}
    for at, heading in table.unread().items():
        kinds, cells = kinds_of_word(heading), filled(table.sample, at)
        if kinds & {"private", "death"}:
            continue
        if len(set(cells)) > MOST_STATUSES or not suits("room", cells):
            continue
        texts = set(map(as_text, cells))
        short = all(len(text.split()) < 4 for text in texts)
        telling = short and any("unready" in kinds_of_word(text) for text in texts)
        if ("status" in kinds or telling) and any(held := _values(entries, at)):
            found[at] = held
    return found


def _unused_status(table: ListTable, heading: str, held: Counter[str]) -> Fault:
    cause = f"Every row is taken as waiting, whatever {quoted(heading)} says: {_counted(held)}"
    ready = [value for value in held if " " not in value and "ready" in kinds_of_word(value)]
    example = Option("only", ready[0] if ready else "VALUE", heading)
    choose = Sentence("To choose the rows, give ", example, ", or ", Option("without"))
    remedy = Sentence(choose, ". To keep some waiting but unbooked, give ", Option("hold"))
    return table.warning(cause, remedy, "ambiguous", "only")


def _values(entries: Sequence[Entry], column: int | None) -> Counter[str]:
    held = Counter[str]()
    for cell, count in Counter([entry.row.at(column) for entry in entries]).items():
        held[as_text(cell)] += count
    return held


def _counted(held: Counter[str]) -> str:
    return some(f"{quoted(value) if value else 'empty'} ({n:,})" for value, n in held.most_common())
