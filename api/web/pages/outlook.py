"""Whether a hospital's sessions meet its demand, and what would."""

from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from api.web.fields import settings
from api.web.forms import OutlookForm
from api.web.offload.outlook import read_outlook, start_outlook
from api.web.pages.changes import previewed
from api.web.pages.hospital import opened, posted_to
from api.web.refusals import RefusalError
from api.web.service import HospitalName, Preview, Shared
from api.web.templating import campaign_path, hospital_path
from planner.booking.exports import with_theatre
from planner.errors import PlannerError
from planner.files.theatre import load_theatre
from planner.store import bookings

router = APIRouter(prefix="/hospitals/{name}/outlook")


@router.get("")
async def outlook(
    request: Request, name: HospitalName, service: Shared, test: str = ""
) -> Response:
    now, found = await run_in_threadpool(opened, service, name), None
    if test:
        found = await service.chores.run(request, read_outlook, service.db, _own(name, test))
        service.stack.wake()
    return now.page(request, "outlook.html", outlook=found, form=dict(request.query_params))


@router.post("")
async def ask(request: Request, name: HospitalName, service: Shared) -> Response:
    now, fields = await posted_to(request, service, name)
    given = {field: value for field, value in fields if isinstance(value, str)}
    try:
        form = settings(OutlookForm, fields)
        service.check()
        test = await service.solves.run(request, start_outlook, service.db, name, form)
    except PlannerError as error:
        return now.page(request, "outlook.html", error, outlook=None, form=given)
    service.stack.wake()
    here = f"{hospital_path(name)}/outlook?{urlencode(given | {'test': test})}"
    return RedirectResponse(campaign_path(test) if form.compare else here, 303)


@router.post("/adopt")
async def adopt(request: Request, name: HospitalName, service: Shared) -> Response:
    """Preview the advised timetable and extra sessions, on the theatre as it is now."""
    now, fields = await posted_to(request, service, name)
    given = dict(fields)
    test, theatre = _own(name, str(given.get("test", ""))), now.hospital.theatre
    advised = (await service.chores.run(request, read_outlook, service.db, test)).theatre
    if advised is None:
        raise RefusalError(404, "not-found", "No other timetable is advised", "Look at the outlook")
    extra = tuple(dict.fromkeys([*theatre.calendar.extra, *advised.calendar.extra]))
    calendar = theatre.calendar.model_copy(update={"extra": extra})
    theatre = load_theatre(
        theatre.model_dump() | {"schedule": advised.schedule, "calendar": calendar}
    )
    with service.following(given) as watcher:
        arguments = now.hospital, theatre, theatre.today()
        changed = await service.solves.run(request, with_theatre, *arguments, watcher=watcher)
    return previewed(service, Preview(changed, now.revision.number, hospital_path(name)))


def _own(name: str, test: str) -> str:
    if not test.startswith(bookings.outlook_prefix(name)):
        raise RefusalError(404, "not-found", "There is no such outlook", "Ask for it again")
    return test
