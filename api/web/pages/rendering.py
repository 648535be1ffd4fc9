"""A template as a response."""

from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from api.web.refusals import MAX_FAULTS, classified, faults_of
from api.web.templating import templates
from planner.errors import PlannerError
from planner.files.plans.timeline import timeline_css

_HEADLINES = {
    "bad-input": "Something needs correcting",
    "no-schedule": "No plan meets these rules together: relax one of them",
    "out-of-time": "The time ran out",
    "unauthorized": "That is not the token",
    "forbidden": "This request is refused",
    "not-found": "Not found",
    "name-taken": "That name is taken",
    "stale": "Nothing was saved",
    "too-large": "The upload is too large",
    "busy": "The server is busy",
    "unavailable": "The server cannot do this now",
    "internal": "Something went wrong",
}


def page(
    request: Request, template: str, error: PlannerError | None = None, **values: Any
) -> HTMLResponse:
    """With `error`, the page has that error's status and shows its faults."""
    status, trouble = 200, None
    if error:
        (status, kind), faults = classified(error), faults_of(error)
        trouble = {
            "headline": _HEADLINES[kind],
            "faults": faults[:MAX_FAULTS],
            "total": len(faults),
        }
    html = templates.get_template(template).render(
        trouble=trouble, logged_in=request.state.logged_in, timeline_css=timeline_css, **values
    )
    return HTMLResponse(html, status)


def error_page(request: Request, error: PlannerError) -> HTMLResponse:
    return page(request, "error.html", error)


def after_deleting(request: Request, warning: str, onward: str) -> Response:
    if warning:
        return page(request, "deleted.html", warning=warning, onward=onward)
    return RedirectResponse(onward, 303)
