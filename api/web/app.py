"""Put the routes together, and turn every error into a structured one."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from api.web.guard import API, Guard, refused
from api.web.pages import campaign, changes, hospital, login, outlook, plan, reference, setup, weeks
from api.web.refusals import RefusalError
from api.web.service import Service
from api.web.v1 import advice, campaigns, health, hospitals, plans, views
from api.web.v1.answers import Error
from planner.errors import PlannerError

_ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Error, "description": "The request is refused."},
    "5XX": {"model": Error, "description": "The server cannot answer now."},
}


def create_app(service: Service) -> ASGIApp:
    app = FastAPI(
        title="theatre-planner",
        summary="Plan a week of elective surgery, and compare planning policies over a year.",
        version=version("theatre-planner"),
        openapi_url=f"{API}/openapi.json",
        # FastAPI's own pages load their scripts from the internet; ours is at /api.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        # A trace would hold the query, which may name a case.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.service = service
    for routes in (plans, hospitals, advice, campaigns, views, health):
        app.include_router(routes.router, prefix=API, responses=_ERRORS)
    for pages in (hospital, changes, setup, outlook, plan, campaign, weeks, login, reference):
        app.include_router(pages.router, include_in_schema=False)
    app.mount("/static", StaticFiles(packages=[("api.web", "static")]))
    for kind in (PlannerError, HTTPException, ClientDisconnect):
        app.add_exception_handler(kind, _answer)
    app.add_exception_handler(Exception, _leave_to_the_guard)
    # The guard checks the token, so FastAPI does not know of it.
    description = app.openapi()
    description["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    description["security"] = [{"token": []}] if service.access.needs_token else [{"token": []}, {}]
    app.openapi = lambda: description  # type: ignore[method-assign]
    return Guard(app, service.access)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, PlannerError):
        return refused(request, error)
    if not isinstance(error, HTTPException):
        # The client has gone, and nobody reads this.
        return Response(status_code=499)
    if error.status_code == 404:
        remedy = f"The pages start at /, and {API}/openapi.json lists the routes"
        refusal = RefusalError(404, "not-found", "There is nothing at this address", remedy)
    else:
        refusal = RefusalError(error.status_code, "bad-input", error.detail.capitalize())
    response = refused(request, refusal)
    response.headers.update(error.headers or {})
    return response


async def _leave_to_the_guard(_: Request, error: Exception) -> Response:
    raise error
