"""What all routes share, and the steps that a page and the API both take."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Engine

from api.web.access import Access
from api.web.downloads import download
from api.web.expiring_cache import ExpiringCache
from api.web.fields import campaign_name
from api.web.forms import CampaignForm, ReportQuery
from api.web.offload.attempt import Attempt
from api.web.offload.bookings import Intake
from api.web.offload.campaigns import HeldFiles, report_file, submit_campaign
from api.web.offload.pool import Pool
from api.web.refusals import RefusalError
from planner.booking.exports import Changed
from planner.booking.hospital import Hospital
from planner.booking.rebooking import Watcher
from planner.model.list_format import ListOptions
from planner.simulation.campaign import Campaign
from planner.store import bookings, campaigns
from planner.store.status import Progress
from worker.settings import cores
from worker.stack import Stack

#: An export's other columns, such as names, by case id and then by heading.
Kept = Mapping[str, Mapping[str, str]]


class Search(NamedTuple):
    """What was typed, and the key that stands for it in addresses. A forgotten one has no text."""

    text: str
    key: str


@dataclass(frozen=True)
class Preview:
    """A change that waits to be saved on revision `base`. `back` is the page that it came from."""

    changed: Changed
    base: int
    back: str
    kept: Kept | None = None
    undoes: bool = False
    #: For an export: its key among the intakes, and how many warnings and faulty rows it has.
    upload: str = ""
    doubts: int = 0


class Service:
    """Solves have a pool of their own, so that a report or a download never waits for one."""

    def __init__(self, engine: Engine, stack: Stack, access: Access) -> None:
        self.engine, self.stack, self.access = engine, stack, access
        self.db = engine.url.render_as_string(hide_password=False)
        self.solves, self.chores = Pool(min(max(cores(), 2), 4)), Pool(2)
        self.attempts: ExpiringCache[Attempt] = ExpiringCache()
        self.intakes: ExpiringCache[Intake] = ExpiringCache()
        self.held_files: ExpiringCache[HeldFiles] = ExpiringCache()
        self.previews: ExpiringCache[Preview] = ExpiringCache()
        self.searches: ExpiringCache[str] = ExpiringCache()
        self._kept: ExpiringCache[tuple[str, Kept]] = ExpiringCache()
        self.progress: dict[str, str] = {}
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

    async def submit(
        self, request: Request, form: CampaignForm, how: ListOptions | None = None
    ) -> tuple[str, bool]:
        """The campaign's name, and whether it is new."""
        self.check()
        submitted = await self.chores.run(request, submit_campaign, self.db, form, how)
        self.stack.wake()
        return submitted

    async def report(self, request: Request, name: str, asked: ReportQuery) -> Response:
        await run_in_threadpool(campaigns.find_campaign, self.engine, name)
        content = await self.chores.run(request, report_file, self.db, name, asked)
        return download(content, f"report-{name}", asked.format)

    def retry(self, name: str) -> None:
        campaigns.retry(self.engine, name)
        self.stack.wake()

    def delete(self, name: str) -> str:
        """Like `delete_hospital`, it gives a warning if traces may be left."""
        warning = campaigns.delete(self.engine, name)
        self._read.cache_clear()
        return warning

    def keep(self, hospital: Hospital, kept: Kept) -> None:
        self._kept.put((hospital.identity, kept), len(str(kept)), hospital.name)

    def kept(self, hospital: Hospital) -> Kept:
        """A command may have deleted the hospital whose names these are, and booked another."""
        identity, kept = self._kept.get(hospital.name) or ("", {})
        return kept if identity == hospital.identity else {}

    def search(self, text: str = "", key: str = "") -> Search:
        """Remember a text that was typed, or else recall the one of this key."""
        if text:
            return Search(text, self.searches.put(text, len(text)))
        return Search(self.searches.get(key) or "", key)

    async def delete_hospital(self, name: str) -> str:
        warning = await run_in_threadpool(bookings.delete_hospital, self.engine, name)
        self._read.cache_clear()
        self._kept.drop(name)
        self.searches.drop_all(lambda _: True)
        self.intakes.drop_all(lambda intake: intake.name == name)
        self.previews.drop_all(lambda preview: preview.changed.after.name == name)
        return warning

    @contextmanager
    def following(self, form: Mapping[str, Any]) -> Iterator[Watcher]:
        """A watcher whose words the page can fetch, under the ticket in its form."""
        ticket = str(form.get("ticket", ""))

        def watcher(number: int, weeks: int) -> None:
            self.progress[ticket] = f"Booking week {number} of {weeks}…"

        try:
            yield watcher
        finally:
            self.progress.pop(ticket, None)

    async def close(self) -> None:
        await self.solves.close()
        await self.chores.close()


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Shared = Annotated[Service, Depends(_service)]
CampaignName = Annotated[str, Depends(campaign_name)]
HospitalName = CampaignName
