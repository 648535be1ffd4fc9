"""What a worker process needs to know. It travels in the environment, where no `ps` shows it."""

import ipaddress
import math
import os
import platform
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import parse_qs, quote, unquote, urlsplit

from planner.errors import Fault, InputError

_DEFAULT_LEASE_SECONDS = 30


@dataclass(frozen=True)
class WorkerSettings:
    """With `campaign`, only that campaign's jobs are put on the broker."""

    db: str = field(repr=False)
    broker: str = field(repr=False)
    queue: str
    campaign: str | None

    def environment(self) -> dict[str, str]:
        return {
            "THEATRE_DB": self.db,
            "THEATRE_BROKER": self.broker,
            "_THEATRE_QUEUE": self.queue,
            "_THEATRE_CAMPAIGN": self.campaign or "",
        }

    @classmethod
    def inherited(cls) -> Self:
        names = "THEATRE_DB", "THEATRE_BROKER", "_THEATRE_QUEUE", "_THEATRE_CAMPAIGN"
        db, broker, queue, campaign = (os.environ[name] for name in names)
        return cls(db, broker, queue, campaign or None)

    def censored(self, text: str) -> str:
        """For text that we did not write, such as a library's error."""
        urls = self.db, *self.broker.split(";")
        for password in (found for url in urls for found in _passwords(url)):
            text = text.replace(f":{password}@", ":***@")
            # A short one may well be a word of the message, and blanking it would give it away.
            if len(password) >= 8:
                text = text.replace(password, "***")
        return text


def _passwords(url: str) -> Iterator[str]:
    parts = urlsplit(url)
    for password in filter(None, [parts.password, *parse_qs(parts.query).get("password", [])]):
        yield from (password, unquote(password), quote(password, safe=""))


def lease_seconds() -> float:
    """How long a worker may be silent before its job goes to another. All other waits follow it."""
    given = os.environ.get("THEATRE_LEASE_SECONDS") or _DEFAULT_LEASE_SECONDS
    try:
        seconds = float(given)
    except ValueError:
        seconds = math.nan
    if not 1 <= seconds <= 86_400:
        cause = f"THEATRE_LEASE_SECONDS is {given!r}"
        raise InputError(Fault(cause, "Give a number of seconds from 1 to 86400"))
    return seconds


def beat_seconds() -> float:
    """The time between two renewals of a lease, and between two sweeps."""
    return min(1.0, lease_seconds() / 10)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def cores() -> int:
    """Those that this process may use."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def on_windows() -> bool:
    return platform.system() == "Windows"


def refuse_windows(what: str) -> None:
    """Workers fork and are steered by signals, and the embedded broker has no Windows build."""
    if on_windows():
        remedy = (
            "Run it in WSL (`wsl --install`). From Windows itself, `theatre run --broker URL "
            "--db URL` submits a campaign to a cluster"
        )
        raise InputError(Fault(f"{what} does not run on Windows", remedy))
