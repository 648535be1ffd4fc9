"""Book a hospital's coming weeks, change them, and read them."""

from typing import Any
from urllib.parse import quote

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from api.web.fields import described, posted, queried, settings
from api.web.forms import ChangeForm, ExportForm, OnRevision, Paging
from api.web.offload.bookings import booked
from api.web.refusals import fault_record, warn
from api.web.service import HospitalName, Service, Shared
from api.web.v1.answers import BookedCase, Hospital, Page
from planner.booking.edits import edited
from planner.booking.exports import Changed
from planner.booking.overview import Overview
from planner.booking.records import change_record
from planner.files.theatre import load_theatre
from planner.store import bookings
from planner.workflows.book import refuse_unconfirmed

router = APIRouter(prefix="/hospitals")


@router.get("", summary="List the hospitals", openapi_extra=described(Paging))
def list_hospitals(request: Request, service: Shared) -> Page[str]:
    """Their names, the most recently changed first."""
    return _page(bookings.hospital_names(service.engine), queried(request, Paging))


@router.post(
    "",
    summary="Book a new hospital's first weeks",
    status_code=201,
    response_model=Hospital,
    openapi_extra=described(form=ExportForm),
)
async def create_hospital(request: Request, response: Response, service: Shared) -> Any:
    """It is stored under its theatre's name. With `preview`, nothing is stored."""
    form = settings(ExportForm, await posted(request))
    theatre = await run_in_threadpool(load_theatre, form.theatre)
    if theatre.name in await run_in_threadpool(bookings.hospital_names, service.engine):
        bookings.refuse_stale(theatre.name, 1, 0)
    changed, waiting = await service.solves.run(request, booked, None, theatre, form, None)
    response.headers["Location"] = f"{request.url.path}/{quote(theatre.name, safe='')}"
    answer = await run_in_threadpool(_stored, service, changed, 0, form.preview)
    return answer | {"skipped": list(map(fault_record, waiting.skipped))}


@router.get("/{name}", summary="Read a hospital", response_model=Hospital)
def read_hospital(name: HospitalName, service: Shared) -> Any:
    """Its revision, its weeks in totals, and whom to phone."""
    hospital, number, summary, _ = bookings.read_hospital(service.engine, name)
    return _answer(Changed(hospital, hospital, summary), number)


@router.delete("/{name}", summary="Delete a hospital", status_code=204)
async def delete_hospital(name: HospitalName, response: Response, service: Shared) -> None:
    """For good: its theatre, its list and every revision."""
    warn(response, await service.delete_hospital(name))


@router.get(
    "/{name}/booked_cases",
    summary="Read a hospital's bookings",
    response_model=Page[BookedCase],
    openapi_extra=described(Paging),
)
def read_booked_cases(request: Request, name: HospitalName, service: Shared) -> Any:
    """The rows of the SQL view `booked_cases`, by day, room and time."""
    hospital, number, *_ = bookings.read_hospital(service.engine, name)
    rows = [{"hospital": name, "revision": number, **row} for row in bookings.booked_rows(hospital)]
    return dict(_page(rows, queried(request, Paging)))


@router.post(
    "/{name}/exports",
    summary="Book from a new export",
    response_model=Hospital,
    openapi_extra=described(form=ExportForm),
)
async def book_export(request: Request, name: HospitalName, service: Shared) -> Any:
    """Those who were told keep their day and time. A theatre file replaces the stored theatre."""
    form = settings(ExportForm, await posted(request))
    hospital, number, *_ = await run_in_threadpool(bookings.read_hospital, service.engine, name)
    bookings.refuse_stale(name, number, form.revision or number)
    theatre = (
        await run_in_threadpool(load_theatre, form.theatre) if form.theatre else hospital.theatre
    )
    theatre = theatre.model_copy(update={"name": name})
    changed, waiting = await service.solves.run(request, booked, hospital, theatre, form, None)
    if not form.preview:
        refuse_unconfirmed(changed, form)
    answer = await run_in_threadpool(_stored, service, changed, number, form.preview)
    return answer | {"skipped": list(map(fault_record, waiting.skipped))}


@router.post(
    "/{name}/changes",
    summary="Change the bookings by hand",
    response_model=Hospital,
    openapi_extra=described(form=ChangeForm),
)
async def change_bookings(request: Request, name: HospitalName, service: Shared) -> Any:
    """A move that breaks a rule is refused, and the fault's `setting` names the rule."""
    form = settings(ChangeForm, await posted(request))

    def change() -> dict[str, Any]:
        hospital, number, *_ = bookings.read_hospital(service.engine, name)
        bookings.refuse_stale(name, number, form.revision)
        changed = edited(hospital.on(form.today or hospital.today), form)
        return _stored(service, changed, number, form.preview)

    return await run_in_threadpool(change)


@router.post(
    "/{name}/undo",
    summary="Undo the last change",
    response_model=Hospital,
    openapi_extra=described(form=OnRevision),
)
async def undo_change(request: Request, name: HospitalName, service: Shared) -> Any:
    """What it brings back is stored as a new revision. Undoing again goes further back."""
    form = settings(OnRevision, await posted(request))

    def undo() -> dict[str, Any]:
        latest = bookings.read_hospital(service.engine, name)
        restored = bookings.undo(service.engine, name, form.revision)
        undone = Changed(latest.hospital, restored.hospital, f"Undid this: {latest.summary}")
        return _answer(undone, restored.number)

    return await run_in_threadpool(undo)


def _stored(service: Service, changed: Changed, base: int, preview: bool) -> dict[str, Any]:
    if not preview:
        base = bookings.store_revision(service.engine, changed.after, changed.summary, base).number
    return _answer(changed, base)


def _answer(changed: Changed, revision: int) -> dict[str, Any]:
    hospital = changed.after
    head = {"hospital": hospital.name, "revision": revision, "question": changed.question or None}
    overview = Overview(hospital)
    return head | change_record(changed, overview) | {"weeks": overview.week_rows()}


def _page(items: list[Any], asked: Paging) -> Page[Any]:
    shown = items[asked.offset :][: asked.limit]
    return Page(items=shown, total=len(items), limit=asked.limit, offset=asked.offset)
