"""Draft a theatre file from a waiting list, or from a log of past cases."""

import datetime as dt
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from jinja2 import PackageLoader

from planner.errors import Fault, InputError
from planner.files.base.sheets import as_text
from planner.files.base.source import Upload
from planner.files.lists.case_reader import CaseReader, ReadCase, equipment_in, surgeons_in
from planner.files.lists.classes import Classes
from planner.files.lists.columns import ListTable, find_table
from planner.files.lists.headings import kinds_of_word
from planner.files.lists.names import Names, loosely
from planner.files.lists.notes import OTHERWISE, column_question, date_order, known_fields
from planner.files.lists.rows import Entry, entries_in
from planner.files.lists.selection import Selection, filter_faults, selected
from planner.files.lists.waiting_list import WaitingList, list_format, load_list
from planner.files.plans.timeline import templates
from planner.files.theatre import load_theatre, presets
from planner.limits import MAX_DISCIPLINES, MAX_ROOMS
from planner.model import clock
from planner.model.cases import Case, is_promised
from planner.model.fields import LOGGED, TIMED, WAITING
from planner.model.list_format import PLACEHOLDER_MINUTES, ListFormat, ListOptions
from planner.model.schedule import WEEKDAYS
from planner.model.theatre import Theatre
from planner.wording import Option, Sentence, choose_from, joined, some
from planner.workflows.guesses import (
    drafted_beds,
    drafted_rooms,
    drafted_schedule,
    promised_rooms,
    standing_promises,
)
from planner.workflows.history import Operation, shown_rota, usual_durations, weeks_spanned
from planner.workflows.marks import drafted_marks
from planner.workflows.ranking import drafted_classes, likeliest_preset

#: The draft has the rooms that would clear the list in this many weeks.
WEEKS_TO_CLEAR = 8


class Draft(NamedTuple):
    """A theatre file's text, and the list as it is read through that file."""

    text: str
    waiting: WaitingList
    list_date: dt.date
    #: The dates of the past operations that the list holds.
    operated: list[dt.date]


