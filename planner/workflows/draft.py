"""Starter files: a theatre, a list and a campaign, drafted from the user's list if there is one."""

import datetime as dt
import json
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import PackageLoader

from planner.data import packaged
from planner.errors import Fault, InputError
from planner.files.base.sheets import as_text
from planner.files.base.source import Upload, fetched, save
from planner.files.base.spreadsheet import csv_text
from planner.files.lists.case_reader import Names, loosely
from planner.files.lists.columns import find_table
from planner.files.lists.rows import Entry, entries_in
from planner.files.lists.waiting_list import WaitingList, list_format, load_list
from planner.files.plans.timeline import templates
from planner.files.theatre import DEFAULT_PRESET, load_theatre, presets
from planner.limits import MAX_DISCIPLINES, MAX_ROOMS
from planner.model.cases import Case
from planner.model.fields import WAITING
from planner.model.list_format import ListFormat, ListOptions
from planner.simulation.arrivals import estimated_arrivals
from planner.simulation.synthetic import Recipe, synthetic_list
from planner.wording import Option, Sentence, choose_from, some

_COLUMNS = ("case_id", "discipline", "duration_minutes", "priority", "entered_on")
#: The draft has the rooms that would clear the list in this many weeks.
_WEEKS_TO_CLEAR = 8
_ROOM_MINUTES_A_WEEK = 5 * 540


@dataclass(frozen=True)
class Starter:
    """`files` holds each file's text by name. `list_path` is as seen from the working directory."""

    files: Mapping[str, str]
    list_path: Path
    list_date: dt.date
    notes: list[str]
    #: What a plan needs besides the theatre file to read the list in the same way.
    plan_options: tuple[Option, ...] = ()

    @property
    def first_monday(self) -> dt.date:
        return self.list_date + dt.timedelta(days=7 - self.list_date.weekday())

    def save_in(self, folder: Path) -> None:
        """All the files, or none if one of them is already there."""
        taken = [folder / name for name in self.files if os.path.lexists(folder / name)]
        if taken:
            remedy = "Choose another folder, or move it away"
            raise InputError(*(Fault("The file already exists", remedy, str(p)) for p in taken))
        for name, text in self.files.items():
            save(folder / name, text)


class Draft(NamedTuple):
    """A theatre file's text, the list as read through it, and the fields that have a column."""

    text: str
    waiting: WaitingList
    fields: set[str]
    list_date: dt.date
    guesses: list[str]


def example_starter(folder: Path, as_of: dt.date | None = None) -> Starter:
    """The paper's theatre, with a synthetic list."""
    date, name = as_of or dt.date.today(), "synthetic-list.csv"
    recipe = Recipe.model_validate(packaged("empoli-list.toml"))
    cases = synthetic_list(recipe, load_theatre(), date)
    arrivals = packaged("empoli-campaign.toml")["arrivals"]
    empoli = (files("planner") / "data/empoli.toml").read_text("utf-8")
    made = {
        "theatre.toml": empoli + _rendered("calendar", date=date, room="1", discipline="GS"),
        name: csv_text([_COLUMNS, *([getattr(case, key) for key in _COLUMNS] for case in cases)]),
        "campaign.toml": _campaign(folder, name, date, arrivals, synthetic=True),
    }
    return Starter(made, folder / name, date, [f"{name} is synthetic: it holds no real patient."])


def drafted_starter(folder: Path, source: Path, how: ListOptions, preset: str | None) -> Starter:
    """A theatre that reads this list. The list is named, not copied, as it may name patients."""
    name, skip_invalid = folder.resolve().name or "My hospital", how.skip_invalid
    draft = drafted_theatre(fetched(source), name, how, preset)
    named = os.path.relpath(source.resolve(), folder.resolve())
    arrivals = estimated_arrivals(draft.waiting.cases)
    if draft.fields.isdisjoint(WAITING):
        # Without dates, the whole list would count as one week's arrivals.
        arrivals = arrivals[0] // _WEEKS_TO_CLEAR, math.ceil(arrivals[1] / _WEEKS_TO_CLEAR)
    campaign = _campaign(folder, named, draft.list_date, arrivals, skip_invalid=skip_invalid)

    notes = draft.waiting.notes()
    if draft.waiting.skipped and not skip_invalid:
        notes.append(Sentence("Mend those rows, or plan with ", Option("skip_invalid"), "."))
    needed = [Option("skip_invalid")] if skip_invalid else []
    needed += [] if "entered_on" in draft.fields else [Option("as_of", str(draft.list_date))]
    made = {"theatre.toml": draft.text, "campaign.toml": campaign}
    return Starter(made, source, draft.list_date, notes + draft.guesses, tuple(needed))


