"""Who may use the server: the names that it answers to, the token, and browsers' logins."""

import hmac
import ipaddress
import os
import re
import secrets
import socket
import time
from collections.abc import Iterable

from planner.errors import Fault, InputError
from worker.settings import is_loopback

COOKIE = "theatre_login"
LOGIN_SECONDS = 12 * 3600

_MAX_LOGINS = 1000
_TOKEN = re.compile(r"[!-~]{16,}")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)
_MAKE_ONE = "Set THEATRE_TOKEN to a long random text, such as `openssl rand -hex 24` prints"


class Access:
    """`host` is the address to listen on. `names` are further names that clients may use."""

    def __init__(self, host: str, names: Iterable[str] = ()) -> None:
        # Taken out of the environment, so that no process started from here inherits it.
        self.token = os.environ.pop("THEATRE_TOKEN", "").strip()
        given = [name.strip() for several in names for name in several.split(",") if name.strip()]
        for name in given:
            if not host_name(name):
                remedy = "Give the name alone, such as theatre.example.org"
                raise InputError(Fault(f"{name!r} is not a host's name", remedy))
        if self.token and not _TOKEN.fullmatch(self.token):
            cause = "THEATRE_TOKEN needs 16 or more ASCII characters, without spaces"
            raise InputError(Fault(cause, _MAKE_ONE))
        for name in () if self.token else (host, *map(host_name, given)):
            if not is_loopback(name):
                cause = f"A server on {name!r} is open to others and needs a token"
                raise InputError(Fault(cause, _MAKE_ONE))
        self._names = set(map(host_name, [host, socket.gethostname(), *given])) - {""}
        self._logins: dict[str, float] = {}

    @property
    def needs_token(self) -> bool:
        return bool(self.token)

    def answers_to(self, host_header: str) -> bool:
        """Another site could point a name of its own at us, but not an address."""
        name = host_name(host_header)
        return is_loopback(name) or (self.needs_token and (name in self._names or _is_ip(name)))

    def is_token(self, text: str) -> bool:
        return self.needs_token and hmac.compare_digest(text.strip().encode(), self.token.encode())

    def admits(self, authorization: str, login: str) -> bool:
        scheme, _, given = authorization.partition(" ")
        return (
            not self.needs_token
            or (scheme.lower() == "bearer" and self.is_token(given))
            or self._logins.get(login, 0) > time.time()
        )

    def log_in(self) -> str:
        """A cookie's value. It is not the token, since browsers send cookies to every port."""
        if len(self._logins) >= _MAX_LOGINS:
            del self._logins[next(iter(self._logins))]
        self._logins[login := secrets.token_urlsafe(32)] = time.time() + LOGIN_SECONDS
        return login

    def log_out(self, login: str) -> None:
        self._logins.pop(login, None)


def host_name(host_header: str) -> str:
    """Without the port. It is empty if the header is malformed."""
    match = _HOST.fullmatch(host_header.lower())
    return (match[1] or match[2]) if match else ""


def _is_ip(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
