"""Plan a week from uploaded files, by the same calls as `theatre plan`."""

import json
import pickle

from api.web.forms import PlanForm, PlanFormat
from api.web.refusals import fault_record
from planner.files.base.source import fetched
from planner.files.lists.waiting_list import WaitingList
from planner.files.plans.data import plan_record
from planner.files.plans.output import writer_for
from planner.files.plans.reader import load_plan
from planner.files.plans.view import PlanView
from planner.files.theatre import load_theatre
from planner.model.theatre import Theatre
from planner.week.options import Options
from planner.workflows.draft import drafted_theatre
from planner.workflows.plan import plan_list, read_list


def planned(form: PlanForm, theatre: Theatre, waiting: WaitingList) -> PlanView:
    reference, replan = (
        load_plan(file, theatre, form.date_order) if file else None
        for file in (form.reference, form.replan)
    )
    options = form.model_dump(include=set(Options.model_fields), exclude_unset=True)
    return plan_list(theatre, waiting, form.week, options, reference, replan, form.rebook)


def plan_file(form: PlanForm, format: PlanFormat) -> str | bytes:
    """JSON also says how the list was read, which the command line prints beside it."""
    theatre = load_theatre(form.theatre)
    waiting = read_list(form.list, theatre, form, form.week, form.keep)
    view = planned(form, theatre, waiting)
    if format != "json":
        return writer_for(f"plan.{format}")(view)
    reading = {
        "cases": len(waiting.cases),
        "columns": [reading._asdict() for reading in waiting.readings],
        "dropped": waiting.dropped,
        "warnings": list(map(fault_record, waiting.warnings)),
        "skipped": list(map(fault_record, waiting.skipped)),
    }
    return json.dumps(plan_record(view) | {"reading": reading}, ensure_ascii=False)


def kept_plan_file(view: bytes, format: str) -> str | bytes:
    """`view` is a `PlanView` that `attempt` pickled."""
    return writer_for(f"plan.{format}")(pickle.loads(view))


def theatre_file(form: PlanForm, preset: str) -> str:
    """As `theatre init --from` drafts it."""
    return drafted_theatre(fetched(form.list), "My hospital", form, preset).text
