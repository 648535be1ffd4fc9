"""Read a plan back from its JSON, CSV or workbook, also after it was edited by hand."""

import datetime as dt
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from planner.errors import Fault, InputError
from planner.files.base.dates import ORDER_NAMES, read_date
from planner.files.base.sheets import Cell, Sheet, as_text, read_sheets
from planner.files.base.source import Source, Upload, fetched
from planner.files.base.text import decoded, tidy
from planner.files.base.values import UnreadableError, number, session_kind, time_of_day
from planner.files.lists.names import Names, discipline_names
from planner.limits import MAX_NIGHTS
from planner.model.list_format import DateOrder
from planner.model.schedule import WEEKDAYS, Schedule, Session
from planner.model.theatre import Theatre
from planner.timetable.week import Occupancy
from planner.validation import Document
from planner.week.options import Options
from planner.wording import Option, Sentence, folded, quoted

#: The workbook's hidden sheet, which holds the keys of `_Content.record`.
RECORD_SHEET = "Record"

_PLACE = ("date", "room", "kind", "discipline")
_RECORD = ("week", "policy", "objective", "options")
_SCHEDULES = ("reference", "next_reference")
_IDS = ("held_back", "admitted")
_TABLES = (*_SCHEDULES, *_IDS, "earlier_stays")
_STAY = ("ward", "nights", "nights_before", "icu_nights")
_HEADINGS = {folded(key): key for key in (*_PLACE, "case_id", "start", "record", *_STAY, *_RECORD)}
_HEADINGS |= {"session": "kind", "case": "case_id"}
_REMEDY = "Give the JSON, CSV or workbook that theatre plan wrote"

Ids = tuple[str, ...]


@dataclass(frozen=True)
class SavedPlan:
    """Each session's case ids in order, and their starts. What the file does not say is None.

    `stays` has, by case id, the fields of a `Case` that the file gives for its stay. `held_back`
    and `earlier_stays` are what the plan took over from the weeks before it, and `admitted` has
    those whom a replan found in hospital already.
    """

    name: str
    week: dt.date
    booked: Mapping[Session, list[str]]
    starts: Mapping[Session, list[dt.time | None]]
    options: Mapping[str, Any]
    reference: Schedule | None
    next_reference: Schedule | None
    stays: Mapping[str, Mapping[str, Any]]
    held_back: Ids
    admitted: Ids
    earlier_stays: Occupancy


class _Line(NamedTuple):
    """A session, or a case in it, and the file and row that it stands in."""

    cells: Mapping[str, Cell]
    file: str
    row: int | None


class _Content(NamedTuple):
    lines: list[_Line]
    record: dict[str, Any]


