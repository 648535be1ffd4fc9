"""Turn one row of a list into a case, or into its faults."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from planner.errors import Fault
from planner.files.base import values
from planner.files.base.dates import read_date
from planner.files.base.sheets import Cell, as_text
from planner.files.base.text import tidy
from planner.files.base.values import UnreadableError
from planner.files.lists.columns import Table
from planner.files.lists.rows import Entry
from planner.model.cases import Case, Pin
from planner.model.list_format import DateOrder, ListField, ListFormat
from planner.model.theatre import Theatre
from planner.wording import folded, some

Value = TypeVar("Value")

WAITING: tuple[ListField, ...] = ("entered_on", "days_waited", "weeks_waited", "due_on")
DATED: tuple[ListField, ...] = ("entered_on", "due_on", "not_before", "pin_date")
#: Longer than this is a date of birth, or a system's mark for "unknown".
_LONGEST_WAIT_DAYS = 7_300
_LONGEST_ID = 200


class Names:
    """The theatre's codes, found from the list's words for them."""

    def __init__(self, what: str, codes: Iterable[str], aliases: Mapping[str, str], hint: str):
        self._what, self._hint, self._codes = what, hint, list(codes)
        self._exact = {code: code for code in self._codes} | dict(aliases)
        self._loose: dict[str, set[str]] = {}
        for word, code in self._exact.items():
            self._loose.setdefault(loosely(word), set()).add(code)

    def find(self, word: str) -> str | None:
        codes = {self._exact[word]} if word in self._exact else self._loose.get(loosely(word), ())
        return next(iter(codes)) if len(codes) == 1 else None

    def __call__(self, cell: Cell) -> str:
        if code := self.find(as_text(cell)):
            return code
        remedy = f"Use one of {some(self._codes)}{self._hint}"
        raise UnreadableError(cell, f"is not a {self._what} of the theatre", remedy)


def loosely(word: str) -> str:
    """A code such as 2 also comes as `2.0`, `02` and `Category 2`."""
    word = re.sub(
        r"(?i)^(class[e]?|clase|cat|category|priority|room|theatre|sala)\W+(?=\w)", "", word
    )
    number = re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", word)
    signed = re.search(r"[+\-]$|\d[.,]\d", word)
    return number[1] if number else word.casefold() if signed else folded(word)


def discipline_names(theatre: Theatre, aliases: Mapping[str, str]) -> Names:
    codes = theatre.disciplines
    names = {d.name: code for code, d in codes.items() if d.name and d.name not in codes}
    hint = ", or map it with --discipline-alias or under [list.disciplines]"
    return Names("discipline", codes, names | dict(aliases), hint)


class CaseReader:
    """`unit` is the minutes in a unit of duration."""

    def __init__(
        self,
        table: Table,
        theatre: Theatre,
        form: ListFormat,
        as_of: dt.date | None,
        order: DateOrder | None,
        unit: float,
    ) -> None:
        self._table, self._theatre, self._form = table, theatre, form
        self._as_of, self._order, self._unit = as_of, order, unit
        self._discipline = discipline_names(theatre, form.disciplines)
        hint = ", or map it with --priority-alias or under [list.priorities]"
        self._priority = Names("priority class", theatre.priorities, form.priorities, hint)
        self._room = Names("room", theatre.rooms, {}, "")
        self._usual = {tidy(n).casefold(): length for n, length in form.procedure_minutes.items()}
        self._cells: dict[ListField, Cell] = {}
        self._row = 0
        self._faults: list[Fault] = []

    def read(self, entry: Entry) -> Case | list[Fault]:
        self._cells, self._row, self._faults = entry.cells, entry.row.number, []
        case_id = self._needed("case_id", _identifier)
        discipline = self._needed("discipline", self._discipline)
        duration = self._duration()
        priority = self._needed("priority", self._priority)
        entered, due = self._entered_on(), self._get("due_on", self._recent_date)
        not_before = self._get("not_before", self._date)
        must_do = self._get("must_do", values.yes_or_no)
        pin = self._pin()
        spread = self._get("spread", lambda cell: values.number(cell, 3))
        procedure = self._get("procedure", as_text)
        if self._faults or not (case_id and discipline and duration and priority):
            return self._faults
        allowed = dt.timedelta(days=self._theatre.priorities[priority].max_wait_days)
        if entered is None:
            assert due is not None
            # A case on the list has entered it, however far off its due date is.
            entered = min(due - allowed, self._as_of or due)
        return Case(
            case_id,
            discipline,
            duration,
            priority,
            entered,
            due or entered + allowed,
            procedure,
            not_before,
            bool(must_do),
            pin,
            spread,
        )

    def _label(self, field: ListField) -> str:
        column = self._table.columns.get(field)
        return field if column is None else self._table.heading(column)

    def _refuse(self, cause: str, remedy: str) -> None:
        self._faults.append(self._table.fault(cause, remedy, self._row))

    def _has(self, field: ListField) -> bool:
        return field in self._cells or bool(self._form.defaults.get(field))

    def _get(self, field: ListField, read: Callable[[Cell], Value]) -> Value | None:
        if not self._has(field):
            return None
        own = field in self._cells
        try:
            return read(self._cells[field] if own else self._form.defaults[field])
        except UnreadableError as error:
            if own:
                self._refuse(f"{self._label(field)} {error}", error.remedy)
            else:
                self._faults.append(Fault(f"The default {field} {error}", error.remedy))
            return None

    def _needed(self, field: ListField, read: Callable[[Cell], Value]) -> Value | None:
        if not self._has(field):
            otherwise = "" if field == "case_id" else f", or give --default {field}=VALUE"
            self._refuse(f"{self._label(field)} has no value", f"Fill it in{otherwise}")
        return self._get(field, read)

    def _date(self, cell: Cell) -> dt.date:
        return read_date(cell, self._order, self._table.sheet.epoch)

    def _duration(self) -> float | None:
        if "duration" in self._cells:
            return self._get("duration", lambda cell: values.minutes(cell, self._unit))
        if self._usual and "procedure" in self._cells:
            usual = as_text(self._cells["procedure"]).casefold() in self._usual
            if usual or not self._has("duration"):
                return self._get("procedure", self._usual_minutes)
        return self._needed("duration", lambda cell: values.minutes(cell, 1))

    def _usual_minutes(self, procedure: Cell) -> float:
        if (length := self._usual.get(as_text(procedure).casefold())) is None:
            remedy = "Add it to list.procedure_minutes, or give --default duration=MINUTES"
            raise UnreadableError(procedure, "has no duration", remedy)
        return values.minutes(f"{length} min", 1)

    def _entered_on(self) -> dt.date | None:
        """None if only the due date is known. The row's own cells outrank any default."""
        known = [field for field in WAITING if field in self._cells] or [
            *filter(self._has, WAITING)
        ]
        if not known:
            self._needed(next(field for field in WAITING if field in self._table.columns), as_text)
        elif known[0] == "entered_on":
            return self._get("entered_on", self._recent_date)
        elif known[0] != "due_on":
            days = 7 if known[0] == "weeks_waited" else 1
            return self._get(known[0], lambda cell: self._waited(cell, days))
        return None

    def _recent_date(self, cell: Cell) -> dt.date:
        date = self._date(cell)
        if self._as_of and (self._as_of - date).days > _LONGEST_WAIT_DAYS:
            raise UnreadableError(cell, "is over twenty years ago", "Correct the year")
        return date

    def _waited(self, cell: Cell, days_each: int) -> dt.date:
        days = values.number(cell, _LONGEST_WAIT_DAYS // days_each) * days_each
        if self._as_of is None:
            raise UnreadableError(cell, "needs the date of the list", "Give it with --as-of")
        return self._as_of - dt.timedelta(days=int(days))

    def _pin(self) -> Pin | None:
        if not ({"pin_date", "pin_room", "pin_session"} & self._cells.keys()):
            return None
        date, room = self._needed("pin_date", self._date), self._needed("pin_room", self._room)
        kind = self._get("pin_session", values.session_kind)
        return Pin(date, room, kind) if date and room else None


def _identifier(cell: Cell) -> str:
    text = as_text(cell)
    if re.fullmatch(r"\d[.,]\d+E\+\d\d", text):
        raise UnreadableError(cell, "was rounded by a spreadsheet", "Export the ids as text")
    if len(text) > _LONGEST_ID:
        raise UnreadableError(cell, "is too long", f"Use at most {_LONGEST_ID} characters")
    return text
