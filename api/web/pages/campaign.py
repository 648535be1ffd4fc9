"""Start a campaign, and watch it."""

import re
from collections import defaultdict
from itertools import count, product
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode, urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from api.web.access import host_name
from api.web.expiring_cache import KEPT_MINUTES
from api.web.fields import Fields, posted, queried, settings
from api.web.forms import CampaignForm, ReportQuery, Trajectories
from api.web.offload.campaigns import HeldFiles, submit_more_runs, surveyed
from api.web.pages.plan import paired
from api.web.pages.rendering import after_deleting, page
from api.web.refusals import RefusalError, faults_of
from api.web.service import CampaignName, Service, Shared
from api.web.templating import campaign_path, hospital_path
from planner.errors import Fault, InputError, PlannerError
from planner.files.base.source import Upload
from planner.model.list_format import ListOptions
from planner.report.glossary import explained
from planner.store import bookings, campaigns
from planner.store.status import State, TrajectoryStatus, progress, trajectory_statuses
from worker.settings import is_loopback

router = APIRouter(prefix="/campaigns")

_LISTED = 50
_FAILURES_SHOWN = 10
#: The state that a cell of several replications shows.
_MOST_TELLING: tuple[State, ...] = ("failed", "running", "queued", "cancelled", "done")


class Cell(NamedTuple):
    """All the replications of one policy, objective and scenario."""

    state: State
    weeks_done: int
    weeks: int


@router.get("")
def listed(request: Request, service: Shared, everything: str = "") -> Response:
    return _list_page(request, service, everything=bool(everything))


@router.post("")
async def start(request: Request, service: Shared) -> Response:
    """A browser cannot fill in a file again, so the files of the `earlier` try are used."""
    typed = await posted(request)
    given = dict(typed)
    key = str(given.get("earlier", ""))
    earlier = service.held_files.get(key)
    files = {name: value for name, value in typed if isinstance(value, Upload)}
    held = HeldFiles((earlier.files if earlier else {}) | files)
    service.held_files.drop(key)
    try:
        if key and not earlier:
            cause = f"The files are no longer here: they are kept for {KEPT_MINUTES} minutes"
            raise RefusalError(404, "not-found", cause, "Choose them again")
        fields = paired([pair for pair in typed if pair[0] not in files])
        held.how = settings(ListOptions, (p for p in fields if p[0] in ListOptions.model_fields))
        name, _ = await service.submit(request, _campaign_form(fields, held), held.how)
    except PlannerError as error:
        return await _refused(request, service, error, typed, held)
    return RedirectResponse(campaign_path(name), 303)


@router.get("/{name}")
def watch(request: Request, name: CampaignName, service: Shared) -> Response:
    flower = service.stack.flower_url
    # A link to the server's own loopback would lead a remote browser to its own machine.
    remote = not is_loopback(host_name(request.headers["host"]))
    out_of_reach = bool(flower) and remote and is_loopback(urlsplit(flower or "").hostname or "")
    values = _live(service, name)
    values |= {"advice": _advice_path(service, name)}
    return page(request, "campaign.html", flower=flower, out_of_reach=out_of_reach, **values)


@router.get("/{name}/live")
def live(request: Request, name: CampaignName, service: Shared) -> Response:
    """The part of the page that its script renews."""
    return page(request, "live.html", **_live(service, name))


@router.get("/{name}/report")
async def report(request: Request, name: CampaignName, service: Shared) -> Response:
    """Unlike the API's, this address leads to the login, and fails as a page."""
    return await service.report(request, name, ReportQuery(format="html"))


@router.post("/{name}/cancel")
def cancel(request: Request, name: CampaignName, service: Shared) -> Response:
    campaigns.cancel(service.engine, name, dict(queried(request, Trajectories)))
    return RedirectResponse(campaign_path(name), 303)


@router.post("/{name}/retry")
def retry(name: CampaignName, service: Shared) -> Response:
    service.retry(name)
    return RedirectResponse(campaign_path(name), 303)


