"""One try at planning a week from the page: how far it got, and what the user can change."""

import pickle
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

from api.web.forms import PlanForm
from api.web.offload.plans import planned, read_list, spelling_of
from api.web.pages.templating import templates
from api.web.refusals import MAX_FAULTS
from planner.errors import InputError, PlannerError
from planner.files.base.sheets import as_text, read_sheets
from planner.files.base.source import fetched
from planner.files.lists.case_reader import Names, discipline_names
from planner.files.lists.columns import find_table
from planner.files.lists.rows import entries_in
from planner.files.lists.waiting_list import WaitingList, list_format
from planner.files.plans.output import page_values
from planner.files.theatre import load_theatre
from planner.model.theatre import Theatre

_MAX_WORDS = 40


@dataclass
class Choices:
    """What the list offers to choose from, as far as it could be read.

    `words` are the list's disciplines and classes that the theatre does not know, and `codes`
    the theatre's own, each with its name.
    """

    sheets: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    words: dict[str, list[str]] = field(default_factory=dict)
    codes: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass
class Attempt:
    """The server only keeps this, so the plan is HTML and a pickle, and `reading` has no cases."""

    form: PlanForm
    choices: Choices = field(default_factory=Choices)
    reading: WaitingList | None = None
    cases: int = 0
    skipped: int = 0
    error: PlannerError | None = None
    title: str = ""
    html: str = ""
    view: bytes = b""


def attempt(form: PlanForm) -> tuple[Attempt, int]:
    """With the bytes that keeping it takes."""
    made = Attempt(form)
    try:
        theatre = load_theatre(form.theatre)
        with suppress(InputError):
            _survey(form, theatre, made.choices)
        waiting = read_list(form, theatre)
        made.cases, made.skipped = len(waiting.cases), len(waiting.skipped)
        made.reading = replace(waiting, cases=(), kept={}, skipped=waiting.skipped[:MAX_FAULTS])
        view = planned(form, theatre, waiting)
        made.title, made.view = view.title, pickle.dumps(view)
        made.html = templates.get_template("planned.html").render(page_values(view))
    except PlannerError as error:
        made.error = error
    return made, len(pickle.dumps(made))


def _survey(form: PlanForm, theatre: Theatre, found: Choices) -> None:
    """Fill in `found` until the list's first fault, which `read_list` then reports."""
    found.codes = {
        "discipline": {code: d.name or code for code, d in theatre.disciplines.items()},
        "priority": {
            name: f"{name}, within {priority.max_wait_days} days"
            for name, priority in theatre.priorities.items()
        },
    }
    file, spelt = fetched(form.list), list_format(theatre.list, spelling_of(form))
    found.sheets = [sheet.title for sheet in read_sheets(file, spelt.encoding) if sheet.title]
    table = find_table(file, spelt)
    found.headings = list(dict.fromkeys(filter(None, map(as_text, table.headings.cells))))
    found.columns = {name: table.heading(at) for name, at in table.columns.items()}
    entries = entries_in(table).entries
    found.words = {
        "discipline": _strangers(
            (as_text(entry.cells.get("discipline", "")) for entry in entries),
            discipline_names(theatre, theatre.list.disciplines),
        ),
        "priority": _strangers(
            (as_text(entry.cells.get("priority", "")) for entry in entries),
            Names("class", theatre.priorities, theatre.list.priorities, ""),
        ),
    }


def _strangers(words: Iterable[str], names: Names) -> list[str]:
    unknown = (word for word in dict.fromkeys(words) if word and not names.find(word))
    return sorted(islice(unknown, _MAX_WORDS))
