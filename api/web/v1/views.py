"""A campaign's trajectories and the rows of its SQL views, filtered and a page at a time."""

from typing import Any, get_type_hints

from fastapi import APIRouter, Request, Response
from pydantic import create_model
from pydantic_core import to_json

from api.web.fields import described, queried
from api.web.forms import Paging, TrajectoryFilter
from api.web.service import CampaignName, Shared
from api.web.v1.answers import Page
from planner.simulation import rows
from planner.simulation.campaign import Trajectory
from planner.store.campaigns import as_stored, find_campaign
from planner.store.status import State, TrajectoryStatus, trajectory_statuses
from planner.store.views import read_view

router = APIRouter(prefix="/campaigns/{name}")

_VIEWS = {
    "weekly_plans": (rows.BookingRow, "Read the booked cases"),
    "master_schedules": (rows.SessionRow, "Read the sessions"),
    "weekly_indicators": (rows.IndicatorRow, "Read each week's indicators"),
    "waiting_lists": (rows.ListRow, "Read the list's state after each week"),
    "weekly_loads": (rows.LoadRow, "Read each discipline's time and demand"),
    "weekly_resources": (rows.ResourceRow, "Read the use of surgeons, equipment and wards"),
}
_FILTERS = ("week", "discipline", "room", "priority", "case_id", "kind")


class _StateFilter(TrajectoryFilter):
    state: State | None = None


def _page_of(name: str, *row_types: type) -> Any:
    columns: dict[str, Any] = {"campaign": str}
    for row_type in row_types:
        columns |= get_type_hints(row_type)
    return Page[create_model(name, **columns)]  # type: ignore[misc]


def _wanted(service: Shared, name: str, asked: TrajectoryFilter) -> dict[str, Any]:
    wanted = asked.model_dump(exclude=set(Paging.model_fields), exclude_none=True)
    return as_stored(service.engine, name, wanted)


def _answer(items: list[dict[str, Any]], total: int, asked: Paging) -> Response:
    page = {"items": items, "total": total, "limit": asked.limit, "offset": asked.offset}
    return Response(to_json(page), media_type="application/json")


@router.get(
    "/trajectories",
    summary="List a campaign's trajectories",
    response_model=_page_of("Trajectory", TrajectoryStatus),
    openapi_extra=described(_StateFilter),
)
def list_trajectories(request: Request, name: CampaignName, service: Shared) -> Response:
    """As `theatre status` shows them. `week` is the last one stored."""
    asked = queried(request, _StateFilter)
    find_campaign(service.engine, name)
    wanted = _wanted(service, name, asked).items()
    statuses = (status._asdict() for status in trajectory_statuses(service.engine, name))
    found = [status for status in statuses if wanted <= status.items()]
    return _answer(found[asked.offset :][: asked.limit], len(found), asked)


def _add_route(view: str, row_type: type[Any], summary: str) -> None:
    types = get_type_hints(row_type)
    filters: dict[str, Any] = {key: (types[key] | None, None) for key in _FILTERS if key in types}
    query = create_model("Filter", __base__=TrajectoryFilter, **filters)

    def read(request: Request, name: CampaignName, service: Shared) -> Response:
        asked = queried(request, query)
        find_campaign(service.engine, name)
        where = _wanted(service, name, asked) | {"campaign": name}
        page = read_view(service.engine, view, where, limit=asked.limit, offset=asked.offset)
        return _answer(page.rows, page.total, asked)

    router.get(
        f"/{view}",
        name=f"read_{view}",
        summary=summary,
        description=f"The rows of the SQL view `{view}`, by trajectory and then by week.",
        response_model=_page_of(row_type.__name__, Trajectory, row_type),
        openapi_extra=described(query),
    )(read)


for _view, (_row_type, _summary) in _VIEWS.items():
    _add_route(_view, _row_type, _summary)
