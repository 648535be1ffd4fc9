"""A hospital's pages that only read: its coming weeks, one week, and its patients."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from api.web.addresses import alias, case_id_of
from api.web.fields import Fields, posted
from api.web.pages.rendering import page
from api.web.refusals import RefusalError
from api.web.service import HospitalName, Kept, Search, Service, Shared
from api.web.templating import hospital_path, session_key
from planner.booking.hospital import DAY, DatedSession, Hospital, monday_of
from planner.booking.overview import Overview
from planner.errors import PlannerError
from planner.files.plans.timeline import Links, timeline
from planner.files.plans.view import PlanView, colours
from planner.model.cases import Case
from planner.store import bookings
from planner.wording import folded

router = APIRouter()

_PATIENTS_A_PAGE = 100
_OFFERED_FOR_A_GAP = 8
_GROUPS = {
    "": "Everyone",
    "urgent": "Urgent, and will be late",
    "due": "Due, without a date",
    "waiting": "Without a date",
    "hold": "On hold",
    "proposed": "Proposed",
    "told": "Told",
    "done": "Day has passed",
    "lagging": "Day has passed, but still on the export",
    "untold": "Day has passed, and never told",
}


@dataclass(frozen=True)
class Opened:
    """A stored hospital as it stands on the real date, with the export's other columns."""

    revision: bookings.Revision
    hospital: Hospital
    kept: Kept

    def page(
        self, request: Request, template: str, error: PlannerError | None = None, **values: Any
    ) -> Response:
        hospital, kept = self.hospital, self.kept
        return page(
            request,
            template,
            error,
            hospital=hospital,
            theatre=hospital.theatre,
            revision=self.revision,
            path=hospital_path(hospital.name),
            named=lambda case_id: " ".join(kept.get(case_id, {}).values()).strip(),
            names_gone=bool(hospital.shown_columns and not kept),
            colours=colours(hospital.theatre),
            tomorrow=max(hospital.today, hospital.theatre.today() + DAY),
            **values,
        )


def opened(service: Service, name: str, identity: str = "") -> Opened:
    """With the `identity` of a form, an upload or a preview, it must be that very hospital."""
    revision = bookings.read_hospital(service.engine, name)
    hospital = revision.hospital
    bookings.refuse_namesake(name, hospital.identity, identity)
    return Opened(revision, hospital.on(hospital.theatre.today()), service.kept(hospital))


async def posted_to(request: Request, service: Service, name: str) -> tuple[Opened, Fields]:
    """The hospital whose page held the form, and the form's other fields."""
    fields = await posted(request)
    now = await run_in_threadpool(opened, service, name, str(dict(fields).get("identity", "")))
    return now, [pair for pair in fields if pair[0] != "identity"]


@router.get("/")
def home(request: Request, service: Shared) -> Response:
    if names := bookings.hospital_names(service.engine):
        return coming_weeks(request, names[0], service)
    return page(request, "upload.html", made=None, key="")


@router.get("/hospitals/{name}")
def coming_weeks(request: Request, name: HospitalName, service: Shared) -> Response:
    now = opened(service, name)
    overview = Overview(now.hospital)
    calendar = now.hospital.theatre.calendar
    entries = [*calendar.closed, *calendar.extra, *(a for a in calendar.away if a.surgeon)]
    coming = (own for own in entries if (own.until or own.date) >= now.hospital.today)
    return now.page(
        request,
        "coming_weeks.html",
        overview=overview,
        calendar=sorted(coming, key=lambda own: own.date),
        others=[other for other in bookings.hospital_names(service.engine) if other != name],
    )


@router.get("/hospitals/{name}/week")
def week(
    request: Request,
    name: HospitalName,
    service: Shared,
    of: str = "",
    case: str = "",
    session: str = "",
    sheets: str = "",
) -> Response:
    """The week that holds the date `of`. A chosen `case` or `session` is shown above it."""
    now = opened(service, name)
    hospital, overview = now.hospital, Overview(now.hospital)
    monday = _chosen_week(overview, of)
    plan = overview.plan(monday)
    ids = [case.case_id for planned in plan.sessions for case in planned.cases]
    blank = dict.fromkeys(next(iter(now.kept.values()), ()), "")
    view = PlanView(plan, {i: now.kept.get(i, blank) for i in ids}, dated=hospital.dated)
    marks = {i: state for i in ids if (state := hospital.state(i)) and state != "proposed"}
    here = f"{hospital_path(name)}/week?of={monday}"
    values: dict[str, Any] = {"view": view, "marks": marks, "here": here, "monday": monday}
    if sheets:
        return now.page(request, "sheets.html", **values)
    links = Links(lambda case_id: f"{here}&case={alias(case_id)}", f"{here}&session=", session_key)
    chosen = next((s for s in overview.diary.sessions(monday) if session_key(s) == session), None)
    return now.page(
        request,
        "booked_week.html",
        **values,
        overview=overview,
        links=links,
        timeline=timeline(
            plan.rules,
            plan.sessions,
            marks=marks,
            kept=overview.kept_spans(monday),
            dated=hospital.dated,
            links=links,
        ),
        notices={i: days for i in ids if (days := hospital.appointments[i].notice) is not None},
        case=hospital.cases.get(case_id_of(case, hospital.cases)),
        session=chosen if chosen and chosen.on >= hospital.today else None,
        offered=_offered(overview, chosen),
    )


