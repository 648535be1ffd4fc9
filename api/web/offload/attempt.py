"""One try at planning a week from the page: how far it got, and what the user can change."""

import pickle
from contextlib import suppress
from dataclasses import dataclass, field, replace

from api.web.forms import PlanForm
from api.web.offload.plans import planned
from api.web.refusals import MAX_FAULTS
from api.web.templating import templates
from planner.errors import InputError, PlannerError
from planner.files.lists.waiting_list import WaitingList
from planner.files.plans.output import page_values
from planner.files.theatre import load_theatre
from planner.workflows.plan import read_list
from planner.workflows.survey import Survey, survey


@dataclass
class Attempt:
    """The server only keeps this, so the plan is HTML and a pickle, and `reading` has no cases."""

    form: PlanForm
    choices: Survey = field(default_factory=Survey)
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
            survey(form.list, form, theatre, made.choices)
        waiting = read_list(form.list, theatre, form, form.week, form.keep)
        made.cases, made.skipped = len(waiting.cases), len(waiting.skipped)
        made.reading = replace(waiting, cases=(), kept={}, skipped=waiting.skipped[:MAX_FAULTS])
        if not (form.objective or form.replan or "objective" in theatre.model_fields_set):
            form = form.model_copy(update={"objective": "urgent-first"})
        view = planned(form, theatre, waiting)
        made.title, made.view = view.title, pickle.dumps(view)
        made.html = templates.get_template("body.html").render(page_values(view), screen=True)
    except PlannerError as error:
        made.error = error
    return made, len(pickle.dumps(made))
