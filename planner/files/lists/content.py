"""What a column's cells say that it holds."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from planner.files.base import dates, values
from planner.files.base.sheets import Cell, Row, as_text
from planner.files.lists.codes import Dictionary, dictionary_for, is_day_case
from planner.model.fields import FIELDS

#: What exports write where they have nothing.
NOTHING = {"", "-", "--", "null", "none", "n/a", "#n/a", "nan", "nat", "\\n"}
#: A column suits a field although a few of its cells are faulty.
_SHARE_THAT_MUST_SUIT = 0.6
_MOST_CLASSES = 20
#: A column with more values than this is free text, and may say things about a patient.
MOST_STATUSES = 20


def filled(rows: Sequence[Row], column: int) -> list[Cell]:
    return [cell for row in rows if as_text(cell := row.at(column)).lower() not in NOTHING]


def suits(field: str, cells: Sequence[Cell], heading: str = "") -> bool:
    """Whether most of the cells could be values of the field. An empty column suits any."""
    parser = FIELDS[field].parser
    cells = [cell for cell in cells if not values.is_error(cell)]
    if parser == "class" and len(set(cells)) > _MOST_CLASSES:
        return False
    if parser == "id" and len(set(cells)) <= len(cells) / 2:
        return not cells
    test = _TESTS.get(parser.removeprefix("recent "), _is_text)
    if parser == "day case":
        test = partial(_says_stay, dictionary_for(field, heading))
    suited = sum(count for cell, count in Counter(cells).items() if _passes(test, cell))
    return suited >= _SHARE_THAT_MUST_SUIT * len(cells)


def could_be(field: str, cells: Sequence[Cell]) -> bool:
    """Stricter than `suits`, for a column whose heading says nothing."""
    if not cells or not suits(field, cells):
        return False
    if field == "duration":
        return sum(_passes(_is_usual_length, cell) for cell in cells) > 0.8 * len(cells)
    # A number of five digits is more often a code than a spreadsheet's date.
    return not any(map(values.is_number, cells)) or len(as_text(cells[0])) == len("20270131")


def likely_numbers(rows: Sequence[Row]) -> dict[str, int]:
    """For a list without headings, the likeliest column of each main field, counted from 1."""
    width = max((len(row.cells) for row in rows), default=0)
    free = {at + 1: cells for at in range(width) if (cells := filled(rows, at))}
    tests: dict[str, Callable[[list[Cell]], bool]] = {
        "entered_on": lambda cells: could_be("entered_on", cells),
        "case_id": lambda cells: len(set(cells)) == len(cells) and has_digit(cells[-1]),
        "duration": lambda cells: could_be("duration", cells),
        "priority": lambda cells: suits("priority", cells) and len(as_text(cells[-1])) < 3,
        "discipline": lambda cells: len(set(cells)) < len(cells) and not has_digit(cells[-1]),
    }
    found = {}
    for field, test in tests.items():
        if number := next((number for number, cells in free.items() if test(cells)), None):
            found[field] = number
            del free[number]
    return dict(sorted(found.items(), key=lambda pair: pair[1]))


def has_digit(cell: Cell) -> bool:
    return bool(re.search(r"\d", as_text(cell))) and not values.is_error(cell)


def _passes(test: Callable[[Cell], object], cell: Cell) -> bool:
    try:
        return test(cell) is not False
    except values.UnreadableError:
        return False


def _is_date(cell: Cell) -> object:
    return dates.meanings(cell) or dates.read_date(cell, None)


def _is_text(cell: Cell) -> bool:
    is_time = isinstance(cell, dt.timedelta) or re.match(r"\d\d?[:h]\d\d", as_text(cell))
    return values.is_number(cell) or not (is_time or _passes(_is_date, cell))


def _says_stay(dictionary: Dictionary | None, cell: Cell) -> bool:
    return is_day_case(dictionary, cell) in (True, False, None)


def are_counts(cells: Sequence[Cell]) -> bool:
    """Whole numbers, not all of them 1. A small count may be hidden, as `<5` or `*`."""
    texts = list(map(as_text, cells))
    whole = [text for text in texts if re.fullmatch(r"[<>]?\d[\d,. ]*|\*", text)]
    return bool(set(whole) - {"0", "1"}) and len(whole) >= _SHARE_THAT_MUST_SUIT * len(texts)


def _is_usual_length(cell: Cell) -> bool:
    return 10 <= values.minutes(cell, 1) <= 720


_TESTS: dict[str, Callable[[Cell], object]] = {
    "date": _is_date,
    "time": values.time_of_day,
    "minutes": lambda cell: values.is_number(cell) or values.minutes(cell, 1),
    "nights": values.nights,
    "days ago": values.is_number,
    "weeks ago": values.is_number,
}