def drafted_theatre(file: Upload, name: str, how: ListOptions, preset: str | None) -> Draft:
    """A theatre that reads this list. What the list cannot tell is guessed, and marked as such."""
    form = list_format(ListFormat(), how.spelling())
    table = find_table(file, form)
    if faults := [*table.heading_faults(form), *filter_faults(table, form)]:
        raise InputError(*faults)
    found = entries_in(table)
    entries = found.entries
    order = form.date_order or date_order(table, entries)
    today = how.as_of or clock.today()
    chosen = selected(table, entries, form, today, order or "dmy")
    if not chosen.waiting:
        raise InputError(_no_cases(table, entries))
    entries, operated = [*chosen.waiting], [date for _, date in chosen.done]
    entries += [] if chosen.is_log else [entry for entry, _ in chosen.done]
    draft = {
        "name": name,
        "doubts": [],
        "marks": {},
        "rota": [],
        **_classes(table, entries, form, preset),
        **_reading(table, chosen, form),
    }
    draft["disciplines"] = _words(entries, "discipline", form.disciplines, form) or ["Surgery"]
    if len(draft["disciplines"]) > MAX_DISCIPLINES:
        cause = f"The list has more disciplines than the limit of {MAX_DISCIPLINES}"
        remedy = Sentence("Name the right column: ", Option("columns", "HEADING", "discipline"))
        raise InputError(table.fault(cause, remedy, "too-large", "discipline"))
    lacking = {"discipline": draft["disciplines"][0], "priority": [*draft["classes"]][-1]}
    draft |= _resources(entries, form, draft["disciplines"])
    draft["assumed"] = _assumed(table, form, lacking, chosen.is_log)

    # The list is read through a first draft, which needs no rooms but those that the list names.
    named = _words(entries, "room", {}, form)[:MAX_ROOMS]
    rooms = _words(entries, "pin_room", {}, form, named)[:MAX_ROOMS]
    theatre = _loaded(rendered("theatre", **draft, **_rooms([], rooms or ["1"], None)))
    date = today
    cases = load_list(file, theatre, as_of=date, skip_invalid=True).cases
    if "entered_on" in table.columns and not how.as_of:
        after = (day + dt.timedelta(days=1) for day in operated)
        date = max(*(case.entered_on for case in cases), *after, dt.date.min)

    unit = form.unit_minutes(theatre.slot_minutes) or found.unit or 1
    classes = Classes(table, chosen.waiting, theatre, form)
    reader = CaseReader(table, theatre, theatre.list, date, order, unit, classes)
    if usual := usual_durations(_minutes_taken(table, chosen, reader)):
        known = {procedure.casefold() for procedure in usual}
        untimed = [name for name in draft["procedures"] if name.casefold() not in known]
        draft |= {"usual": usual, "procedures": untimed}
    weeks = weeks_spanned(operated) if chosen.is_log else WEEKS_TO_CLEAR
    draft["wards"] = drafted_beds(theatre, cases, weeks)
    standing = standing_promises(cases, date, today)
    draft |= _rooms(standing, rooms, None if named else weeks)
    if not chosen.is_log:
        draft["marks"] = drafted_marks(table, chosen.waiting, form, classes.postponed)
    elif not any(map(is_promised, standing)):
        draft["rota"] = shown_rota(_operations(chosen, reader, Names("room", named, {})))
    waiting = load_list(file, _loaded(rendered("theatre", **draft)), as_of=date, skip_invalid=True)
    warnings = [*_lapsed(table, cases, standing)]
    if clash := _held_though_promised(table, draft["marks"].get("hold"), waiting, standing):
        draft["marks"]["hold"] = {}
        theatre = _loaded(rendered("theatre", **draft))
        waiting = load_list(file, theatre, as_of=date, skip_invalid=True)
        warnings.append(clash)
    draft["doubts"] = [warning for warning in waiting.warnings if warning.setting == "priorities"]
    text = with_calendar(rendered("theatre", **draft), date, cases[0].discipline)
    return Draft(text, replace(waiting, warnings=(*waiting.warnings, *warnings)), date, operated)


def _held_though_promised(
    table: ListTable,
    hold: Mapping[str, list[str]] | None,
    waiting: WaitingList,
    standing: Sequence[Case],
) -> Fault | None:
    """No plan can both hold a case and keep its promise, so the user has to choose."""
    promised = {case.case_id for case in standing if is_promised(case)}
    ids = [case.case_id for case in waiting if case.hold and case.case_id in promised]
    if not (hold and ids):
        return None
    cause = (
        f"Case {some(ids)} looks unready, yet is promised or must be done, so no hold is drafted"
    )
    options = (Option("hold", word, heading) for heading in hold for word in hold[heading])
    remedy = Sentence("Settle that in the list, and then give ", joined(" ", options))
    return table.warning(cause, remedy, "ambiguous", "hold")


def _lapsed(table: ListTable, cases: Sequence[Case], standing: Sequence[Case]) -> Iterator[Fault]:
    pairs = zip(cases, standing, strict=True)
    if ids := [case.case_id for case, kept in pairs if case.pin and not kept.pin]:
        cause = f"The promised date has passed for case {some(ids)}, so no room is drafted for it"
        remedy = "Check that these patients are still waiting"
        yield table.warning(cause, remedy, "invalid", "pin_date")


def _no_cases(table: ListTable, entries: Sequence[Entry]) -> Fault:
    remedy = "Give one with some"
    if entries and (removal := table.heading(table.columns.get("removed_on"))):
        logged = Option("columns", removal, "operated_on")
        remedy = Sentence("If it is a log of past operations, give ", logged)
    return table.warning("The list has no cases that are waiting", remedy, "missing")