@router.post("/{name}/more")
async def run_more(request: Request, name: CampaignName, service: Shared) -> Response:
    service.check()
    larger = await service.chores.run(request, submit_more_runs, service.db, name)
    service.stack.wake()
    return RedirectResponse(campaign_path(larger), 303)


@router.post("/{name}/delete")
def delete(request: Request, name: CampaignName, service: Shared) -> Response:
    return after_deleting(request, service.delete(name), "/campaigns")


def _campaign_form(fields: Fields, held: HeldFiles) -> CampaignForm:
    others = re.findall(r"[^\s,;]+", str(dict(fields).get("other_policies", "")))
    asked = [
        pair for pair in fields if pair[0] not in (*ListOptions.model_fields, "other_policies")
    ]
    asked += [*held.files.items(), *(("policy", code) for code in others)]
    asked += [("list_date", str(held.how.as_of))] if held.how.as_of else []
    asked += [("skip_invalid", "true")] if held.how.skip_invalid else []
    form = settings(CampaignForm, asked)
    # The API's defaults are the paper's, which is not what boxes left unticked mean.
    if form.weeks and not (form.policy and form.objective):
        raise InputError(Fault("A policy and an objective are needed", "Tick one of each"))
    return form


async def _refused(
    request: Request, service: Service, error: PlannerError, typed: Fields, held: HeldFiles
) -> Response:
    """The form again, with its files held, and with the fields that say how to read its list."""
    if listed := held.files.get("list"):
        held = await service.chores.run(request, surveyed, held)
        if held.error and any(fault.file == listed.name for fault in faults_of(error)):
            error = held.error  # Its remedies name this page's fields, and not a file's keys.
    size = sum(len(file.data) for file in held.files.values())
    kept = (service.held_files.put(held, size), held) if held.files else None
    return await run_in_threadpool(_list_page, request, service, error, typed, kept)


def _list_page(
    request: Request,
    service: Service,
    error: PlannerError | None = None,
    typed: Fields | None = None,
    kept: tuple[str, HeldFiles] | None = None,
    everything: bool = False,
) -> Response:
    stored = campaigns.list_campaigns(service.engine)
    taken = {campaign.name for campaign in stored}
    key, held = kept or ("", HeldFiles({}))
    shown = stored if everything else stored[:_LISTED]
    return page(
        request,
        "campaigns.html",
        error,
        stored=[(campaign, progress(service.engine, campaign.name)) for campaign in shown],
        more=len(stored) - len(shown),
        free_name=next(name for n in count(1) if (name := f"study-{n}") not in taken),
        typed=typed or [],
        key=key,
        made=held,
        form=dict(held.how),
        spelt=held.how.spelling(),
    )


def _advice_path(service: Service, name: str) -> str:
    """Where the advice is read that a campaign tests: in its hospital's outlook, if it has one."""
    for hospital in bookings.hospital_names(service.engine):
        if name.startswith(bookings.outlook_prefix(hospital)):
            return f"{hospital_path(hospital)}/outlook?{urlencode({'test': name})}"
    return f"/api/v1/advice/{quote(name, safe='')}?format=html"


def _live(service: Service, name: str) -> dict[str, Any]:
    campaign, now = service.campaign(name), progress(service.engine, name)
    statuses = trajectory_statuses(service.engine, name)
    grouped: dict[tuple[str, str, str], list[TrajectoryStatus]] = defaultdict(list)
    for status in statuses:
        grouped[status.policy, status.scenario, status.objective].append(status)
    return {
        "campaign": campaign,
        "progress": now,
        "setback": service.setback(now),
        "columns": list(product(campaign.scenarios, campaign.objectives)),
        "cells": {key: _cell(own) for key, own in grouped.items()},
        "failed": [status for status in statuses if status.state == "failed"][:_FAILURES_SHOWN],
        "explained": explained,
    }


def _cell(statuses: list[TrajectoryStatus]) -> Cell:
    state = min((status.state for status in statuses), key=_MOST_TELLING.index)
    return Cell(state, sum(s.week for s in statuses), sum(s.weeks for s in statuses))
