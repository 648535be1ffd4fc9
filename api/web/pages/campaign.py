"""Start a campaign, and watch it."""

import re
from collections import defaultdict
from itertools import count, product
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from api.web.access import host_name
from api.web.fields import Fields, posted, queried, settings
from api.web.forms import CampaignForm, ReportQuery, Trajectories
from api.web.pages.rendering import after_deleting, page
from api.web.service import CampaignName, Service, Shared
from api.web.templating import campaign_path
from planner.errors import Fault, InputError, PlannerError
from planner.report.glossary import explained
from planner.store import campaigns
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
    typed = await posted(request)
    others = re.findall(r"[^\s,;]+", str(dict(typed).get("other_policies", "")))
    fields = [(name, value) for name, value in typed if name != "other_policies"]
    try:
        form = settings(CampaignForm, [*fields, *(("policy", code) for code in others)])
        # The API's defaults are the paper's, which is not what boxes left unticked mean.
        if form.weeks and not (form.policy and form.objective):
            raise InputError(Fault("A policy and an objective are needed", "Tick one of each"))
        name, _ = await service.submit(request, form)
    except PlannerError as error:
        return await run_in_threadpool(_list_page, request, service, error, typed)
    return RedirectResponse(campaign_path(name), 303)


@router.get("/{name}")
def watch(request: Request, name: CampaignName, service: Shared) -> Response:
    flower = service.stack.flower_url
    # A link to the server's own loopback would lead a remote browser to its own machine.
    remote = not is_loopback(host_name(request.headers["host"]))
    out_of_reach = bool(flower) and remote and is_loopback(urlsplit(flower or "").hostname or "")
    return page(
        request, "campaign.html", flower=flower, out_of_reach=out_of_reach, **_live(service, name)
    )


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


@router.post("/{name}/delete")
def delete(request: Request, name: CampaignName, service: Shared) -> Response:
    return after_deleting(request, service.delete(name), "/campaigns")


def _list_page(
    request: Request,
    service: Service,
    error: PlannerError | None = None,
    typed: Fields | None = None,
    everything: bool = False,
) -> Response:
    stored = campaigns.list_campaigns(service.engine)
    taken = {campaign.name for campaign in stored}
    shown = stored if everything else stored[:_LISTED]
    return page(
        request,
        "campaigns.html",
        error,
        stored=[(campaign, progress(service.engine, campaign.name)) for campaign in shown],
        more=len(stored) - len(shown),
        free_name=next(name for n in count(1) if (name := f"study-{n}") not in taken),
        typed=typed or [],
    )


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