def drafted_theatre(file: Upload, name: str, how: ListOptions, preset: str | None) -> Draft:
    preset = (preset or DEFAULT_PRESET).lower()
    if preset not in presets():
        cause, remedy = f"There is no preset {preset!r}", choose_from(preset, presets())
        raise InputError(Fault(cause, remedy, code="unknown", setting="priorities"))
    form = list_format(ListFormat(), how.spelling())
    table = find_table(file, form)
    entries = entries_in(table).entries
    if not entries:
        raise InputError(table.warning("The list has no cases", "Give one with some", "missing"))
    classes, guessed = _classes(_words(entries, "priority", form.priorities, form), preset)
    disciplines = _words(entries, "discipline", form.disciplines, form) or ["Surgery"]
    if len(disciplines) > MAX_DISCIPLINES:
        cause = f"The list has more disciplines than the limit of {MAX_DISCIPLINES}"
        remedy = Sentence("Name the right column: ", Option("columns", "HEADING", "discipline"))
        raise InputError(table.fault(cause, remedy, "too-large", "discipline"))

    assumed: dict[str, str] = {"discipline": disciplines[0], "priority": [*classes][-1]}
    assumed = {field: value for field, value in assumed.items() if field not in table.columns}
    if {*table.columns, *form.defaults}.isdisjoint(WAITING):
        assumed["days_waited"] = "0"
    assumed = {field: value for field, value in assumed.items() if field not in form.defaults}
    untimed = (entry for entry in entries if "duration" not in entry.cells)
    procedures = sorted({as_text(e.cells["procedure"]) for e in untimed if "procedure" in e.cells})
    draft = {
        "name": name,
        "form": form,
        "sheet": table.sheet.title,
        "columns": {f: table.heading(at) for f, at in table.columns.items()} | dict(form.columns),
        "assumed": assumed,
        "procedures": [] if "duration" in form.defaults else procedures,
        "classes": classes,
        "guessed": guessed,
        "source": presets()[preset]["source"],
        "presets": list(presets()),
        "disciplines": disciplines,
    }

    # The list is read through a first draft, which needs no rooms but those that pins name.
    pinned = _words(entries, "pin_room", {}, form)[:MAX_ROOMS]
    first = _rendered("theatre", **draft, rooms=pinned or ["1"], schedule={}, counts={})
    theatre = load_theatre(Upload("the drafted theatre", first.encode()))
    dated = "entered_on" in table.columns and not how.as_of
    date = how.as_of or dt.date.today()
    waiting = load_list(file, theatre, as_of=None if dated else date, skip_invalid=True)
    if dated:
        date = max(case.entered_on for case in waiting.cases)
    schedule = _schedule(waiting.cases, pinned)
    counts = Counter(case.discipline for case in waiting.cases)
    text = _rendered("theatre", **draft, rooms=list(schedule), schedule=schedule, counts=counts)
    text += _rendered("calendar", date=date, room=next(iter(schedule)), discipline=disciplines[0])
    guesses = ["Rooms and hours are guesses. Check each line marked CHECK in theatre.toml."]
    if guessed:
        lacking = f"The {preset} preset has no class {some(guessed)}; their limits are guesses."
        guesses.insert(0, lacking)
    return Draft(text, waiting, set(table.columns), date, guesses)


def _words(
    entries: Iterable[Entry], field: str, aliases: Mapping[str, str], form: ListFormat
) -> list[str]:
    """The distinct values of a field after its aliases, each in its commonest spelling."""
    spellings = Counter(as_text(entry.cells[field]) for entry in entries if field in entry.cells)
    mapped, found = Names(field, (), aliases), {loosely(c): c for c in aliases.values()}
    for word in [*(word for word, _ in spellings.most_common()), form.defaults.get(field, "")]:
        if word.strip("-") and not mapped.find(word):
            found.setdefault(loosely(word), word)
    return sorted(found.values(), key=lambda word: (word.isdigit() and len(word), word))


def _classes(words: list[str], preset: str) -> tuple[dict[str, Any], list[str]]:
    """The classes of the draft, and those of them whose limits are guessed.

    Numbered classes take the preset's limits in turn, and any other takes the longest.
    """
    usual = presets()[preset]["classes"]
    names, limits = Names("class", usual, {}), list(usual.values())
    unknown = [word for word in words if not names.find(word)]
    if words and unknown == words and all(word[-1].isdigit() for word in words):
        return {w: limits[min(at, len(limits) - 1)] for at, w in enumerate(words)}, unknown
    kept = {} if words and unknown == words else usual
    return kept | dict.fromkeys(unknown, limits[-1]), unknown


def _schedule(cases: Iterable[Case], named: list[str]) -> dict[str, list[str]]:
    """Full days by room, one for each discipline and the rest by the minutes waiting.

    The rooms are those `named`, and then numbered ones.
    """
    demand = Counter[str]()
    for case in cases:
        demand[case.discipline] += math.ceil(case.duration_minutes)
    needed = demand.total() / (_WEEKS_TO_CLEAR * _ROOM_MINUTES_A_WEEK)
    rooms = min(MAX_ROOMS, math.ceil(max(needed, len(demand) / 5, len(named))))
    days = Counter(demand.keys())
    while days.total() < 5 * rooms:
        days[max(demand, key=lambda code: demand[code] / (days[code] + 0.5))] += 1
    held = list(days.elements())
    known = Names("room", named, {})
    names = [*named, *(str(n) for n in range(1, rooms + 1) if not known.find(str(n)))]
    return {names[at]: held[5 * at : 5 * at + 5] for at in range(rooms)}


def _campaign(folder: Path, file: str, date: dt.date, arrivals: Iterable[int], **on: bool) -> str:
    name = folder.resolve().name or "my-hospital"
    return _rendered("campaign", name=name, list=file, date=date, arrivals=[*arrivals], flags=on)


def _rendered(template: str, **values: Any) -> str:
    """JSON's strings and lists are TOML's too."""
    own = templates().overlay(loader=PackageLoader("planner.workflows"))
    page = own.get_template(f"{template}.toml.jinja")
    return page.render(toml=lambda value: json.dumps(value, ensure_ascii=False), **values)
