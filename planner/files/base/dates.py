"""Dates in their usual spellings. The order of day and month is proven or stated, never guessed."""

import datetime as dt
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from planner.files.base.sheets import Cell
from planner.files.base.values import UnreadableError, plain
from planner.files.base.workbooks.tab import EPOCH
from planner.model.list_format import DateOrder
from planner.wording import Option, Sentence

ORDER_NAMES: dict[DateOrder, str] = {
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
}
YEARS = range(1970, 2200)

_MONTHS = (
    "january gennaio enero janeiro janner janvier",
    "february febbraio febrero fevereiro fevrier",
    "march marzo marco mars mrz",
    "april aprile abril avril",
    "may maggio mayo maio",
    "june giugno junio junho juin",
    "july luglio julio julho juillet",
    "august agosto aout",
    "september settembre septiembre setiembre setembro septembre",
    "october ottobre octubre outubro oktober octobre",
    "november novembre noviembre novembro",
    "december dicembre diciembre dezembro dezember decembre",
)
_TIME = re.compile(
    r"(?:[ t,]+|:)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?)? ?(?:z|utc|[+-][\d:]+)?$"
)
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_SERIAL = re.compile(r"([2-9]\d{4})(?:[.,]\d+)?")


@lru_cache(maxsize=16_384)
def read_date(cell: Cell, order: DateOrder | None, epoch: dt.date = EPOCH) -> dt.date:
    """Without an order, a date such as 01/02/2027 is unreadable."""
    date: dt.date | None
    if isinstance(cell, dt.date):
        date = dt.date(cell.year, cell.month, cell.day)
    elif serial := _SERIAL.fullmatch(plain(cell)):
        date = epoch + dt.timedelta(days=int(serial[1]))
    else:
        readings = _readings(plain(cell))
        dates = set(readings.values())
        if order and readings and None not in readings and order not in readings:
            remedy = Sentence("Correct it, or give another ", Option("date_order"))
            raise UnreadableError(cell, f"is not a date with the {ORDER_NAMES[order]}", remedy)
        if len(dates) > 1 and not order:
            raise UnreadableError(cell, "is ambiguous", "Write it as in 2027-01-31", "ambiguous")
        date = readings.get(order) or next(iter(dates), None)
    if date is None:
        raise UnreadableError(cell, "is not a date", "Write a real date, as in 2027-01-31")
    if date.year not in YEARS:
        years = f"from {YEARS[0]} to {YEARS[-1]}"
        raise UnreadableError(cell, "is an impossible date", f"Correct the year, to one {years}")
    return date


def proven_order(cells: Iterable[Cell]) -> DateOrder | None:
    """The order that fits more of the dates than any other. The rest are then faults."""
    fits = Counter(order for cell in set(cells) for order in _readings(plain(cell)) if order)
    ranked = fits.most_common(2)
    return ranked[0][0] if ranked and (len(ranked) == 1 or ranked[0][1] > ranked[1][1]) else None


def meanings(cell: Cell) -> dict[DateOrder, dt.date]:
    """What the date is under each order that fits. Empty if its spelling needs no order."""
    return {order: date for order, date in _readings(plain(cell)).items() if order}


@lru_cache(maxsize=16_384)
def _readings(text: str) -> dict[DateOrder | None, dt.date]:
    """Under the key None if the spelling settles the order."""
    text = _WEEKDAY.sub("", _TIME.sub("", text)) if len(text) < 60 else ""
    spellings: dict[DateOrder | None, tuple[str, str | int, str]] = {}
    if numeric := _NUMERIC.fullmatch(text):
        first, mark, second, third = numeric.groups()
        if len(first) == 4:
            spellings[None] = first, second, third
        else:
            spellings = {"dmy": (third, second, first), "mdy": (third, first, second)}
            # Only hyphens are in use with a short year first.
            if mark == "-" and len(third) == 2:
                spellings["ymd"] = first, second, third
    elif re.fullmatch(r"(19|20|21)\d{6}", text):
        spellings[None] = text[:4], text[4:6], text[6:]
    elif (month := _month_named(text)) and len(numbers := re.findall(r"\d+", text)) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        spellings[None] = year, month, day
    return {order: date for order, parts in spellings.items() if (date := _date(*parts))}


def _month_named(text: str) -> int | None:
    """The last one, since a weekday such as `martes` is shortened like a month."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    for word in reversed(re.findall(r"[a-z]{3,}", letters)):
        for month, names in enumerate(_MONTHS, 1):
            if any(name.startswith(word) for name in names.split()):
                return month
    return None


def _date(year: str, month: str | int, day: str) -> dt.date | None:
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return dt.date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