@router.post("/hospitals/{name}/patients")
async def search_patients(request: Request, name: HospitalName, service: Shared) -> Response:
    given = dict(await posted(request))
    search = service.search(str(given.get("find", "")))
    return RedirectResponse(_patients_path(name, search, str(given.get("group", ""))), 303)


@router.get("/hospitals/{name}/patients")
async def patients(
    request: Request,
    name: HospitalName,
    service: Shared,
    find: str = "",
    search: str = "",
    group: str = "",
    case: str = "",
    skip: str = "",
) -> Response:
    """The page's own links give the key of a `search`, and never the text to `find`."""
    now, sought = await run_in_threadpool(opened, service, name), service.search(find, search)
    return await run_in_threadpool(_patients_page, request, now, sought, group, case, skip)


def _patients_path(name: str, search: Search, group: str) -> str:
    query = {"search": search.key if search.text else "", "group": group}
    return f"{hospital_path(name)}/patients?{urlencode(query)}"


def _patients_page(
    request: Request, now: Opened, search: Search, group: str, case: str, skip: str
) -> Response:
    hospital, overview = now.hospital, Overview(now.hospital)
    theatre, words = hospital.theatre, [folded(word) for word in search.text.split()]

    def matches(own: Case) -> bool:
        surgeons = map(theatre.surgeons.get, theatre.team(own))
        specialty = theatre.disciplines.get(own.discipline)
        texts = [own.case_id, own.procedure, own.discipline, own.surgeon]
        texts += [named.name for named in (*surgeons, specialty) if named]
        texts += now.kept.get(own.case_id, {}).values()
        text = " ".join(map(folded, filter(None, texts)))
        return all(word in text for word in words)

    found = [own for own in _group(overview, group) if not words or matches(own)]
    found.sort(key=lambda own: [folded(own.case_id)] != words)
    first = int(skip) if skip.isdecimal() and len(skip) < 10 else 0
    return now.page(
        request,
        "patients.html",
        overview=overview,
        search=search,
        group=group,
        here=_patients_path(hospital.name, search, group),
        groups=_GROUPS,
        found=found,
        shown=range(first, min(len(found), first + _PATIENTS_A_PAGE)),
        size=_PATIENTS_A_PAGE,
        case=hospital.cases.get(case_id_of(case, hospital.cases)),
    )


async def refused_on(
    request: Request, service: Service, name: str, error: PlannerError, back: str
) -> Response:
    now = await run_in_threadpool(opened, service, name)
    return now.page(request, "change.html", error, preview=None, back=back)


def _chosen_week(overview: Overview, of: str) -> dt.date:
    """By default the first week that has a session to come."""
    diary = overview.diary
    if not of:
        coming = (
            m for m in overview.mondays if any(s.on >= diary.today for s in diary.sessions(m))
        )
        return next(coming, overview.mondays[0])
    with suppress(ValueError, OverflowError):
        if (monday := monday_of(dt.date.fromisoformat(of))) in overview.mondays:
            return monday
    remedy = "Choose one of the coming weeks. Patients has those whose day has passed"
    raise RefusalError(404, "not-found", "That week is not being booked", remedy)


def _offered(overview: Overview, session: DatedSession | None) -> list[Any]:
    fitting = overview.could_fill(session) if session else iter(())
    return [own for own, _ in zip(fitting, range(_OFFERED_FOR_A_GAP), strict=False)]


def _group(overview: Overview, group: str) -> list[Case]:
    hospital = overview.hospital
    if group in ("due", "waiting"):
        return overview.due_without_a_date if group == "due" else overview.waiting
    if group == "urgent":
        return overview.late_urgent
    if group == "hold":
        return [case for case in overview.waiting if case.hold]
    if group in ("lagging", "untold"):
        ids = hospital.lagging if group == "lagging" else hospital.never_told
        return [hospital.cases[case_id] for case_id in ids]
    if group in ("proposed", "told", "done"):
        ids = sorted(hospital.appointments, key=lambda i: hospital.appointments[i].when)
        return [hospital.cases[case_id] for case_id in ids if hospital.state(case_id) == group]
    rest = (own for case_id, own in hospital.cases.items() if case_id not in overview.diary.cases)
    return [*overview.queue, *rest]
