"""A browser gives the token once, and gets a cookie for it."""

import re

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from api.web.access import COOKIE, LOGIN_SECONDS
from api.web.fields import posted
from api.web.pages.rendering import page
from api.web.refusals import RefusalError
from api.web.service import Shared

router = APIRouter()


def _own_path(text: object) -> str:
    """A link to the login must not be able to send the user on to another site."""
    return text if isinstance(text, str) and re.fullmatch(r"(/[\w%.~-]+)+", text, re.ASCII) else "/"


@router.get("/login")
async def login_form(request: Request, next: str = "/") -> Response:
    if request.state.admitted:
        return RedirectResponse(_own_path(next), 303)
    return page(request, "login.html", next=_own_path(next))


@router.post("/login")
async def log_in(request: Request, service: Shared) -> Response:
    fields = dict(await posted(request))
    token, back = fields.get("token"), _own_path(fields.get("next"))
    if not (isinstance(token, str) and service.access.is_token(token)):
        error = RefusalError(401, "unauthorized", "Ask whoever runs this server for its token")
        return page(request, "login.html", error, next=back)
    response = RedirectResponse(back, 303)
    # Behind a proxy, only the browser's Origin tells that the connection is encrypted.
    secure = request.headers.get("origin", "").startswith("https:")
    response.set_cookie(
        COOKIE, service.access.log_in(), LOGIN_SECONDS, httponly=True, secure=secure
    )
    return response


@router.post("/logout")
async def log_out(request: Request, service: Shared) -> Response:
    service.access.log_out(request.cookies.get(COOKIE, ""))
    response = RedirectResponse("/login", 303)
    response.delete_cookie(COOKIE)
    return response
