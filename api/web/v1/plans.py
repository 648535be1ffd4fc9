"""Plan a week."""

from typing import get_args

from fastapi import APIRouter, Request, Response

from api.web.downloads import MEDIA_TYPES, download
from api.web.fields import described, posted, queried, settings
from api.web.forms import PlanForm, PlanFormat, PlanQuery
from api.web.offload.plans import plan_file
from api.web.service import Shared
from api.web.v1.answers import Plan

router = APIRouter()


@router.post(
    "/plans",
    summary="Plan a week",
    response_model=Plan,
    responses={200: {"content": {MEDIA_TYPES[format]: {} for format in get_args(PlanFormat)}}},
    openapi_extra=described(PlanQuery, PlanForm),
)
async def plan_week(request: Request, service: Shared) -> Response:
    """The answer is the plan, and the server keeps nothing. Hanging up stops the solve."""
    form = settings(PlanForm, await posted(request))
    format = queried(request, PlanQuery).format
    content = await service.solves.run(request, plan_file, form, format)
    return download(content, f"plan-{form.week}", format)
