"""Submit, list, follow, cancel, delete and report campaigns."""

from typing import get_args
from urllib.parse import quote

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from api.web.downloads import MEDIA_TYPES
from api.web.fields import described, posted, queried, settings
from api.web.forms import CampaignForm, Paging, ReportFormat, ReportQuery, Trajectories
from api.web.refusals import warn
from api.web.service import CampaignName, Service, Shared
from api.web.v1.answers import Campaign, CampaignInFull, Page, Report
from planner.store import campaigns
from planner.store.status import progress

router = APIRouter(prefix="/campaigns")


@router.post(
    "",
    summary="Submit a campaign",
    status_code=201,
    responses={200: {"model": CampaignInFull, "description": "It was stored, and carries on."}},
    openapi_extra=described(form=CampaignForm),
)
async def submit_campaign(request: Request, response: Response, service: Shared) -> CampaignInFull:
    """The same request again resumes it. Other settings under the same name get 409."""
    fields = [*await posted(request), *request.query_params.multi_items()]
    name, new = await service.submit(request, settings(CampaignForm, fields))
    response.status_code = 201 if new else 200
    response.headers["Location"] = f"{request.scope['path']}/{quote(name, safe='')}"
    return await run_in_threadpool(read_campaign, name, service)


@router.get("", summary="List the campaigns", openapi_extra=described(Paging))
def list_campaigns(request: Request, service: Shared) -> Page[Campaign]:
    """Newest first."""
    paging, stored = queried(request, Paging), campaigns.list_campaigns(service.engine)
    items = [_summary(service, one) for one in stored[paging.offset :][: paging.limit]]
    return Page(items=items, total=len(stored), limit=paging.limit, offset=paging.offset)


@router.get("/{name}", summary="Follow a campaign")
def read_campaign(name: CampaignName, service: Shared) -> CampaignInFull:
    """It has ended once its state is done, failed or cancelled."""
    campaign = service.campaign(name)
    return CampaignInFull(
        **dict(_summary(service, campaigns.find_campaign(service.engine, name))),
        policies=list(campaign.policies),
        objectives=list(campaign.objectives),
        scenarios=list(campaign.scenarios),
        replications=campaign.replications,
        notes=list(campaign.notes),
    )


@router.delete("/{name}", summary="Delete a campaign", status_code=204)
def delete_campaign(name: CampaignName, response: Response, service: Shared) -> None:
    """For good, running or not: its settings, its list and every week."""
    warn(response, service.delete(name))


@router.post("/{name}/cancel", summary="Cancel a campaign", openapi_extra=described(Trajectories))
def cancel_campaign(request: Request, name: CampaignName, service: Shared) -> CampaignInFull:
    """All of it, or only the trajectories that match. Stored weeks stay."""
    campaigns.cancel(service.engine, name, dict(queried(request, Trajectories)))
    return read_campaign(name, service)


@router.post("/{name}/retry", summary="Carry on a campaign")
def retry_campaign(name: CampaignName, service: Shared) -> CampaignInFull:
    """Its failed and cancelled trajectories go on from their last stored week."""
    service.retry(name)
    return read_campaign(name, service)


@router.get(
    "/{name}/report",
    summary="Report a campaign",
    response_model=Report,
    responses={200: {"content": {MEDIA_TYPES[format]: {} for format in get_args(ReportFormat)}}},
    openapi_extra=described(ReportQuery),
)
async def read_report(request: Request, name: CampaignName, service: Shared) -> Response:
    """Of the weeks stored so far."""
    return await service.report(request, name, queried(request, ReportQuery))


def _summary(service: Service, stored: campaigns.StoredCampaign) -> Campaign:
    now = progress(service.engine, stored.name)
    return Campaign(
        **stored._asdict(),
        state=now.state,
        weeks_done=now.weeks_done,
        weeks_total=now.weeks,
        trajectories=now.trajectories,
        setback=service.setback(now),
    )
