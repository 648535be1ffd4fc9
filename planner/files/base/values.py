"""Numbers, durations and yes or no, as people write them in a cell."""

import datetime as dt
import math
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

from planner.errors import Code
from planner.files.base.sheets import Cell, as_text
from planner.files.base.workbooks.tab import UNSAVED
from planner.limits import MAX_NIGHTS
from planner.model.schedule import Kind
from planner.wording import folded, quoted

#: Longer than this is a mistake. Up to it, a case that fits no session is only warned about.
LONGEST_MINUTES = 48 * 60

_NUMBER = r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d{1,3})?"
_HOURS = "h|hr|hrs|hour|hours|ora|ore|hora|horas|std|stunden|heure|heures"
_MINUTES = "m|min|mins|minute|minutes|minuti|minuto|minutos|minuten|mn|'"
_SPELT = re.compile(
    rf"(?:({_NUMBER}) ?(?:{_HOURS})\.? ?(?:(\d\d?) ?(?:{_MINUTES})?)?"
    rf"|({_NUMBER}) ?(?:{_MINUTES}))\.?"
)
_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?(?: ?h)?")
_AROUND_A_TIME = re.compile(r"^\d+[-/.]\w+[-/.]\d+[ t,]+|(?<=:\d\d)(\.\d{3,})?(z|[+-][\d:]+)?$")
#: A spreadsheet's errors in any language, such as #REF!, #¡DIV/0! and Err:502, and the signs that
#: it shows in a narrow column.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|#N/?[ADV]|#GETTING_DATA|Err:\d{3}|#{3,}")
_ROUNDED = re.compile(r"\d[.,]\d+[Ee]\+\d\d|\dE\+\d\d")
_YES = re.compile("y|yes|true|1|x|si?|sim|vero|verdade(ro|iro)|ja?|wahr|oui|vrai")
_NO = re.compile("n|no|false|0|nao|falso|nein|falsch|non|faux")
_NIGHTS = re.compile(r"(?<=\d) ?(n|nights?|d|days?|notti|gg|d[ií]as?|tage?|jours?)$")
_DAY_CASE = re.compile("day(case|surgery|hospital)?|d[cs]|outpatient|ambula.*|diurno|cma")
_INPATIENT = re.compile("ip|(inpatient|overnight|ordinar[iy]|ingres|interna|stationar|hospitali).*")
_KINDS: dict[Kind, str] = {
    "morning": "morning am mattina mattino manana manha vormittag matin",
    "afternoon": "afternoon pm pomeriggio tarde nachmittag apresmidi",
    "full-day": "fullday allday day giornata giornataintera diacompleto diatodo ganztags journee",
}


class UnreadableError(Exception):
    """A cell that cannot be read: what is wrong with it, and the remedy."""

    def __init__(self, cell: Cell, complaint: str, remedy: str, code: Code = "invalid") -> None:
        super().__init__(f"{quoted(as_text(cell))} {complaint}")
        self.remedy, self.code = remedy, code


def plain(cell: Cell) -> str:
    """Lower case, with full-width digits as ordinary ones."""
    return unicodedata.normalize("NFKC", as_text(cell)).lower()


def is_error(cell: Cell) -> bool:
    """Whether a spreadsheet lost the cell's value. It may have been anything."""
    return isinstance(cell, str) and cell.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(cell))


def intact(cell: Cell) -> Cell:
    """The cell, unless a spreadsheet lost its value."""
    if cell == UNSAVED:
        remedy = "Open the workbook in a spreadsheet and save it, or type the value"
        raise UnreadableError(cell, "stands for a formula that has no saved value", remedy)
    if is_error(cell):
        remedy = "Mend the formula, or type the value"
        raise UnreadableError(cell, "is a spreadsheet's error", remedy)
    return cell


def unrounded(cell: Cell) -> str:
    """The text of an id, unless a spreadsheet took it for a number and lost its last digits."""
    text = as_text(cell)
    if "+" in text and _ROUNDED.fullmatch(text):
        complaint = "was rounded by a spreadsheet, which keeps only 15 digits of a number"
        raise UnreadableError(cell, complaint, "Export the list again, with the ids as text")
    return text


@lru_cache(maxsize=4096)
def is_number(cell: Cell) -> bool:
    return bool(re.fullmatch(_NUMBER, plain(cell)))


