"""What every request passes first: Host, proxies, Origin, the token, and the limits on its size."""

from urllib.parse import quote, unquote

from fastapi import Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.web.access import COOKIE, Access
from api.web.pages.rendering import error_page
from api.web.refusals import RefusalError, classified, error_record, unexpected
from planner.errors import PlannerError
from planner.limits import MAX_FILE_BYTES
from worker.access import sign_of_proxy

API = "/api/v1"
#: The largest list, and room for the other files.
MAX_BODY_BYTES = MAX_FILE_BYTES + 14 * 2**20

_MAX_STRANGERS_BYTES = 4096
_MAX_BYTES_AT_ONCE = 8 * MAX_BODY_BYTES
_OPEN = ("/login", f"{API}/health")
_HEADERS = {
    # The timeline places its bars with style attributes.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_HEADERS_OF_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "10"}}


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access
        self._held_bytes = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["path"] = _routable(scope["raw_path"])
        request, received, answered = Request(scope), 0, False
        admitted = self._access.admits(
            request.headers.get("authorization", ""), request.cookies.get(COOKIE, "")
        )
        request.state.admitted = admitted
        request.state.logged_in = admitted and self._access.needs_token
        limit = MAX_BODY_BYTES if admitted else _MAX_STRANGERS_BYTES

        async def counted() -> Message:
            """A chunked body states no length beforehand."""
            nonlocal received
            message = await receive()
            received += (size := len(message.get("body", b"")))
            self._held_bytes += size
            _check_size(received, limit)
            if size and self._held_bytes > _MAX_BYTES_AT_ONCE:
                cause = "The server holds too many uploads at once"
                raise RefusalError(503, "busy", cause, "Try again in a minute")
            return message

        async def with_headers(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered, headers = True, MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            self._check(request, admitted)
            _check_size(int(request.headers.get("content-length", 0)), limit)
            await self._app(scope, counted, with_headers)
        except Exception as error:
            known = error if isinstance(error, PlannerError) else unexpected(error)
            if not answered:
                await refused(request, known)(scope, receive, with_headers)
        finally:
            self._held_bytes -= received

    def _check(self, request: Request, admitted: bool) -> None:
        host, path = request.headers.get("host", "").lower(), request.scope["path"]
        sign = sign_of_proxy(request.scope["http_version"], request.headers)
        if sign and not self._access.needs_token:
            cause = f"The request seems to come through a proxy ({sign}), and a proxy needs a token"
            remedy = "Start the server with THEATRE_TOKEN set, or open it on its own machine"
            raise RefusalError(403, "forbidden", cause, remedy)
        if not self._access.answers_to(host):
            cause = "The server does not answer to the name in the Host header"
            remedy = "Use its address, or start it with a token and --allow-host NAME"
            raise RefusalError(403, "forbidden", cause, remedy)
        if _from_another_site(request, host):
            cause = "The request comes from another site's page"
            remedy = "Use the server's own pages. A proxy needs a token, and must pass Host on"
            raise RefusalError(403, "forbidden", cause, remedy)
        if not (admitted or path in _OPEN or path.startswith("/static/")):
            remedy = "Send the server's THEATRE_TOKEN as `Authorization: Bearer TOKEN`"
            raise RefusalError(401, "unauthorized", "The token is missing or wrong", remedy)


def refused(request: Request, error: PlannerError) -> Response:
    """JSON for a program, and a page for a person."""
    status, path = classified(error)[0], request.scope["path"]
    if path.startswith("/api/"):
        response: Response = JSONResponse(error_record(error), status)
    elif status == 401:
        back = quote(request.scope["raw_path"]) if request.method == "GET" else "/"
        return RedirectResponse(f"/login?next={back}", 303)
    else:
        response = error_page(request, error)
    response.headers.update(_HEADERS_OF_STATUS.get(status, {}))
    return response


def _from_another_site(request: Request, host: str) -> bool:
    """Another site may link to a page, and do nothing else. Another port is another site."""
    headers = request.headers
    if headers.get("origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
        return True
    link = request.method == "GET" and headers.get("sec-fetch-mode") == "navigate"
    return headers.get("sec-fetch-site") in ("cross-site", "same-site") and not link


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        shown = f"{limit // 2**20} MB" if limit >= 2**20 else f"{limit:,} bytes"
        cause = f"The request is larger than the limit of {shown}"
        raise RefusalError(413, "too-large", cause, "Leave out what planning does not need")


def _routable(raw_path: bytes) -> str:
    """Decoded but for % and /, which a campaign's name may hold."""
    parts = map(unquote, raw_path.decode("utf-8", "replace").split("/"))
    return "/".join(part.replace("%", "%25").replace("/", "%2F") for part in parts)
