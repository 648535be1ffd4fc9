"""Turn one row of a list into a case, or into its faults."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import fields, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

from planner.errors import Code, Fault
from planner.files.base import spans, values
from planner.files.base.dates import read_date
from planner.files.base.sheets import Cell, as_text
from planner.files.base.text import tidy
from planner.files.base.values import UnreadableError
from planner.files.lists.classes import Classes
from planner.files.lists.codes import dictionary_for, is_day_case
from planner.files.lists.columns import ListTable
from planner.files.lists.names import Names, discipline_names, full_names
from planner.files.lists.rows import Entry
from planner.model.cases import Case, Pin
from planner.model.fields import FIELDS, TIMED, WAITING
from planner.model.list_format import DateOrder, ListFormat
from planner.model.theatre import Theatre
from planner.wording import Option, Sentence, shortened

#: The fields that go into a case just as they are read. A patient's number never does.
_PLAIN = [f.name for f in fields(Case) if f.name in FIELDS.keys() - {*WAITING, "patient_id"}]
_NEEDED = ("case_id", "discipline", "priority")
#: Longer than this is a date of birth, or a system's mark for "unknown".
_LONGEST_WAIT_DAYS = 7_300
_LONGEST_ID = 200


def equipment_in(cell: Cell) -> list[str]:
    return [part.strip() for part in re.split("[+,;]", as_text(cell)) if part.strip()]


def _equipment(names: Names, cell: Cell) -> tuple[str, ...]:
    if whole := names.find(as_text(cell)):
        return (whole,)
    return tuple(dict.fromkeys(map(names, equipment_in(cell))))


def surgeons_in(cell: Cell) -> list[str]:
    return [part.strip() for part in as_text(cell).split("+")]


def _surgeons(names: Names, cell: Cell) -> str:
    """A surgeon's code may itself hold a plus sign, but `A + B` is not the surgeon `AB`."""
    if "+" in (whole := names.find(as_text(cell)) or ""):
        return whole
    if not all(team := surgeons_in(cell)):
        raise UnreadableError(cell, "lacks a name beside its plus sign", "Add it, or drop the sign")
    return " + ".join(dict.fromkeys(map(names, team)))


class ReadCase(NamedTuple):
    """`supplied` names what the row lacked: each field that took its default, among others."""

    entry: Entry
    case: Case
    supplied: tuple[str, ...]


