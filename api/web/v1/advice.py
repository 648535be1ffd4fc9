"""Ask for advice, and read it once the workers have tested it."""

from urllib.parse import quote

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from api.web.downloads import download
from api.web.fields import described, posted, queried, settings
from api.web.forms import AdviceForm, AdviceQuery
from api.web.offload.advice import advice_file, submit_advice
from api.web.service import CampaignName, Shared
from api.web.v1.answers import Advice, CampaignInFull
from api.web.v1.campaigns import read_campaign

router = APIRouter(prefix="/advice")


@router.post(
    "", summary="Ask for advice", status_code=202, openapi_extra=described(form=AdviceForm)
)
async def ask_advice(request: Request, response: Response, service: Shared) -> CampaignInFull:
    """The answer is the campaign that tests the advice. Poll the address in `Location`."""
    form = settings(AdviceForm, [*await posted(request), *request.query_params.multi_items()])
    service.check()
    name = await service.solves.run(request, submit_advice, service.db, form)
    service.stack.wake()
    response.headers["Location"] = f"{request.scope['path']}/{quote(name, safe='')}"
    return await run_in_threadpool(read_campaign, name, service)


@router.get(
    "/{name}",
    summary="Read advice",
    response_model=Advice,
    responses={
        200: {"content": {"text/html": {}}},
        202: {"model": CampaignInFull, "description": "The test is running, or has stopped."},
    },
    openapi_extra=described(AdviceQuery),
)
async def read_advice(request: Request, name: CampaignName, service: Shared) -> Response:
    """Poll until it gives 200, or 202 with the state failed or cancelled."""
    format = queried(request, AdviceQuery).format
    name, content = await service.chores.run(request, advice_file, service.db, name, format)
    if content is not None:
        return download(content, name, format)
    service.stack.wake()
    test = await run_in_threadpool(read_campaign, name, service)
    return JSONResponse(test.model_dump(mode="json"), 202)
