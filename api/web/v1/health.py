"""Whether the server can do its work. This needs no token."""

from importlib.metadata import version

from fastapi import APIRouter, Request

from api.web.refusals import RefusalError
from api.web.service import Shared
from api.web.v1.answers import Health
from planner.errors import PlannerError
from planner.store.database import check_writable, identity

router = APIRouter()


@router.get("/health", summary="Check the server", openapi_extra={"security": []})
def health(request: Request, service: Shared) -> Health:
    """503 while the database cannot be written, or the broker or the server's worker is down."""
    try:
        identity(service.engine)
        check_writable(service.engine)
        service.check()
    except PlannerError:
        if request.state.admitted:
            raise
        # The cause holds the addresses of other servers.
        cause = "The database, the broker or the worker is down"
        raise RefusalError(503, "unavailable", cause, "Ask with the token to learn which") from None
    return Health(status="ok", version=version("theatre-planner"))
