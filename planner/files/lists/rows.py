"""Tell a list's cases from the totals, units and notes that stand among them."""

import re
from dataclasses import dataclass, field

from planner.errors import Fault, InputError
from planner.files.base.sheets import Cell, Row, as_text
from planner.files.base.values import is_number, unit_in
from planner.files.lists.columns import ListTable
from planner.files.lists.content import NOTHING, has_digit
from planner.limits import MAX_CASES
from planner.wording import folded, some

#: What a line across a table is drawn with.
_RULING = "-=_:*`"
_TOTAL = re.compile(
    r"(?i)(grand |sub ?)?(total[ei]?|totals|sum|somm[ae]|suma|soma|summe|gesamt|count|average)\b"
)
_NOT_YET = {"tbc", "tba", "tbd"}
#: What else stands for nothing in a field's column.
_NOTHING_IN = {
    "pin_date": _NOT_YET,
    "pin_room": _NOT_YET,
    "unavailable_from": _NOT_YET,
    "unavailable_until": _NOT_YET,
    "surgeon": {*_NOT_YET, "any", "pooled", "unassigned"},
    "second_surgeon": {*_NOT_YET, "any", "no", "nil"},
    "equipment": {"no", "nil"},
}
_KEEPS_ANY_TEXT = ("case_id", "discipline", "priority", "procedure")


@dataclass(slots=True)
class Entry:
    """A row that stands for a case, with the cells of its fields that are not empty."""

    row: Row
    cells: dict[str, Cell]


@dataclass
class Entries:
    """`unit` is the minutes in the unit of duration that the headings or a row of units state."""

    entries: list[Entry] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    unit: float | None = None


def entries_in(table: ListTable) -> Entries:
    """A row that might be a case is one, so that it is read or refused but never lost."""
    found, passed, ragged = Entries(), [], []
    found.unit = unit_in(table.heading(table.columns.get("duration")))
    columns = [
        (name, column, () if name in _KEEPS_ANY_TEXT else NOTHING | _NOTHING_IN.get(name, set()))
        for name, column in table.columns.items()
    ]
    width, headings = len(table.headings.cells), set(table.headings.cells) - {""}
    for row in table.body():
        given, length = row.cells, len(row.cells)
        cells = {
            name: cell
            for name, column, nothing in columns
            if column < length
            and (cell := given[column]) != ""
            and not (nothing and as_text(cell).lower() in nothing)
        }
        # A case that is merged over several rows is read from the first.
        if all(table.columns[name] in row.merged for name in cells):
            continue
        like_headings = not headings.isdisjoint(given)
        if like_headings and table.headings.number and _reorders_the_headings(table, row):
            cause = f"The headings come again, in another order than in row {table.headings.number}"
            raise InputError(Fault(cause, "Give all rows the same columns", table.name, row.number))
        if not found.entries and _states_units(table, cells):
            found.unit = unit_in(as_text(cells.get("duration", ""))) or found.unit
            passed.append(row.number)
        elif _is_no_case(table, row, cells, like_headings):
            passed.append(row.number)
        else:
            found.entries.append(Entry(row, cells))
            if length > width and table.sheet.title is None and given[width]:
                ragged.append(row.number)
        if len(found.entries) > MAX_CASES:
            cause = f"The list has more cases than the limit of {MAX_CASES:,}"
            raise InputError(table.warning(cause, "Export only those waiting", "too-large"))
    if passed:
        cause = f"Passed over as headings, totals or notes: row {some(passed)}"
        found.warnings.append(Fault(cause, "", table.name))
    if ragged:
        cause = f"There are more cells than headings in row {some(ragged)}"
        remedy = "If a value holds the separator, put it in quotes"
        found.warnings.append(Fault(cause, remedy, table.name))
    return found


def _reorders_the_headings(table: ListTable, row: Row) -> bool:
    """As when two exports are pasted together: the second's cells would go to the wrong fields."""
    headings = {column: table.headings.at(column) for column in table.columns.values()}
    # A legend beside the table may have the same headings.
    cells = row.cells[min(headings) : max(headings) + 1]
    again = {column: cell for column, cell in headings.items() if cell in cells}
    return len(again) > 2 and any(row.at(column) != cell for column, cell in again.items())


def _states_units(table: ListTable, cells: dict[str, Cell]) -> bool:
    """Or else, in a list whose columns are named by number, its unknown headings."""
    if any(map(has_digit, cells.values())):
        return False
    bracketed = all(as_text(cell)[0] in "([" for cell in cells.values())
    lacks_id = "case_id" in table.columns and "case_id" not in cells
    unit = unit_in(as_text(cells.get("duration", "")))
    return bracketed or lacks_id or bool(unit) or not table.headings.number


def _is_no_case(table: ListTable, row: Row, cells: dict[str, Cell], like_headings: bool) -> bool:
    filled = [cell for cell in row.cells if cell != ""]
    first = str(filled[0])
    if len(filled) == 1 and not ("case_id" in cells and _is_id(first)):
        return True
    if first.startswith("# ") and not is_number(cells.get("duration", "")):
        return True
    if not first.strip(_RULING) and not any(str(cell).strip(_RULING) for cell in filled):
        return True
    if like_headings and table.headings.number and _repeats_headings(table, cells):
        return True
    # A total or a signature has a label, and then lacks what every case has.
    if not _is_label(first):
        return False
    labelled = [name for name, cell in cells.items() if _is_label(as_text(cell))]
    needed = table.columns.keys() & {"case_id", "discipline"}
    lacking = not needed or any(name not in cells or name in labelled for name in needed)
    dated = any(name in cells for name in ("priority", "entered_on", "due_on"))
    # Without an id or a discipline to go by, `Total hip replacement` is a case.
    label = bool(needed) or first.endswith(":") or bool(_TOTAL.fullmatch(first))
    return label and lacking and not ("discipline" in cells and dated)


def _repeats_headings(table: ListTable, cells: dict[str, Cell]) -> bool:
    return sum(cell == table.headings.cells[table.columns[f]] for f, cell in cells.items()) > 1


def _is_id(text: str) -> bool:
    return " " not in text and folded(text)[:1].isalnum()


def _is_label(text: str) -> bool:
    return text.endswith(":") or bool(_TOTAL.match(text))
