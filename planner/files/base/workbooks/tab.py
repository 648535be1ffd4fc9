"""A workbook's sheet as it is stored, in the same terms for every format."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from planner.errors import InputError
from planner.files.base.source import file_error
from planner.limits import MAX_CASES

#: The date that a spreadsheet numbers 0, unless it is from an old Mac.
EPOCH = dt.date(1899, 12, 30)
#: In place of a formula that was written by a program and never calculated. It is spelt like a
#: spreadsheet's own errors, such as #REF!, which are passed on as text.
UNSAVED = "#FORMULA!"
#: A spreadsheet keeps 15 digits of a number, so from here on it loses the last ones.
FIRST_ROUNDED = 10**15


class Merge(NamedTuple):
    """Cells merged downwards. Rows count from 1, and columns from 0."""

    first_row: int
    last_row: int
    column: int


class Tab(NamedTuple):
    """`rows` gives each row's number and values, anew on each call."""

    title: str
    hidden: bool
    rows: Callable[[], Iterable[tuple[int, list[Any]]]]
    merges: Sequence[Merge]
    epoch: dt.date = EPOCH


def padded(number: float, number_format: str) -> float | str:
    """A whole number keeps the zeros with which a format such as 00000 pads it."""
    zeros = number_format.partition(";")[0]
    if set(zeros) == {"0"} and number % 1 == 0 and number < FIRST_ROUNDED:
        return str(int(number)).zfill(len(zeros))
    return number


def too_many_rows(name: str) -> InputError:
    cause = f"The file has more rows than the limit of {MAX_CASES:,}"
    return file_error(name, cause, "Export only the cases that are waiting", "too-large")
