"""When a server that listens here is open to others, and the login that Flower then asks for."""

import hashlib
import os
from base64 import b64encode
from collections.abc import Mapping
from urllib.parse import urlsplit

from planner.errors import Fault, InputError
from worker.settings import is_loopback

#: How the names of the headers start that proxies and tunnels add.
_PROXY_HEADERS = (
    "forwarded",
    "via",
    "x-forwarded-",
    "x-real-ip",
    "x-original-",
    "x-client-ip",
    "true-client-ip",
    "cf-connecting-ip",
    "x-envoy-",
)


def sign_of_proxy(http_version: str, headers: Mapping[str, str]) -> str | None:
    """What shows that a request was passed on, in words. A proxy may also leave no sign."""
    for name in map(str.lower, headers):
        if name.startswith(_PROXY_HEADERS):
            return f"the header {name}"
    # nginx adds no header unless it is told to, but its older versions speak as no browser does.
    if http_version.endswith("1.0"):
        return "HTTP/1.0"
    # A browser says so when it follows another site's link. Otherwise the page was one of ours.
    linked = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if "referer" in headers and not linked and not _is_local(headers["referer"]):
        return "a page under another name"
    return None


def _is_local(address: str) -> bool:
    try:
        return is_loopback(urlsplit(address).hostname or "")
    except ValueError:
        return False


def flower_login(host: str, token: str = "") -> list[str]:
    """Flower's own login, or else that of the web server's token. It is empty with neither."""
    login = os.environ.get("THEATRE_FLOWER_LOGIN", "")
    remedy = "Set THEATRE_FLOWER_LOGIN to USER:PASSWORD"
    if not login and not is_loopback(host):
        raise InputError(Fault(f"Flower on {host!r} is open to others and needs a login", remedy))
    if login and not all(login.partition(":")):
        raise InputError(Fault("Flower's login lacks a user or a password", remedy))
    token = token or os.environ.get("THEATRE_TOKEN", "").strip()
    if token and not login:
        login = token_login(token.encode())
    return [login] if login else []


def token_login(token: bytes) -> str:
    """What stands for the token in Flower's process, which is not given the token itself."""
    return f"theatre:{hashlib.sha256(token).hexdigest()}"


def basic_authorization(login: str) -> str:
    return f"Basic {b64encode(login.encode()).decode()}"
