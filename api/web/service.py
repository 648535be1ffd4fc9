"""What all routes share, and the steps that a page and the API both take."""

from functools import lru_cache
from typing import Annotated

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Engine

from api.web.access import Access
from api.web.downloads import download
from api.web.expiring_cache import ExpiringCache
from api.web.fields import campaign_name
from api.web.forms import CampaignForm, ReportQuery
from api.web.offload.attempt import Attempt
from api.web.offload.campaigns import report_file, submit_campaign
from api.web.offload.pool import Pool
from api.web.refusals import RefusalError
from planner.simulation.campaign import Campaign
from planner.store import campaigns
from planner.store.status import Progress
from worker.settings import cores
from worker.stack import Stack


class Service:
    """Solves have a pool of their own, so that a report or a download never waits for one."""

    def __init__(self, engine: Engine, stack: Stack, access: Access) -> None:
        self.engine, self.stack, self.access = engine, stack, access
        self.db = engine.url.render_as_string(hide_password=False)
        self.solves, self.chores = Pool(min(max(cores(), 2), 4)), Pool(2)
        self.attempts: ExpiringCache[Attempt] = ExpiringCache()
        self._read = lru_cache(4)(lambda stored: campaigns.read_campaign(engine, stored.name))

    def campaign(self, name: str) -> Campaign:
        """Its settings and list never change, and take a while to parse."""
        return self._read(campaigns.find_campaign(self.engine, name))

    def check(self) -> None:
        """Refuse while the broker, the database or the worker is down."""
        if trouble := self.stack.trouble:
            raise RefusalError(503, "unavailable", str(trouble), "Try again once it is back")

    def setback(self, progress: Progress) -> str | None:
        """Why a campaign is not getting on, if that is known."""
        trouble = None if progress.ended else self.stack.trouble
        return str(trouble) if trouble else progress.setback

    async def submit(self, request: Request, form: CampaignForm) -> tuple[str, bool]:
        """The campaign's name, and whether it is new."""
        self.check()
        submitted = await self.chores.run(request, submit_campaign, self.db, form)
        self.stack.wake()
        return submitted

    async def report(self, request: Request, name: str, asked: ReportQuery) -> Response:
        await run_in_threadpool(campaigns.find_campaign, self.engine, name)
        content = await self.chores.run(request, report_file, self.db, name, asked)
        return download(content, f"report-{name}", asked.format)

    def retry(self, name: str) -> None:
        campaigns.retry(self.engine, name)
        self.stack.wake()

    def delete(self, name: str) -> None:
        campaigns.delete(self.engine, name)
        self._read.cache_clear()

    async def close(self) -> None:
        await self.solves.close()
        await self.chores.close()


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Shared = Annotated[Service, Depends(_service)]
CampaignName = Annotated[str, Depends(campaign_name)]