def _classes(
    table: ListTable, entries: Sequence[Entry], form: ListFormat, asked: str | None
) -> dict[str, Any]:
    """A preset's limits are guesses too, unless the user chose it."""
    words = _words(entries, "priority", form.priorities, form)
    heading = table.heading(table.columns.get("priority"))
    preset = (asked or likeliest_preset(heading, words)).lower()
    if preset not in presets():
        cause, remedy = f"There is no preset {preset!r}", choose_from(preset, presets())
        raise InputError(Fault(cause, remedy, code="unknown", setting="priorities"))
    classes, unknown = drafted_classes(table, words, preset, form.priorities.values())
    guessed, source = unknown if asked else [*classes], presets()[preset]["source"]
    return {"classes": classes, "guessed": guessed, "source": source, "presets": [*presets()]}


def _resources(entries: Sequence[Entry], form: ListFormat, codes: list[str]) -> dict[str, Any]:
    """The tables for the columns that the list has. Wards need stays, or they would bind nobody."""
    given = {*form.defaults, *(field for entry in entries for field in entry.cells)}
    cells = _words(entries, "equipment", {}, form)
    kinds = {loosely(kind): kind for cell in cells for kind in equipment_in(cell)}
    teams = [*_words(entries, "surgeon", {}, form), *_words(entries, "second_surgeon", {}, form)]
    surgeons = {loosely(name): name for team in teams for name in surgeons_in(team) if name}
    wards, usual, intensive = list[str](), {}, None
    if given & {"nights", "nights_before", "icu_nights", "day_case"}:
        wards = _words(entries, "ward", {}, form) or ["Ward"]
        if "icu_nights" in given:
            intensive = next((w for w in wards if "intensive" in kinds_of_word(w)), "ICU")
        usual = _usual_wards(entries, Names("", codes, form.disciplines), wards, codes)
    return {
        "surgeons": [*surgeons.values()],
        "equipment": dict.fromkeys(sorted(kinds.values()), 1),
        "wards": dict.fromkeys(filter(None, [*wards, intensive]), 1),
        "usual_wards": usual,
        "intensive_care": intensive,
    }


def _usual_wards(
    entries: Sequence[Entry], disciplines: Names, wards: list[str], codes: list[str]
) -> dict[str, str]:
    """Each discipline's commonest ward, for its cases that name none."""
    names, usual = Names("ward", wards, {}), dict.fromkeys(codes, wards[0])
    pairs = Counter(
        (as_text(entry.cells.get("discipline", codes[0])), as_text(entry.cells["ward"]))
        for entry in entries
        if "ward" in entry.cells
    )
    for (discipline, ward), _ in reversed(pairs.most_common()):
        usual[disciplines.find(discipline) or codes[0]] = names.find(ward) or wards[0]
    return usual


def _reading(table: ListTable, chosen: Selection, form: ListFormat) -> dict[str, Any]:
    """The `[list]` table. A log's own layout is left out, as the waiting list's will differ."""
    found = {f: table.heading(at) for f, at in table.columns.items() if f not in LOGGED}
    untimed = (
        as_text(cells["procedure"])
        for cells in (entry.cells for entry in chosen.waiting)
        if "procedure" in cells and not any(way <= cells.keys() for way in TIMED)
    )
    return {
        "form": form,
        "sheet": form.sheet if chosen.is_log else table.sheet.title,
        "columns": ({} if chosen.is_log else found) | dict(form.columns),
        "procedures": [] if "duration" in form.defaults else sorted(set(untimed)),
        "usual": {},
    }


def _assumed(
    table: ListTable, form: ListFormat, lacking: Mapping[str, str], is_log: bool
) -> dict[str, str]:
    """The defaults for the columns that the list lacks. If it may have one after all, ask."""
    known = known_fields(table, form)
    asked = [
        field
        for field in OTHERWISE
        if field not in {*known, *form.columns}
        and (field in table.unsure or (table.likely(field) and not (is_log and field in WAITING)))
    ]
    if asked:
        raise InputError(*(column_question(table, f, Option("columns", "", f)) for f in asked))
    assumed = {field: value for field, value in lacking.items() if field not in known}
    return assumed | ({} if "entered_on" in known else {"days_waited": "0"})