def load_plan(source: Source, theatre: Theatre, date_order: DateOrder | None = None) -> SavedPlan:
    file = fetched(source)
    opening = file.data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    lines, record = _from_json(file) if opening[:1] in (b"{", b"[") else _from_sheets(file)
    if not lines and not record.get("week"):
        raise InputError(Fault("The file holds no plan", _REMEDY, file.name, code="unreadable"))
    order = date_order or _order(file.name, lines, record.get("week"))
    rooms = Names("room", theatre.rooms, {})
    wards = Names("ward", theatre.wards, {})
    disciplines = discipline_names(theatre, theatre.list.disciplines)

    def session(day: int, room: Cell, kind: Cell, discipline: Cell) -> Session:
        return Session(day, rooms(room), session_kind(kind), disciplines(discipline))

    faults: list[Fault] = []
    booked: dict[Session, list[str]] = {}
    starts: dict[Session, list[dt.time | None]] = {}
    stays: dict[str, dict[str, Any]] = {}
    monday = None
    with suppress(UnreadableError):
        monday = _monday(read_date(record.get("week") or "", order))
    for cells, name, row in lines:
        if cells.get("week") and not any(map(cells.get, (*_PLACE, "case_id"))):
            continue  # The one row of a week without sessions.
        try:
            if missing := [key for key in _PLACE if not cells.get(key)]:
                what = "session" if missing[0] == "kind" else missing[0]
                remedy = "Fill it in, or put the case right under its session's rows"
                faults.append(Fault(f"The row has no {what}", remedy, name, row))
                continue
            date = read_date(cells["date"], order)
            monday = monday or _monday(date)
            if _monday(date) != monday:
                raise UnreadableError(date, f"is not in the week of {monday}", "Correct the date")
            held = session(date.weekday(), cells["room"], cells["kind"], cells["discipline"])
            ids, times = booked.setdefault(held, []), starts.setdefault(held, [])
            if case_id := as_text(cells.get("case_id", "")):
                ids.append(case_id)
                times.append(time_of_day(cells["start"]) if cells.get("start") else None)
                if theatre.wards and (stay := _stay(cells, wards)):
                    stays[case_id] = stay
        except UnreadableError as error:
            faults.append(Fault(str(error), error.remedy, name, row))
    schedules: dict[str, Schedule] = {}
    for key in filter(record.get, _SCHEDULES):
        # A schedule that no longer fits the theatre is worked out again from the sessions.
        with suppress(UnreadableError, ValueError, TypeError):
            rows = record[key]
            schedules[key] = frozenset(session(WEEKDAYS.index(day), *rest) for day, *rest in rows)
    if faults or monday is None:
        raise InputError(
            *dict.fromkeys(faults or [Fault("The week is no date", _REMEDY, file.name)])
        )
    options = _options(file.name, record)
    reference, following = map(schedules.get, _SCHEDULES)
    before = _taken_over(file.name, record)
    return SavedPlan(
        file.name, monday, booked, starts, options, reference, following, stays, *before
    )


def _stay(cells: Mapping[str, Cell], wards: Names) -> dict[str, Any]:
    if not cells.get("nights"):
        return {}
    nights = {key: int(number(cells[key], MAX_NIGHTS)) for key in _STAY[1:] if cells.get(key)}
    return {**nights, "ward": wards(cells["ward"]) if cells.get("ward") else None}


def _taken_over(name: str, record: Mapping[str, Any]) -> tuple[Ids, Ids, Occupancy]:
    try:
        held_back, admitted = (
            tuple(as_text(case_id) for case_id, *_ in record.get(key, ())) for key in _IDS
        )
        return (
            held_back,
            admitted,
            {
                (as_text(ward), read_date(date, None)): int(as_text(count))
                for ward, date, count, *_ in record.get("earlier_stays", ())
            },
        )
    except (UnreadableError, ValueError, TypeError):
        raise _spoilt(name) from None


def _spoilt(name: str) -> InputError:
    cause = "The plan's record of earlier weeks is spoilt"
    return InputError(Fault(cause, "Restore it as it was saved", name, code="unreadable"))


def _options(name: str, record: Mapping[str, Any]) -> dict[str, Any]:
    """The policy and the objective also stand on their own, where they are easier to edit."""
    given = dict(re.findall(r"([^\s=]+)=?(\S*)", as_text(record.get("options") or "")))
    given |= {key: as_text(record[key]) for key in ("policy", "objective") if record.get(key)}
    return Document(name, given).settings(Options).model_dump(exclude_unset=True)


def _monday(date: dt.date) -> dt.date:
    return date - dt.timedelta(days=date.weekday())


def _order(name: str, lines: list[_Line], week: Cell | None) -> DateOrder | None:
    """A spreadsheet respells dates. The order is proven if only it keeps them in one week."""
    cells = {line.cells.get("date", "") for line in lines} - {""}
    weeks: dict[dt.date, DateOrder] = {}
    for order in ORDER_NAMES:
        with suppress(UnreadableError):
            mondays = {_monday(read_date(cell, order)) for cell in cells}
            if len(mondays := mondays | ({read_date(week, order)} if week else set())) == 1:
                weeks.setdefault(mondays.pop(), order)
    if len(weeks) > 1:
        cause = f"The plan's week may be that of {' or '.join(map(str, weeks))}"
        remedy = Sentence("Give ", Option("date_order", "dmy"), " or ", Option("date_order", "mdy"))
        raise InputError(Fault(cause, remedy, name, code="ambiguous", setting="date_order"))
    return next(iter(weeks.values()), None)


