"""Starter files: a theatre, a list and a campaign, drafted from the user's list if there is one."""

import datetime as dt
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

from planner.data import packaged
from planner.errors import Fault, InputError
from planner.files.base.source import fetched, save
from planner.files.base.spreadsheet import csv_text
from planner.files.theatre import load_theatre
from planner.model import clock
from planner.model.list_format import ListOptions
from planner.simulation.arrivals import estimated_arrivals
from planner.simulation.synthetic import Recipe, synthetic_list
from planner.wording import Option, Sentence
from planner.workflows.draft import WEEKS_TO_CLEAR, drafted_theatre, rendered, with_calendar
from planner.workflows.history import weekly_range

_COLUMNS = ("case_id", "discipline", "duration_minutes", "priority", "entered_on")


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


def example_starter(folder: Path, as_of: dt.date | None = None) -> Starter:
    """The paper's theatre, with a synthetic list."""
    date, name = as_of or clock.today(), "synthetic-list.csv"
    recipe = Recipe.model_validate(packaged("empoli-list.toml"))
    cases = synthetic_list(recipe, load_theatre(), date)
    arrivals = packaged("empoli-campaign.toml")["arrivals"]
    empoli = (files("planner") / "data/empoli.toml").read_text("utf-8")
    text = empoli.replace("\nslot_minutes", f"\n{rendered('objective')}slot_minutes", 1)
    made = {
        "theatre.toml": with_calendar(text, date, "GS"),
        name: csv_text([_COLUMNS, *([getattr(case, key) for key in _COLUMNS] for case in cases)]),
        "campaign.toml": _campaign(folder, name, date, arrivals, synthetic=True),
    }
    return Starter(made, folder / name, date, [f"{name} is synthetic: it holds no real patient."])


def drafted_starter(folder: Path, source: Path, how: ListOptions, preset: str | None) -> Starter:
    """A theatre that reads this list. The list is named, not copied, as it may name patients."""
    draft = drafted_theatre(fetched(source), folder.resolve().name or "My hospital", how, preset)
    waiting, named = draft.waiting, os.path.relpath(source.resolve(), folder.resolve())
    least, most = weekly_range(draft.operated) if draft.operated else estimated_arrivals(waiting)
    if not (waiting.dated or draft.operated):
        # Without dates, the whole list would count as one week's arrivals.
        least, most = least // WEEKS_TO_CLEAR, math.ceil(most / WEEKS_TO_CLEAR)
    skip, logged = how.skip_invalid or bool(waiting.skipped), bool(draft.operated)
    recent = waiting.dated and not logged
    arrivals = () if recent else (least, most)
    campaign = _campaign(
        folder, named, draft.list_date, arrivals, skip=skip, logged=logged, recent=recent
    )

    warned = {f"{warning.cause}." for warning in waiting.warnings}
    # The order of the classes matters most, so a doubt about it is said first.
    first = [warning for warning in waiting.warnings if warning.setting == "priorities"]
    others = tuple(warning for warning in waiting.warnings if warning.setting != "priorities")
    notes: list[str] = [Sentence("Warning: ", warning.text) for warning in first]
    notes += replace(waiting, warnings=others).notes()
    notes += (f"Assumed: {text}" for text in waiting.assumptions if text not in warned)
    if waiting.skipped:
        notes.append("The commands below leave those rows out, until you have mended them.")
    notes.append("Check each line marked CHECK in theatre.toml.")
    needed = [Option("skip_invalid")] if skip else []
    if not any(r.field == "entered_on" and r.column for r in waiting.readings):
        needed.append(Option("as_of", str(draft.list_date)))
    made = {"theatre.toml": draft.text, "campaign.toml": campaign}
    return Starter(made, source, draft.list_date, notes, tuple(needed))


def _campaign(folder: Path, file: str, date: dt.date, arrivals: Iterable[int], **on: bool) -> str:
    name = folder.resolve().name or "my-hospital"
    return rendered("campaign", name=name, list=file, date=date, arrivals=[*arrivals], flags=on)