def _minutes_taken(
    table: ListTable, chosen: Selection, reader: CaseReader
) -> Iterator[tuple[str, float]]:
    """Each past case's procedure and minutes. In a log with only one duration, that is taken."""
    measured = any(way <= table.columns.keys() for way in TIMED[1:])
    undated = chosen.waiting if measured and "operated_on" not in table.columns else []
    for entry in [*undated, *(entry for entry, _ in chosen.done)]:
        if "procedure" in entry.cells and (minutes := reader.minutes_taken(entry, measured)):
            yield as_text(entry.cells["procedure"]), minutes


def _operations(chosen: Selection, reader: CaseReader, rooms: Names) -> list[Operation]:
    """The past operations whose room and surgeon are known, if those are most of them."""
    found = []
    for entry, date in chosen.done:
        room = rooms.find(as_text(entry.cells.get("room", "")))
        if room and isinstance(one := reader.read(entry), ReadCase) and one.case.surgeon:
            lead = surgeons_in(one.case.surgeon)[0]
            found.append(Operation(date, room, one.case.discipline, lead))
    return found if len(found) > 0.9 * len(chosen.done) else []


def _rooms(cases: Sequence[Case], named: list[str], weeks: float | None) -> dict[str, Any]:
    """The rooms and their week. Unless `weeks` is None, there are enough to clear the list."""
    rooms = named if weeks is None else drafted_rooms(cases, named, weeks)
    promised = {case.pin.on.weekday() for case in cases if case.pin}
    days = [name for day, name in enumerate(WEEKDAYS) if day < 5 or day in promised]
    schedule = drafted_schedule(cases, rooms, len(days)) if cases else {}
    held = Counter(code for row in schedule.values() for code in row)
    parallel = Counter({code: count // len(days) + 1 for code, count in held.items()})
    for day in promised_rooms(cases):
        parallel |= day
    return {
        "rooms": rooms,
        "rooms_guessed": weeks is not None,
        "days": days,
        "schedule": schedule,
        "parallel": {code: min(count, len(rooms)) for code, count in parallel.items()},
        "counts": Counter(case.discipline for case in cases),
    }


def with_calendar(text: str, date: dt.date, discipline: str) -> str:
    """The theatre file, with examples of dated exceptions as comments."""
    theatre = _loaded(text)
    names = {"room": theatre.rooms, "surgeon": theatre.surgeons, "ward": theatre.wards}
    first = {key: next(iter(known), None) for key, known in names.items()}
    first["day"] = WEEKDAYS[date.weekday()]
    return text + rendered("calendar", date=date, discipline=discipline, **first)


def _loaded(text: str) -> Theatre:
    return load_theatre(Upload("the drafted theatre", text.encode()))


def _words(
    entries: Iterable[Entry],
    field: str,
    aliases: Mapping[str, str],
    form: ListFormat,
    known: Iterable[str] = (),
) -> list[str]:
    """The distinct values of a field after its aliases, each in its commonest spelling."""
    spellings = Counter(as_text(entry.cells[field]) for entry in entries if field in entry.cells)
    mapped, found = Names(field, (), aliases), {loosely(c): c for c in [*known, *aliases.values()]}
    for word in [*(word for word, _ in spellings.most_common()), form.defaults.get(field, "")]:
        if word.strip("-") and not mapped.find(word):
            found.setdefault(loosely(word), word)
    return sorted(found.values(), key=lambda word: (word.isdigit() and len(word), word))


def rendered(template: str, **values: Any) -> str:
    own = templates().overlay(loader=PackageLoader("planner.workflows"))
    page = own.get_template(f"{template}.toml.jinja")
    return page.render(toml=_toml, placeholder=PLACEHOLDER_MINUTES, **values)


def _toml(value: Any) -> str:
    """JSON's strings and lists are TOML's too."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(v)}" for key, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