def _from_json(file: Upload) -> _Content:
    try:
        plan = json.loads(decoded(file).text)
        record = {key: _text(plan.get(key)) for key in _RECORD}
        record["options"] = " ".join(f"{k}={v}" for k, v in plan.get("options", {}).items())
        lines = list(_json_lines(file.name, plan["sessions"]))
        schedules = {
            key: [[_text(held[k]) for k in ("day", *_PLACE[1:])] for held in plan.get(key) or ()]
            for key in _SCHEDULES
        }
        schedules |= {key: [[_text(case_id)] for case_id in plan.get(key, ())] for key in _IDS}
        schedules["earlier_stays"] = [
            [_text(stay[key]) for key in ("ward", "date", "patients")]
            for stay in plan.get("earlier_stays", ())
        ]
    except json.JSONDecodeError as error:
        cause = f"This is not valid JSON: {error.msg}, line {error.lineno}"
        raise InputError(Fault(cause, "Check the commas and brackets there", file.name)) from None
    except KeyError as error:
        cause = f"The key {quoted(error.args[0])} is missing"
        raise InputError(Fault(cause, _REMEDY, file.name)) from None
    except (TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(Fault("This JSON is not a plan", _REMEDY, file.name)) from None
    return _Content(lines, record | schedules)


def _json_lines(name: str, sessions: Any) -> Iterator[_Line]:
    for count, session in enumerate(sessions, 1):
        place = {key: _text(session[key]) for key in _PLACE}
        for case in session.get("cases") or [{"case_id": ""}]:
            cells = {key: _text(case.get(key)) for key in ("start", *_STAY)}
            cells["case_id"] = _text(case["case_id"])
            yield _Line(place | cells, f"{name}, session {count}", None)


def _text(value: Any) -> str:
    return "" if value is None else tidy(str(value))


def _from_sheets(file: Upload) -> _Content:
    content = _Content([], {})
    for sheet in read_sheets(file):
        if sheet.title == RECORD_SHEET:
            for row in sheet.rows():
                if (key := as_text(row.at(0))) in _TABLES:
                    content.record.setdefault(key, []).append([row.at(at) for at in range(1, 5)])
                else:
                    content.record[key] = row.at(1)
        else:
            name = f"{file.name}, sheet {sheet.title}" if sheet.title else file.name
            content.lines.extend(_sheet_lines(name, sheet))
    for key in _RECORD:
        stated = (line.cells.get(key) for line in content.lines)
        content.record.setdefault(key, next(filter(None, stated), None))
    try:
        written = next((own for line in content.lines if (own := line.cells.get("record"))), "[]")
        for key, *cells in json.loads(as_text(written)):
            content.record.setdefault(_TABLES[_TABLES.index(key)], []).append([*map(_text, cells)])
    except (ValueError, TypeError, RecursionError):
        raise _spoilt(file.name) from None
    return content


def _sheet_lines(name: str, sheet: Sheet) -> Iterator[_Line]:
    """A row that names no session is in the one above. A day's sheet has its date in its title."""
    columns: dict[str, int] = {}
    place: dict[str, Cell] = {}
    for count, row in enumerate(sheet.rows()):
        if not columns:
            headed = [(_HEADINGS.get(folded(as_text(c))), at) for at, c in enumerate(row.cells)]
            found = {key: at for key, at in reversed(headed) if key}
            if found.keys() >= {"room", "kind", "case_id"}:
                columns = found
            elif count > 20:
                break
            elif not place or isinstance(row.at(0), dt.date):
                place = {"date": row.at(0)}
            continue
        cells = {key: cell for key, at in columns.items() if (cell := row.at(at)) != ""}
        if cells.keys() == {"room"}:
            # A remark in the first column. It ends the session, in case it was meant to start one.
            place = {"date": place.get("date", "")}
            continue
        if not cells.keys().isdisjoint(_PLACE):
            place = {"date": place.get("date", "")} | {k: cells[k] for k in _PLACE if k in cells}
        if cells.keys() - {"start"}:
            yield _Line(place | cells, name, row.number)
    if not columns and isinstance(place.get("date"), dt.date):
        raise InputError(
            Fault("The day has lost its headings", "Restore Room, Session and Case", name)
        )
