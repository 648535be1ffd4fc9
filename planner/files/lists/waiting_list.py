"""Read a waiting list as the hospital exports it, and say how it was read."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from itertools import count
from typing import Any

from planner.errors import Fault, InputError
from planner.files.base.dates import read_date
from planner.files.base.sheets import as_text
from planner.files.base.source import Source, fetched
from planner.files.base.values import UnreadableError
from planner.files.lists import notes
from planner.files.lists.assumptions import list_assumptions, theatre_assumptions
from planner.files.lists.case_reader import CaseReader, ReadCase
from planner.files.lists.classes import Classes
from planner.files.lists.columns import ListTable, find_table
from planner.files.lists.headings import kinds_of_word
from planner.files.lists.notes import Reading
from planner.files.lists.patients import linked
from planner.files.lists.rows import entries_in
from planner.files.lists.selection import Selection, filter_faults, selected
from planner.model.cases import Case
from planner.model.fields import FIELDS, WAITING
from planner.model.list_format import ListFormat
from planner.model.theatre import Theatre
from planner.validation import Document
from planner.wording import Option, Sentence, choose_from, quoted, some, some_lines

_UNBOUND = "not used, as the theatre file has no [{}] table"
_ROWS_NAMED = 20


@dataclass(frozen=True)
class WaitingList:
    """The cases of a list, with an account of how it was read. Iterating gives the cases.

    `name` is the file and its sheet. `readings` say which column each field came from, and
    `dropped` are the headings of the columns that were not read. `warnings` are doubts about what
    was read all the same. `skipped` are the faults of the rows that `skip_invalid` left out, and
    `skipped_rows` gives the id in each of those rows. `kept` holds, by case id and then by heading,
    the columns that `keep` asked for. `notes()` gives the whole account as lines of text.

    `assumptions` has a sentence for each value that was guessed or defaulted, in the list or by
    `theatre init` in the theatre file; `guesses` repeats the latter. `dated` is False if no entry
    date, wait or due date was read, so that nothing is known of lateness. If the ids are patients'
    numbers, `patients` gives the number for each case id.
    """

    name: str
    cases: tuple[Case, ...]
    readings: tuple[Reading, ...]
    dropped: tuple[str, ...]
    warnings: tuple[Fault, ...]
    skipped: tuple[Fault, ...]
    skipped_rows: Mapping[int, str]
    kept: Mapping[str, Mapping[str, str]]
    assumptions: tuple[str, ...] = ()
    dated: bool = True
    guesses: tuple[str, ...] = ()
    patients: Mapping[str, str] = dataclass_field(default_factory=dict)

    def __iter__(self) -> Iterator[Case]:
        return iter(self.cases)

    def notes(self) -> list[str]:
        """All that a user should know about the reading, a line each."""
        warnings = (Sentence("Warning: ", warning.text) for warning in self.warnings)
        skipped = _together(self.skipped)
        left_out = (Sentence("Left out: ", fault.text) for fault in skipped)
        return [
            f"Read {len(self.cases):,} case(s) from {self.name}",
            *(f"  {reading}" for reading in self.readings),
            *([f"  dropped: {some(map(quoted, self.dropped))}"] if self.dropped else []),
            *some_lines(warnings, len(self.warnings), "warning(s)"),
            *some_lines(left_out, len(skipped), "fault(s) in rows that are left out"),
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
    """Read a waiting list from the path of a text file (such as CSV) or a workbook.

    The list's disciplines and classes must be the `theatre`'s, or be mapped to them. `as_of` is the
    day of the export, which a list needs if it gives days waited in place of dates. With
    `skip_invalid`, faulty rows are left out and named, where otherwise the list is refused. `keep`
    names other columns to carry into a plan's files.

    Any other keyword is a key of the theatre file's `[list]` table, and overrides it: `sheet`,
    `encoding`, `date_order`, `duration_unit`, `columns`, `defaults`, `disciplines`, `priorities`,
    `only`, `hold` and so on. For example, `columns={"duration": "Mins"}`.

    Raises `InputError` with all the faults that were found, each with its row and its remedy.
    """
    form = list_format(theatre.list, spelling)
    as_of = None if as_of is None else _as_date(as_of)
    if faults := list(alias_faults(theatre, form, Document(None, {}))):
        raise InputError(*faults)
    unbound = [name for name, f in FIELDS.items() if f.table and not getattr(theatre, f.table)]
    defaults = {field: value for field, value in form.defaults.items() if field not in unbound}
    form = stated = form.model_copy(update={"defaults": defaults})
    if len(theatre.priorities) == 1:
        form = list_format(form, {"defaults": {"priority": next(iter(theatre.priorities))}})
    table = find_table(fetched(source), form)
    unused = [
        Reading(field, table.heading(table.columns[field]), _UNBOUND.format(FIELDS[field].table))
        for field in unbound
        if field in table.columns
    ]
    table = table.ignoring([*unbound, "room"])
    asked = {n: table.column_headed(n) for n in ([keep] if isinstance(keep, str) else keep)}
    if faults := [
        *table.heading_faults(form),
        *notes.missing_columns(table, form),
        *filter_faults(table, form),
        *(table.no_such_column(name, "keep") for name, at in asked.items() if at is None),
    ]:
        raise InputError(*faults, *table.past_the_limit())

    found = entries_in(table)
    order = form.date_order or notes.date_order(table, found.entries)
    unit = form.unit_minutes(theatre.slot_minutes) or found.unit
    questions = [*notes.date_question(table, found.entries, order)]
    # While a question is open, any order will do to find the other faults.
    assumed = order or ("dmy" if questions else None)
    chosen = selected(table, found.entries, form, as_of, assumed)
    found.entries = chosen.waiting
    questions += notes.unit_question(table, found, unit)
    classes = Classes(table, found.entries, theatre, form)
    reader = CaseReader(table, theatre, form, as_of, assumed, unit or 1, classes)
    read, faults = _cases(table, chosen, reader)
    faults += chosen.faults
    if questions or (faults and not (skip_invalid and read and all(f.row for f in faults))):
        raise InputError(*questions, *_together(faults))

    numbers = [one.case.case_id for one in read] if _by_patient(table) else []
    read, shared = _with_own_ids(table, read)
    read, unlinked = linked(table, read, numbers)
    kept = {at: table.heading(at) for at in asked.values() if at is not None}
    used = {*kept, *(table.column_headed(reading.column or "") for reading in chosen.readings)}
    faulty = {fault.row: fault.case_id or "" for fault in faults if fault.row}
    warnings = (
        *classes.warnings(one.entry for one in read if one.case.hold),
        *table.past_the_limit(),
        *found.warnings,
        *chosen.warnings,
        *shared,
        *unlinked,
        *notes.reading_warnings(table, found, unit),
        *notes.knife_warning(table, bool(chosen.done)),
        *notes.case_warnings(table, theatre, read, as_of),
    )
    readings = notes.readings_of(table, form, found.entries, order, unit or 1, as_of)
    guesses = tuple(theatre_assumptions(theatre, read))
    return WaitingList(
        name=table.name,
        cases=tuple(one.case for one in read),
        readings=(*readings, *unused, *chosen.readings),
        dropped=tuple(heading for at, heading in table.unread().items() if at not in used),
        warnings=warnings,
        assumptions=(
            *list_assumptions(table, stated, read),
            *(f"{warning.cause}." for warning in warnings if warning.code == "ambiguous"),
            *guesses,
        ),
        guesses=guesses,
        dated=not read or any(field in one.entry.cells for one in read for field in WAITING),
        patients={one.case.case_id: number for one, number in zip(read, numbers, strict=False)},
        skipped=tuple(faults),
        skipped_rows=faulty,
        kept={
            case.case_id: {name: as_text(entry.row.at(at)) for at, name in kept.items()}
            for entry, case, _ in (read if kept else ())
        },
    )


def list_format(usual: ListFormat, spelling: Mapping[str, Any]) -> ListFormat:
    """The format with `spelling` laid over it. None leaves a key alone, and tables are merged."""
    given = {key: value for key, value in spelling.items() if value is not None}
    stated = Document(None, given).settings(ListFormat)
    changes = {key: getattr(stated, key) for key in given}
    merged = {k: getattr(usual, k) | v if isinstance(v, dict) else v for k, v in changes.items()}
    return usual.model_copy(update=merged)


def alias_faults(theatre: Theatre, form: ListFormat, document: Document) -> Iterator[Fault]:
    """A fault for each alias that leads nowhere, on its line of the `document`."""
    for key, aliases, known in (
        ("disciplines", form.disciplines, theatre.disciplines),
        ("priorities", form.priorities, theatre.priorities),
    ):
        for word, code in aliases.items():
            if code not in known:
                cause = f"{quoted(word)} is mapped to {quoted(code)}, which is not among the {key}"
                remedy = choose_from(code, known)
                yield document.fault(("list", key, word), cause, remedy, "unknown")


def _as_date(as_of: dt.date | str) -> dt.date:
    try:
        return read_date(str(as_of), None)
    except UnreadableError as error:
        raise InputError(Fault(f"as_of {error}", error.remedy, setting="as_of")) from None


def _by_patient(table: ListTable) -> bool:
    return "patient" in kinds_of_word(table.heading(table.columns.get("case_id")))


def _cases(
    table: ListTable, chosen: Selection, reader: CaseReader
) -> tuple[list[ReadCase], list[Fault]]:
    """Of the rows that stand for one case, the first is read.

    A patient's number may recur, for another operation. Any other id may not.
    """
    read, faults = [], []
    apart_by = ("discipline", "procedure", *WAITING) if _by_patient(table) else ()
    first: dict[object, int] = {}
    for entry in chosen.waiting:
        row = entry.row.number
        one = reader.read(entry, **chosen.marks.get(row, {}))
        case_id = as_text(entry.cells.get("case_id", ""))
        key = (
            (case_id, *(as_text(entry.cells.get(f, "")) for f in apart_by)) if apart_by else case_id
        )
        if case_id and first.setdefault(key, row) != row:
            cause = f"The id {quoted(case_id)} is also in row {first[key]}"
            by_row = Option("columns", "", "case_id")
            remedy = Sentence("Remove one, or name the cases by their rows with ", by_row)
            faults.append(Fault(cause, remedy, table.name, row, "duplicate", "case_id", case_id))
        elif isinstance(one, ReadCase):
            read.append(one)
        if not isinstance(one, ReadCase):
            faults += one
    return read, list(dict.fromkeys(faults))


def _with_own_ids(table: ListTable, read: list[ReadCase]) -> tuple[list[ReadCase], list[Fault]]:
    """A patient's earliest case keeps the number, so that a later one does not rename it."""
    taken = {one.case.case_id for one in read}
    if len(taken) == len(read):
        return read, []
    seen, renamed = set(), {}
    for entry, case, supplied in sorted(read, key=lambda one: one.case.entered_on):
        if case.case_id in seen:
            own = next(name for n in count(2) if (name := f"{case.case_id}-{n}") not in taken)
            taken.add(own)
            renamed[entry.row.number] = ReadCase(entry, replace(case, case_id=own), supplied)
        seen.add(case.case_id)
    names = some(one.case.case_id for one in renamed.values())
    cause = f"Some patients have several cases, and the later ones are named {names}"
    remedy = "They get different days, unless they are promised the same one"
    warning = table.warning(cause, remedy, "duplicate", "case_id")
    return [renamed.get(one.entry.row.number, one) for one in read], [warning]


def _together(faults: Iterable[Fault]) -> list[Fault]:
    """A fault that recurs, such as an unknown discipline, is said once with its other rows."""
    alike: dict[tuple[str, str], list[Fault]] = {}
    for fault in faults:
        alike.setdefault((fault.cause, fault.remedy), []).append(fault)
    together = []
    for first, *others in alike.values():
        rows = some((other.row for other in others), _ROWS_NAMED)
        together.append(
            replace(first, cause=f"{first.cause} (also in row {rows})") if others else first
        )
    return together
