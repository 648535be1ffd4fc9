"""Browse a campaign's stored weeks, and find a case under each policy."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import Field

from api.web.addresses import alias, case_id_of
from api.web.fields import posted, queried, settings
from api.web.pages.rendering import page
from api.web.refusals import RefusalError
from api.web.service import CampaignName, Shared
from api.web.templating import campaign_path
from planner.files.base.text import tidy
from planner.files.plans.timeline import timeline
from planner.files.plans.view import colours
from planner.model.policy import Policy
from planner.model.scores import Objective
from planner.report.glossary import explained
from planner.settings import Settings
from planner.simulation.campaign import Campaign, Trajectory
from planner.store.status import trajectory_statuses
from planner.wording import choose_from, quoted
from planner.workflows.check import INDICATORS
from planner.workflows.stored_week import rows_of, stored_week

router = APIRouter(prefix="/campaigns/{name}")


class _Place(Settings):
    """What is not given is the campaign's first."""

    policy: str | None = None
    objective: Objective | None = None
    scenario: str | None = None
    replication: int = 1
    week: int = Field(default=1, ge=1)
    case_id: str = ""
    search: str = ""

    def sought(self, campaign: Campaign) -> str:
        return case_id_of(self.case_id, (case.case_id for case in campaign.cases))

    def trajectory(self, campaign: Campaign) -> Trajectory:
        chosen = Trajectory(
            str(Policy.named(self.policy or campaign.policies[0])),
            self.objective or campaign.objectives[0],
            self.scenario or next(iter(campaign.scenarios)),
            self.replication,
        )
        replications = range(1, campaign.replications + 1)
        offered: Any = campaign.policies, campaign.objectives, campaign.scenarios, replications
        for what, value, known in zip(Trajectory._fields, chosen, offered, strict=True):
            if value not in known:
                cause = f"The campaign has no {what} {quoted(str(value))}"
                remedy = choose_from(str(value), map(str, known))
                raise RefusalError(404, "not-found", cause, remedy)
        return chosen


@router.get("/weeks")
def week_page(request: Request, name: CampaignName, service: Shared) -> Response:
    campaign, place = service.campaign(name), queried(request, _Place)
    trajectory = place.trajectory(campaign)
    stored = stored_week(service.engine, campaign, trajectory, place.week)
    shown: dict[str, Any] = {}
    if stored:
        marks = dict.fromkeys(stored.cancelled, "cancelled")
        sought = place.sought(campaign)
        if any(case.case_id == sought for s in stored.sessions for case in s.cases):
            marks.setdefault(sought, "the case sought")
        address, in_address = _case_path(name, place), _in_address(campaign)
        shown = {
            "timeline": timeline(stored.rules, stored.sessions, before=stored.before, marks=marks),
            "marks": marks,
            "link": lambda case_id: f"{address}&{urlencode({'case_id': in_address(case_id)})}",
            "colours": colours(stored.rules.theatre),
        }
    return page(
        request,
        "week.html",
        campaign=campaign,
        trajectory=trajectory,
        week=place.week,
        weeks=rows_of(service.engine, "weekly_indicators", campaign, **trajectory._asdict()),
        stored=stored,
        indicators=INDICATORS,
        explained=explained,
        **shown,
    )


@router.post("/case")
async def search_case(request: Request, name: CampaignName, service: Shared) -> Response:
    place = settings(_Place, await posted(request))
    search = service.search(place.case_id)
    return RedirectResponse(f"{_case_path(name, place)}&search={search.key}", 303)


@router.get("/case")
def case_page(request: Request, name: CampaignName, service: Shared) -> Response:
    campaign, place = service.campaign(name), queried(request, _Place)
    trajectory = place.trajectory(campaign)
    case_id = tidy(place.sought(campaign) or service.search(key=place.search).text)
    conditions = {"scenario": trajectory.scenario, "replication": trajectory.replication}
    rows = rows_of(service.engine, "weekly_plans", campaign, case_id=case_id, **conditions)
    bookings = defaultdict(list)
    for row in rows:
        bookings[row["policy"], row["objective"]].append(row)
    listed = [case for case in campaign.cases if case.case_id == case_id]
    return page(
        request,
        "case.html",
        campaign=campaign,
        trajectory=trajectory,
        case_id=case_id,
        in_address=_in_address(campaign)(case_id),
        case=next(iter([*rows, *listed]), None),
        bookings=bookings,
        statuses=[
            status
            for status in trajectory_statuses(service.engine, name)
            if conditions.items() <= status._asdict().items()
        ],
        explained=explained,
    )


def _case_path(name: str, place: _Place) -> str:
    query = {"scenario": place.scenario or "", "replication": place.replication}
    return f"{campaign_path(name)}/case?{urlencode(query)}"


def _in_address(campaign: Campaign) -> Callable[[str], str]:
    """Only the cases of the starting list are real patients'. A simulated one goes by its id."""
    listed = {case.case_id for case in campaign.cases}
    return lambda case_id: alias(case_id) if case_id in listed else case_id