def number(cell: Cell, most: float) -> float:
    """From 0 to `most`, with a decimal point or comma."""
    text = plain(cell)
    if not is_number(text):
        raise UnreadableError(cell, "is not a number", "Correct it")
    if re.fullmatch(r"[1-9]\d?[.,]\d{3}", text) and int(re.sub("[.,]", "", text)) <= most:
        remedy = "Write it without a separator"
        raise UnreadableError(cell, "may be thousands or decimals", remedy, "ambiguous")
    value = float(text.replace(",", "."))
    if not 0 <= value <= most:
        raise UnreadableError(cell, "is impossible", f"Give a number from 0 to {most:g}")
    return value


@lru_cache(maxsize=4096)
def minutes(cell: Cell, unit: float) -> float:
    """`90`, `1:30`, `1h30` or `1.5 h`. A bare number counts `unit` minutes each."""
    text = plain(cell)
    if isinstance(cell, dt.timedelta):
        value = cell.total_seconds() / 60
    elif is_number(text):
        value = float(text.replace(",", ".")) * unit
        if 0 < value <= LONGEST_MINUTES:
            number(cell, LONGEST_MINUTES / unit)
    elif clock := _CLOCK.fullmatch(text):
        value = int(clock[1]) * 60 + int(clock[2]) + int(clock[3] or 0) / 60
    elif spelt := _SPELT.fullmatch(text):
        hours, past, alone = (float((part or "0").replace(",", ".")) for part in spelt.groups())
        value = 60 * hours + past + alone
    else:
        raise UnreadableError(cell, "is not a duration", "Write minutes, as 90, or h:mm, as 1:30")
    if not 0 < (value := round(value, 3)) <= LONGEST_MINUTES:
        remedy = f"Give more than 0 and at most {LONGEST_MINUTES // 60} hours"
        raise UnreadableError(cell, "is an impossible duration", remedy)
    return int(value) if value % 1 == 0 else value


def unit_in(heading: str) -> float | None:
    """The minutes in the unit that a heading such as `Duration (h)` states."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    # Under h:mm, a bare 1.30 could be many things.
    for word in () if "mm" in words else reversed(words):
        for size, names in ((1, _MINUTES), (60, _HOURS), (1 / 60, "sec|secs|seconds")):
            if word in names.split("|"):
                return size
    return None


def yes_or_no(cell: Cell) -> bool:
    word = folded(as_text(cell))
    if not (_YES.fullmatch(word) or _NO.fullmatch(word)):
        raise UnreadableError(cell, "is neither yes nor no", "Write yes, or leave it empty")
    return bool(_YES.fullmatch(word))


def is_day_case(cell: Cell) -> bool:
    word = folded(as_text(cell))
    if _DAY_CASE.fullmatch(word) or _INPATIENT.fullmatch(word):
        return bool(_DAY_CASE.fullmatch(word))
    return yes_or_no(cell)


def nights(cell: Cell, in_hours: bool = False) -> int:
    """`2`, `2 nights` or `day case`. An average such as 2.4 is rounded up."""
    if _DAY_CASE.fullmatch(folded(as_text(cell))):
        return 0
    if in_hours:
        return int(number(cell, 24 * MAX_NIGHTS) / 24 + 0.5)
    return math.ceil(number(_NIGHTS.sub("", plain(cell)), MAX_NIGHTS))


def session_kind(cell: Cell) -> Kind:
    for kind, words in _KINDS.items():
        if folded(as_text(cell)) in words.split():
            return kind
    raise UnreadableError(cell, "is not a kind of session", f"Write {', '.join(_KINDS)}")


def time_of_day(cell: Cell) -> dt.time:
    """Such as 08:30, also as a spreadsheet respells it: 8:30:00 AM. A date may lead."""
    if isinstance(cell, dt.datetime):
        return cell.time()
    text = _AROUND_A_TIME.sub("", plain(cell))
    for form in ("%H:%M", "%H:%M:%S", "%I:%M%p", "%I:%M:%S%p", "%H.%M", "%Hh%M"):
        with suppress(ValueError):
            return dt.datetime.strptime(text.replace(" ", ""), form).time()
    raise UnreadableError(cell, "is not a time of day", "Write it as 08:30, or leave it empty")