class CaseReader:
    """Reads the rows of one list. `unit` is the minutes in a unit of duration."""

    def __init__(
        self,
        table: ListTable,
        theatre: Theatre,
        form: ListFormat,
        as_of: dt.date | None,
        order: DateOrder | None,
        unit: float,
        classes: Classes,
    ) -> None:
        self._table, self._theatre, self._form, self._as_of = table, theatre, form, as_of
        self._classes = classes
        self._usual = {tidy(n).casefold(): length for n, length in form.procedure_minutes.items()}
        self._supplied, self._faults = set[str](), list[Fault]()
        self._never_absent = {*form.defaults, *_NEEDED}
        self._plain = [f for f in _PLAIN if f in {*table.columns, *self._never_absent}]
        self._allowed = {
            c: dt.timedelta(own.max_wait_days) for c, own in theatre.priorities.items()
        }
        self._spreads = {tidy(n).casefold(): spread for n, spread in form.procedure_spread.items()}
        stay_unit = values.unit_in(table.heading(table.columns.get("nights")))
        stay_codes = dictionary_for("day_case", table.heading(table.columns.get("day_case")))
        surgeons = Names("surgeon", theatre.surgeons, full_names(theatre.surgeons))
        self._parsers: dict[str, Callable[[Cell], Any]] = {
            "id": _identifier,
            "text": as_text,
            "discipline": discipline_names(theatre, form.disciplines),
            "class": classes,
            "room": Names("room", theatre.rooms, {}),
            "surgeon": partial(_surgeons, surgeons),
            "equipment": partial(_equipment, Names("kind of equipment", theatre.equipment, {})),
            "ward": Names("ward", theatre.wards, {}),
            "nights": partial(values.nights, in_hours=stay_unit == 60),
            "day case": partial(is_day_case, stay_codes),
            "session": values.session_kind,
            "minutes": partial(values.minutes, unit=unit),
            "time": values.time_of_day,
            "spread": partial(values.number, most=3),
            "yes or no": values.yes_or_no,
            "date": partial(read_date, order=order, epoch=table.sheet.epoch),
            "recent date": self._recent_date,
            "days ago": partial(self._waited, days_each=1),
            "weeks ago": partial(self._waited, days_each=7),
        }
        # A long list has the same few codes, dates and durations over and over.
        for kind, parser in self._parsers.items():
            checked = partial(_parsed, parser)
            self._parsers[kind] = checked if kind == "id" else lru_cache(4096, typed=True)(checked)

    def read(self, entry: Entry, **marks: bool) -> ReadCase | list[Fault]:
        self._cells, self._row, self._faults = entry.cells, entry.row.number, []
        self._supplied.clear()
        if "case_id" not in self._table.columns:
            self._cells = {"case_id": f"row-{self._row}", **entry.cells}
        if "hold" in marks and self._classes.lacks_postponed(self._cells.get("priority", "")):
            self._cells = {
                **self._cells,
                "priority": max(self._allowed, key=self._allowed.__getitem__),
            }
            self._supplied.add("postponed")
        read: dict[str, Any] = marks
        for field in self._plain:
            wanted = field in self._cells or field in self._never_absent
            if wanted and (value := self._get(field, None, field in _NEEDED)) is not None:
                read[field] = value
        read["duration_minutes"], read["pin"] = self._duration(), self._pin()
        if self._theatre.surgeons and (second := self._get("second_surgeon")):
            lead = self._get("surgeon", needed=True) or ""
            read["surgeon"] = " + ".join(dict.fromkeys(surgeons_in(f"{lead} + {second}")))
        if self._spreads and read.get("spread") is None:
            read["spread"] = self._spreads.get((read.get("procedure") or "").casefold())
        if self._theatre.wards and "nights" not in self._cells:
            read["nights"] = self._nights(read.get("nights"))
        entered, due = self._entered_on(), self._get("due_on")
        if self._faults:
            return self._faults
        allowed = self._allowed[read["priority"]]
        if entered is None:
            # A case on the list has entered it, however far off its due date is.
            entered = min(due - allowed, self._as_of or due)
            self._supplied.add("entry from due date")
        read["entered_on"], read["due_on"] = entered, due or entered + allowed
        case = Case(**read)
        faults = [*case.faults()] if case.unavailable_from else []
        faults += self._theatre.resource_faults(case) if self._theatre.wards else ()
        for fault in faults:
            self._faults.append(replace(fault, file=self._table.name, row=self._row))
        return self._faults or ReadCase(entry, case, (*self._supplied,))

    def _nights(self, default: int | None) -> int:
        """For a row that gives none. An inpatient stays at least one."""
        day_case = self._get("day_case")
        if day_case:
            self._supplied.discard("nights")
            return 0
        if day_case is None and default is None:
            self._supplied.add("no stay")
        elif day_case is False and not default:
            self._supplied = self._supplied - {"nights"} | {"one night"}
            return 1
        return default or 0

    def _refuse(self, field: str, complaint: object, remedy: str, code: Code) -> None:
        table, case_id = self._table, as_text(self._cells.get("case_id", ""))[:_LONGEST_ID] or None
        cause = f"{shortened(table.heading(table.columns.get(field))) or field} {complaint}"
        self._faults.append(Fault(cause, remedy, table.name, self._row, code, field, case_id))

    def _has(self, field: str) -> bool:
        return field in self._cells or bool(self._form.defaults.get(field))

    def _get(
        self, field: str, parser: Callable[[Cell], Any] | None = None, needed: bool = False
    ) -> Any:
        """The field's value, from the row or else by default. None if it has none or is faulty."""
        if not (needed or field in self._cells or field in self._form.defaults):
            return None
        parser = partial(_parsed, parser) if parser else self._parsers[FIELDS[field].parser]
        try:
            if field in self._cells:
                return parser(self._cells[field])
            if self._has(field):
                self._supplied.add(field)
                return parser(self._form.defaults[field])
            if needed:
                default = (", or give ", Option("defaults", "VALUE", field)) * (field != "case_id")
                self._refuse(field, "has no value", Sentence("Fill it in", *default), "missing")
        except UnreadableError as error:
            if field in self._cells:
                self._refuse(field, error, error.remedy, error.code)
            else:
                cause, key = f"The default {field} {error}", f"defaults.{field}"
                self._faults.append(Fault(cause, error.remedy, code=error.code, setting=key))
        return None

    def _duration(self) -> Any:
        if "duration" in self._cells:
            return self._get("duration")
        if any(way <= self._cells.keys() for way in TIMED):
            return self._minutes_taken()
        if self._usual and "procedure" in self._cells:
            usual = as_text(self._cells["procedure"]).casefold() in self._usual
            if usual or not self._has("duration"):
                self._supplied.add("procedure_minutes")
                return self._get("procedure", self._usual_minutes)
        return self._get("duration", partial(values.minutes, unit=1), needed=True)

    def minutes_taken(self, entry: Entry, measured: bool) -> float | None:
        """How long a past operation took: as `measured`, or else its duration. None if faulty."""
        self._cells, self._row, self._faults = entry.cells, entry.row.number, []
        if measured:
            return self._minutes_taken()
        return self._get("duration") if "duration" in entry.cells else None

    def _minutes_taken(self) -> float | None:
        heading = self._table.heading(self._table.columns.get("actual_duration"))
        unit = values.unit_in(heading) or self._form.unit_minutes(self._theatre.slot_minutes) or 1
        taken: float | None = self._get("actual_duration", partial(values.minutes, unit=unit))
        if "actual_duration" not in self._cells and (start := self._get("start", spans.moment)):
            taken = self._get("end", partial(spans.minutes_between, start))
        return taken

    def _usual_minutes(self, procedure: Cell) -> float:
        if (length := self._usual.get(as_text(procedure).casefold())) is None:
            default = Option("defaults", "MINUTES", "duration")
            remedy = Sentence("Add it to list.procedure_minutes, or give ", default)
            raise UnreadableError(procedure, "has no duration", remedy, "missing")
        return values.minutes(f"{length} min", 1)

    def _entered_on(self) -> Any:
        """None if only the due date is known. The row's own cells outrank any default."""
        if "entered_on" in self._cells:
            return self._get("entered_on")
        sources = self._cells, [*filter(self._has, WAITING)], self._table.columns, WAITING
        field = next(field for source in sources for field in WAITING if field in source)
        return None if field == "due_on" and self._has(field) else self._get(field, needed=True)

    def _recent_date(self, cell: Cell) -> dt.date:
        date: dt.date = self._parsers["date"](cell)
        if self._as_of and (self._as_of - date).days > _LONGEST_WAIT_DAYS:
            raise UnreadableError(cell, "is over twenty years ago", "Correct the year")
        return date

    def _waited(self, cell: Cell, days_each: int) -> dt.date:
        days = values.number(cell, _LONGEST_WAIT_DAYS // days_each) * days_each
        if self._as_of is None:
            remedy = Sentence("Give it with ", Option("as_of"))
            raise UnreadableError(cell, "needs the date of the list", remedy, "missing")
        return self._as_of - dt.timedelta(days=int(days))

    def _pin(self) -> Pin | None:
        if self._cells.keys().isdisjoint(("pin_date", "pin_room", "pin_session")):
            return None
        date, room = self._get("pin_date", needed=True), self._get("pin_room")
        return Pin(date, room, self._get("pin_session"))


def _parsed(parser: Callable[[Cell], Any], cell: Cell) -> Any:
    return parser(values.intact(cell))


def _identifier(cell: Cell) -> str:
    text = values.unrounded(cell)
    if len(text) > _LONGEST_ID:
        raise UnreadableError(cell, "is too long", f"Use at most {_LONGEST_ID} characters")
    return text
