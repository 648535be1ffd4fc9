"""Whether a hospital's sessions meet its demand, and what would."""

from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from api.web.fields import settings
from api.web.forms import OutlookForm
from api.web.offload.outlook import Advised, read_outlook, revision_prefix, start_outlook
from api.web.pages.changes import previewed
from api.web.pages.hospital import Opened, opened, posted_to
from api.web.refusals import RefusalError
from api.web.service import HospitalName, Preview, Service, Shared
from api.web.templating import campaign_path, hospital_path
from planner.booking.exports import with_theatre
from planner.errors import PlannerError
from planner.model.theatre import Theatre
from planner.store import bookings, campaigns

router = APIRouter(prefix="/hospitals/{name}/outlook")

#: The earlier questions that are listed. Each one's campaign must be read for it.
_EARLIER = 10


@router.get("")
async def outlook(
    request: Request, name: HospitalName, service: Shared, test: str = ""
) -> Response:
    now, found = await run_in_threadpool(opened, service, name), None
    if test:
        found = await service.chores.run(request, read_outlook, service.db, _own(name, test))
        service.stack.wake()
    advised = found.advised if found else None
    values = {
        "outlook": found,
        "form": dict(request.query_params),
        "is_latest": test.startswith(revision_prefix(name, now.revision.number)),
        "outdated": _outdated(advised, now.hospital.theatre) if advised else "",
    }
    return await run_in_threadpool(_page, request, service, now, None, values)


@router.post("")
async def ask(request: Request, name: HospitalName, service: Shared) -> Response:
    now, fields = await posted_to(request, service, name)
    given = {field: value for field, value in fields if isinstance(value, str)}
    try:
        form = settings(OutlookForm, fields)
        service.check()
        test = await service.solves.run(request, start_outlook, service.db, name, form)
    except PlannerError as error:
        return await run_in_threadpool(
            _page, request, service, now, error, {"outlook": None, "form": given}
        )
    service.stack.wake()
    here = f"{hospital_path(name)}/outlook?{urlencode(given | {'test': test})}"
    return RedirectResponse(campaign_path(test) if form.compare else here, 303)


@router.post("/adopt")
async def adopt(request: Request, name: HospitalName, service: Shared) -> Response:
    """Preview the advised theatre, if the one that was asked about is still in use."""
    now, fields = await posted_to(request, service, name)
    given = dict(fields)
    test = _own(name, str(given.get("test", "")))
    advised = (await service.chores.run(request, read_outlook, service.db, test)).advised
    if advised is None:
        raise RefusalError(404, "not-found", "No other timetable is advised", "Look at the outlook")
    if cause := _outdated(advised, now.hospital.theatre):
        raise RefusalError(409, "stale", cause, "Ask for advice again, under Outlook")
    theatre = advised.after.model_copy(update={"list": now.hospital.theatre.list})
    with service.following(given) as watcher:
        arguments = now.hospital, theatre, theatre.today()
        changed = await service.solves.run(request, with_theatre, *arguments, watcher=watcher)
    changed = replace(changed, summary=f"Followed the advice: {advised.headline.rstrip('.')}")
    return previewed(service, Preview(changed, now.revision.number, hospital_path(name)))


def _outdated(advised: Advised, theatre: Theatre) -> str:
    """Why the advice can no longer be followed, if it cannot."""
    if advised.before.model_dump(exclude={"list"}) != theatre.model_dump(exclude={"list"}):
        return "The timetable, the calendar or the set-up has changed since this advice was given"
    if theatre.today() >= advised.monday:
        return "The first week that this advice was worked out for has begun"
    return ""


def _page(
    request: Request,
    service: Service,
    now: Opened,
    error: PlannerError | None,
    values: dict[str, Any],
) -> Response:
    prefix, running = bookings.outlook_prefix(now.hospital.name), values["outlook"]
    stored = [] if running and running.progress else campaigns.list_campaigns(service.engine)
    # A further attempt belongs to its first one's question.
    asked = [c for c in stored if c.name.startswith(prefix) and not c.name.endswith("-again")]
    earlier = [(one.created_at, service.campaign(one.name)) for one in asked[:_EARLIER]]
    return now.page(request, "outlook.html", error, earlier=earlier, **values)


def _own(name: str, test: str) -> str:
    if not test.startswith(bookings.outlook_prefix(name)):
        raise RefusalError(404, "not-found", "There is no such outlook", "Ask for it again")
    return test
