"""Find the rows of patients who have died. The words are in `data/headings.toml`."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from planner.files.base.sheets import Cell, as_text
from planner.files.base.values import UnreadableError, yes_or_no
from planner.files.lists.columns import ListTable
from planner.files.lists.content import MOST_STATUSES, NOTHING, filled, has_digit
from planner.files.lists.headings import kinds_of_word, plain_words
from planner.files.lists.rows import Entry

#: What systems write in a date that is not set: zeros, or the first or last day that they have.
_NO_DATE = re.compile(r"^[0\W]+$|\b(0001|1753|1800|1899|1900|2999|9999)(\b|\d{4}$)")
_SHORTEST_DATE = 5


class Deaths(NamedTuple):
    """The cells of a column that mark a death. Those that are `unclear` are among them."""

    column: int
    cells: set[Cell]
    unclear: set[Cell]


def deaths_in(table: ListTable, entries: Sequence[Entry]) -> Iterator[Deaths]:
    """For each column that is about death, and for any other that has a status such as `Died`."""
    for at, heading in table.unread().items():
        kinds = kinds_of_word(heading)
        if "not_a_death" in kinds:
            continue
        if "death" in kinds:
            said = {cell: _marks_a_death(cell) for cell in _distinct(entries, at)}
            unclear = {cell for cell, died in said.items() if died is None}
            yield Deaths(at, {cell for cell, died in said.items() if died} | unclear, unclear)
        elif "private" not in kinds and ("status" in kinds or _may_be_status(table, at)):
            cells = _distinct(entries, at)
            dead = {cell for cell in cells if _says(cell, "death")}
            if _says(heading, "living"):
                dead |= {cell for cell in cells if _answer(cell) is False}
            if dead:
                yield Deaths(at, dead, set())


def _distinct(entries: Sequence[Entry], column: int) -> set[Cell]:
    return {entry.row.cells[column] for entry in entries if column < len(entry.row.cells)}


def _may_be_status(table: ListTable, column: int) -> bool:
    return len(set(filled(table.sample, column))) <= MOST_STATUSES


def _marks_a_death(cell: Cell) -> bool | None:
    """Under a heading about death. None if the cell is neither a date nor a yes or a no."""
    text = as_text(cell)
    if text.lower() in NOTHING or _NO_DATE.search(text):
        return False
    if _says(cell, "death") or (has_digit(cell) and len(text) >= _SHORTEST_DATE):
        return True
    if kinds_of_word(text) & {"living", "ready", "denial"}:
        return False
    return _answer(cell)


def _says(cell: Cell, kind: str) -> bool:
    """Of the patient, and nothing more: `Patient died`, but not `Wife died` or `Living alone`."""
    if not isinstance(cell, str) or kind not in kinds_of_word(cell):
        return False
    words = [word for word in plain_words(cell).split() if word.isalpha() and len(word) > 1]
    return all(kinds_of_word(word) & {kind, "beside_death"} for word in words)


def _answer(cell: Cell) -> bool | None:
    try:
        return yes_or_no(cell)
    except UnreadableError:
        return None
