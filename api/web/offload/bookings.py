"""The slow steps of booking: reading an export, and giving weeks to the solver."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass, field, replace

from api.web.forms import ExportForm
from api.web.refusals import MAX_FAULTS
from planner.booking.exports import Changed
from planner.booking.hospital import Hospital
from planner.booking.rebooking import Watcher
from planner.errors import InputError, PlannerError
from planner.files.lists.waiting_list import WaitingList, list_format
from planner.files.theatre import load_theatre
from planner.model.theatre import Theatre
from planner.workflows.book import book_list, first_theatre, refuse_without_ids
from planner.workflows.plan import read_list
from planner.workflows.survey import Survey, survey


@dataclass
class Intake:
    """An uploaded export and how it was read. `stored` tells a known hospital from a new one."""

    form: ExportForm
    name: str
    stored: bool
    #: Of the stored hospital that it was uploaded to.
    identity: str = ""
    choices: Survey = field(default_factory=Survey)
    theatre: Theatre | None = None
    #: Without its cases.
    reading: WaitingList | None = None
    cases: int = 0
    skipped: int = 0
    error: PlannerError | None = None


def examined(intake: Intake, theatre: Theatre | None) -> Intake:
    """Read the export through the hospital's theatre, an uploaded one, or one drafted from it."""
    form = intake.form
    try:
        theatre = load_theatre(form.theatre) if form.theatre else theatre
        with suppress(InputError):
            survey(form.list, form, theatre or load_theatre(), intake.choices)
        if theatre is None:
            intake.choices.words.clear()
            theatre = first_theatre(form.list, intake.name, form)
        keep = tuple(heading for heading in form.keep if heading in intake.choices.headings)
        intake.form = form.model_copy(update={"keep": keep})
        # What the user said of this export's columns also holds for the next.
        spelt = list_format(theatre.list, form.spelling())
        intake.theatre = theatre.model_copy(update={"name": intake.name, "list": spelt})
        waiting = read_list(form.list, theatre, form, theatre.today(), keep)
        intake.cases, intake.skipped = len(waiting.cases), len(waiting.skipped)
        intake.reading = replace(waiting, cases=(), kept={}, skipped=waiting.skipped[:MAX_FAULTS])
        refuse_without_ids(waiting)
    except PlannerError as error:
        intake.error = error
    return intake


def booked(
    stored: Hospital | None,
    theatre: Theatre,
    form: ExportForm,
    now: dt.date | None,
    watcher: Watcher | None = None,
) -> tuple[Changed, WaitingList]:
    changed, waiting = book_list(stored, theatre, form.list, form, form, now, watcher)
    return changed, replace(waiting, cases=())
