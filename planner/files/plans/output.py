"""A plan in each of its formats. Jinja and openpyxl are imported only by those that need them."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from planner.errors import Fault, InputError
from planner.files.plans.data import plan_csv, plan_json
from planner.files.plans.view import PlanView, colours


def page_values(view: PlanView) -> dict[str, Any]:
    """What a template needs to show a plan."""
    from planner.files.plans.timeline import timeline

    rules = view.plan.rules
    marks = {change.case_id: change.what for change in view.changes if change.after}
    reference = rules.inherited.reference
    before = reference and reference | frozenset(rules.granted)
    drawn = timeline(
        rules, view.plan.sessions, before=before, marks=marks, risks=view.risks, dated=view.dated
    )
    return {
        "view": view,
        "timeline": drawn,
        "colours": colours(view.theatre),
        "marks": marks,
    }


def plan_html(view: PlanView) -> str:
    """A page that needs no other file and no script."""
    from planner.files.plans.timeline import templates, timeline_css

    page = templates().get_template("plan.html")
    return page.render(page_values(view), timeline_css=timeline_css(), screen=False)


def plan_xlsx(view: PlanView) -> bytes:
    from planner.files.plans.workbook import plan_workbook

    return plan_workbook(view)


def _csv_file(view: PlanView) -> bytes:
    """Without a byte-order mark, Excel reads accents in the wrong encoding."""
    text = plan_csv(view)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


_WRITERS: dict[str, Callable[[PlanView], str | bytes]] = {
    ".json": plan_json,
    ".csv": _csv_file,
    ".xlsx": plan_xlsx,
    ".html": plan_html,
}


def writer_for(name: str | PurePath) -> Callable[[PlanView], str | bytes]:
    """The function that makes the content of a file of this name."""
    if (writer := _WRITERS.get(PurePath(name).suffix.lower())) is None:
        remedy = f"End the name in {', '.join(_WRITERS)}"
        raise InputError(Fault("A plan cannot be saved in this format", remedy, str(name)))
    return writer
