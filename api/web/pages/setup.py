"""Upload an export, confirm how it is read, and describe the theatre."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from api.web.downloads import download
from api.web.expiring_cache import KEPT_MINUTES
from api.web.fields import Fields, posted, settings
from api.web.forms import ExportForm, OnRevision
from api.web.offload.bookings import Intake, booked, examined
from api.web.pages.changes import previewed, saved
from api.web.pages.hospital import opened, posted_to
from api.web.pages.plan import EXAMPLE_LIST, example_files, next_monday, paired
from api.web.pages.rendering import after_deleting, page
from api.web.pages.theatre_form import form_of, posted_form, theatre_from
from api.web.refusals import RefusalError
from api.web.service import HospitalName, Preview, Service, Shared
from api.web.templating import hospital_path
from planner.booking.exports import with_theatre
from planner.errors import Fault, InputError, PlannerError
from planner.files.base.source import Upload
from planner.files.theatre import load_theatre, theatre_text
from planner.limits import USUAL_BOOKED_WEEKS
from planner.store import bookings
from planner.workflows.book import refuse_unusable_name

router = APIRouter()


@router.get("/setup")
def new_hospital(request: Request) -> Response:
    return page(request, "upload.html", made=None, key="")


@router.post("/uploads")
async def upload(request: Request, service: Shared) -> Response:
    """A new hospital's export goes on to be confirmed, and a known one's straight to a preview."""
    fields = await posted(request)
    given, stored = dict(fields), None
    key = str(given.get("earlier", ""))
    earlier = service.intakes.get(key)
    try:
        intake = await run_in_threadpool(_intake, service, fields, earlier)
        if intake.stored:
            stored = await run_in_threadpool(opened, service, intake.name, intake.identity)
            intake.identity = stored.hospital.identity
        if stored and not earlier:
            intake.form = intake.form.model_copy(update={"keep": stored.hospital.shown_columns})
        known = stored.hospital.theatre if stored else None
        intake = await service.solves.run(request, examined, intake, known)
    except PlannerError as error:
        return _reading_page(request, key, earlier, error)
    if not (stored or intake.form.theatre):
        intake.choices.offer_urgencies(intake.error)
    service.intakes.drop(key)
    key = service.intakes.put(intake, len(intake.form.list.data))
    if intake.error or "again" in given or not (stored or earlier):
        return RedirectResponse(f"/uploads/{key}", 303)
    if not stored:
        return RedirectResponse(f"/uploads/{key}/theatre", 303)
    assert intake.theatre
    try:
        with service.following(given) as watcher:
            arguments = stored.hospital, intake.theatre, intake.form, intake.theatre.today()
            changed, waiting = await service.solves.run(
                request, booked, *arguments, watcher=watcher
            )
    except PlannerError as error:
        return _reading_page(request, key, intake, error)
    changed = replace(changed, after=changed.after.changed(shown_columns=intake.form.keep))
    back = hospital_path(intake.name)
    preview = Preview(changed, stored.revision.number, back, kept=waiting.kept, upload=key)
    return previewed(service, replace(preview, doubts=len(waiting.warnings) + intake.skipped))


@router.get("/uploads/{key}")
async def reading(request: Request, key: str, service: Shared) -> Response:
    intake = _held(service, key)
    return _reading_page(request, key, intake, intake.error)


@router.get("/uploads/{key}/theatre")
async def first_theatre(request: Request, key: str, service: Shared) -> Response:
    intake = _held(service, key)
    if intake.error or intake.stored or intake.theatre is None:
        return RedirectResponse(f"/uploads/{key}", 303)
    first = {"today": next_monday(intake.theatre.time_zone), "weeks": USUAL_BOOKED_WEEKS}
    return page(request, "theatre.html", key=key, made=intake, form=form_of(intake.theatre) | first)


@router.post("/uploads/{key}/theatre")
async def first_booking(request: Request, key: str, service: Shared) -> Response:
    intake, fields = _held(service, key), await posted(request)
    form, error = posted_form(fields), None
    if intake.theatre and "more" not in form:
        try:
            theatre = theatre_from(form, intake.theatre, confirmed=False)
            asked = {field: form[field] for field in ("today", "weeks") if field in form}
            options = settings(ExportForm, [("list", intake.form.list), *asked.items()])
            export = intake.form.model_copy(update={"today": options.today, "weeks": options.weeks})
            with service.following(form) as watcher:
                arguments = None, theatre, export, theatre.today()
                changed, waiting = await service.solves.run(
                    request, booked, *arguments, watcher=watcher
                )
            response = await saved(
                service, Preview(changed, 0, hospital_path(intake.name), waiting.kept)
            )
        except PlannerError as refusal:
            error = refusal
        else:
            service.intakes.drop(key)
            return response
    return page(request, "theatre.html", error, key=key, made=intake, form=form)


@router.get("/hospitals/{name}/setup")
def theatre_page(request: Request, name: HospitalName, service: Shared) -> Response:
    now = opened(service, name)
    form = form_of(now.hospital.theatre) | {"revision": now.revision.number}
    return now.page(request, "theatre.html", made=None, form=form)


@router.post("/hospitals/{name}/setup")
async def change_theatre(request: Request, name: HospitalName, service: Shared) -> Response:
    now, fields = await posted_to(request, service, name)
    form, error = posted_form(fields), None
    file = dict(fields).get("theatre")
    if "more" not in form:
        try:
            base = settings(OnRevision, (pair for pair in fields if pair[0] == "revision")).revision
            bookings.refuse_stale(name, now.revision.number, base)
            if isinstance(file, Upload):
                theatre = (await run_in_threadpool(load_theatre, file)).model_copy(
                    update={"name": name}
                )
            else:
                theatre = theatre_from(form, now.hospital.theatre)
            with service.following(form) as watcher:
                arguments = now.hospital, theatre, theatre.today()
                changed = await service.solves.run(
                    request, with_theatre, *arguments, watcher=watcher
                )
            return previewed(service, Preview(changed, base, hospital_path(name)))
        except PlannerError as refusal:
            error = refusal
    return now.page(request, "theatre.html", error, made=None, form=form)


@router.get("/hospitals/{name}/theatre.toml")
def theatre_download(name: HospitalName, service: Shared) -> Response:
    return download(theatre_text(opened(service, name).hospital.theatre), "theatre", "toml")


@router.post("/hospitals/{name}/delete")
async def delete(request: Request, name: HospitalName, service: Shared) -> Response:
    _, fields = await posted_to(request, service, name)
    if ("yes", "true") not in fields:
        raise InputError(Fault(f"{name} was not deleted", "Tick the box to delete it for good"))
    return after_deleting(request, await service.delete_hospital(name), "/")


def _intake(service: Service, fields: Fields, earlier: Intake | None) -> Intake:
    """A browser cannot fill in a file again, so those of the `earlier` upload are used."""
    given = dict(fields)
    name, stored = (
        str(given.get("hospital", str(given.get("name", "")).strip())),
        "hospital" in given,
    )
    identity = str(given.get("identity", ""))
    files: dict[str, Upload | None] = {}
    if earlier:
        name, stored, identity = earlier.name, earlier.stored, earlier.identity
        files = {"list": earlier.form.list, "theatre": earlier.form.theatre}
    elif "example" in given:
        texts, name = example_files(), "Example hospital"
        names = {"list": EXAMPLE_LIST, "theatre": "theatre.toml"}
        files = {field: Upload(file, texts[file].encode()) for field, file in names.items()}
    elif "earlier" in given:
        raise _gone()
    elif "list" not in given:
        raise InputError(Fault("No export is chosen", "Choose one"))
    refuse_unusable_name(name)
    if not stored and name in bookings.hospital_names(service.engine):
        bookings.refuse_stale(name, 1, 0)
    for_the_page = "name", "hospital", "identity", "again", "ticket"
    asked = [pair for pair in fields if pair[0] not in for_the_page]
    asked += [(field, file) for field, file in files.items() if file and field not in given]
    return Intake(settings(ExportForm, paired(asked)), name, stored, identity)


def _reading_page(
    request: Request, key: str, intake: Intake | None, error: PlannerError | None
) -> Response:
    form = intake.form if intake else None
    values = {"form": dict(form), "spelt": form.spelling()} if form else {}
    return page(request, "upload.html", error, key=key, made=intake, **values)


def _gone() -> RefusalError:
    cause = f"This upload is no longer here: one is kept for {KEPT_MINUTES} minutes"
    return RefusalError(404, "not-found", cause, "Upload the export again")


def _held(service: Service, key: str) -> Intake:
    if (intake := service.intakes.get(key)) is None:
        raise _gone()
    return intake
