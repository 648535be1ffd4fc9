"""Changes to a hospital: each is previewed, and stored only when the user saves it."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse, RedirectResponse

from api.web.expiring_cache import KEPT_MINUTES
from api.web.fields import Fields, posted, settings
from api.web.forms import ChangeForm, OnRevision
from api.web.pages.hospital import Opened, opened, posted_to, refused_on
from api.web.pages.timetable_changes import timetable_changes
from api.web.refusals import RefusalError
from api.web.service import HospitalName, Preview, Service, Shared
from api.web.templating import hospital_path
from planner.booking.edits import edited
from planner.booking.exports import Changed
from planner.booking.hospital import moves
from planner.booking.records import MOVES
from planner.errors import Fault, InputError, PlannerError
from planner.store import bookings

router = APIRouter()

#: About what a case takes in memory, before and after a change.
_BYTES_A_CASE = 2000


@router.post("/hospitals/{name}/changes")
async def change(request: Request, name: HospitalName, service: Shared) -> Response:
    """Marking patients as told moves nobody, so it needs no preview."""
    now, fields = await posted_to(request, service, name)
    back = str(dict(fields).get("back", ""))
    back = back if back.startswith(f"{hospital_path(name)}/") else hospital_path(name)
    try:
        preview = await run_in_threadpool(_preview, service, now, fields, back)
        if ("action", "tell") in fields:
            return await saved(service, preview)
    except PlannerError as error:
        return await refused_on(request, service, name, error, back)
    return previewed(service, preview)


@router.get("/changes/{key}")
def preview_page(request: Request, key: str, service: Shared) -> Response:
    preview = _pending(service, key)
    changed = preview.changed
    now = opened(service, changed.after.name, changed.after.identity)
    now = replace(now, kept={**now.kept, **(preview.kept or {})})
    found = moves(changed.before, changed.after)
    return now.page(
        request,
        "change.html",
        preview=preview,
        key=key,
        back=preview.back,
        moves=found,
        words=MOVES,
        sessions=list(timetable_changes(changed.before.theatre, changed.after.theatre)),
    )


@router.post("/changes/{key}")
async def save(request: Request, key: str, service: Shared) -> Response:
    preview, fields = _pending(service, key), await posted(request)
    try:
        if preview.changed.question and ("yes", "true") not in fields:
            raise InputError(
                Fault(preview.changed.question, "Go back and confirm that they have left")
            )
        response = await saved(service, preview)
    except PlannerError as error:
        return await refused_on(request, service, preview.changed.after.name, error, preview.back)
    service.previews.drop(key)
    return response


@router.get("/progress/{ticket}")
async def progress(ticket: str, service: Shared) -> Response:
    """How far the form that was sent with this ticket has got."""
    return PlainTextResponse(service.progress.get(ticket, ""))


def previewed(service: Service, preview: Preview) -> Response:
    key = service.previews.put(preview, _BYTES_A_CASE * len(preview.changed.after.cases))
    return RedirectResponse(f"/changes/{key}", 303)


async def saved(service: Service, preview: Preview) -> Response:
    """Store the change, and go on to the calls that it has made necessary, if there are any."""
    changed, engine = preview.changed, service.engine
    after, name = changed.after, changed.after.name
    if preview.undoes:
        await run_in_threadpool(bookings.undo, engine, name, preview.base, after.identity)
    else:
        await run_in_threadpool(
            bookings.store_revision, engine, after, changed.summary, preview.base
        )
    if preview.kept is not None:
        # Whoever has left the export may still have to be phoned.
        known = service.kept(after)
        kept = {i: own for i, own in known.items() if i in after.to_phone and preview.kept}
        kept = {**preview.kept, **{i: own for i, own in kept.items() if i not in preview.kept}}
        service.keep(after, kept)
    calls = after.to_phone.keys() - changed.before.to_phone.keys()
    return RedirectResponse(f"{hospital_path(name)}#phone" if calls else preview.back, 303)


def _preview(service: Service, now: Opened, fields: Fields, back: str) -> Preview:
    given, latest, today = dict(fields), now.revision, now.hospital.theatre.today()
    base = settings(OnRevision, (pair for pair in fields if pair[0] == "revision")).revision
    bookings.refuse_stale(now.hospital.name, latest.number, base)
    if given.get("action") == "undo":
        earlier = bookings.read_earlier(service.engine, latest).hospital.on(today)
        return Preview(
            Changed(now.hospital, earlier, f"Undo: {latest.summary}"), base, back, undoes=True
        )
    # A page offers a session as one choice.
    session = zip(
        ("date", "kind", "room"), str(given.get("session", "")).split(" ", 2), strict=False
    )
    fields = [
        pair for pair in (*fields, *session) if pair[0] not in ("back", "session") and pair[1]
    ]
    return Preview(edited(now.hospital, settings(ChangeForm, fields), today), base, back)


def _pending(service: Service, key: str) -> Preview:
    if (preview := service.previews.get(key)) is None:
        cause = f"This preview is gone: one is kept for {KEPT_MINUTES} minutes, or until saved"
        raise RefusalError(404, "not-found", cause, "Look at the coming weeks")
    return preview
