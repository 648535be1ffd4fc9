"""Read the broker's URL. Celery gets a plain one, and each option in a setting of its own."""

import inspect
import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import SplitResult, parse_qsl, urlsplit

from redis import SSLConnection

from planner.errors import Fault, InputError

_SCHEMES = {"redis": "redis", "rediss": "redis", "sentinel": "sentinel", "sentinels": "sentinel"}
_SECONDS = {"socket_timeout": 4.0, "socket_connect_timeout": 4.0, "health_check_interval": 5.0}
_SWITCHES = "socket_keepalive", "retry_on_timeout", "ssl_check_hostname"
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_TLS = [name for name in inspect.signature(SSLConnection).parameters if name.startswith("ssl_")]
_CHECKS = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}
# Celery accepts these two in a URL, and has no need of them on Redis.
_IGNORED = "connect_timeout", "heartbeat"
_FORMS = (
    "Use redis://:PASSWORD@HOST:PORT/0, rediss:// for TLS, or "
    "sentinel://:PASSWORD@HOST:PORT/0?master_name=NAME, and percent-encode any punctuation in "
    "the password"
)


@dataclass(frozen=True)
class Address:
    """`shown` has no password. `options` are the transport's, and `tls` is None without TLS."""

    url: str = field(repr=False)
    shown: str
    hosts: list[str]
    options: dict[str, Any]
    tls: dict[str, Any] | None


def read_address(text: str) -> Address:
    """One server, or several Sentinels joined by `;`. Any of these may carry what they share."""
    parts = _parts(text)
    scheme, kind = parts[0].scheme, _SCHEMES[parts[0].scheme]
    login = next((p.netloc.rpartition("@")[0] + "@" for p in parts if "@" in p.netloc), "")
    number = next((part.path for part in parts if part.path.strip("/")), "/0")
    servers = [part.netloc.rpartition("@")[2] + number for part in parts]
    given = {
        name: _value(name, value)
        for part in parts
        for name, value in parse_qsl(part.query)
        if name not in _IGNORED
    }
    if (kind == "sentinel") != ("master_name" in given):
        raise InputError(
            Fault("A sentinel:// URL needs master_name, and no other takes it", _FORMS)
        )
    tls = {name: given.pop(name) for name in _TLS if name in given}
    return Address(
        url=";".join(f"{kind}://{login}{server}" for server in servers),
        shown=";".join(f"{scheme}://{server}" for server in servers),
        hosts=[str(part.hostname) for part in parts],
        options={**_SECONDS, "socket_keepalive": True, **given},
        # Celery's own default is to trust any certificate.
        tls={"ssl_cert_reqs": ssl.CERT_REQUIRED, **tls} if tls or scheme != kind else None,
    )


def _parts(text: str) -> list[SplitResult]:
    """Only this form, because Celery and Flower hide the password in no other."""
    try:
        parts = list(map(urlsplit, text.split(";")))
        (scheme,) = {part.scheme for part in parts}
        if (
            scheme in _SCHEMES
            and (len(parts) == 1 or _SCHEMES[scheme] == "sentinel")
            and all(part.hostname and part.port != 0 and not part.fragment for part in parts)
            and all((part.path.removeprefix("/") or "0").isdecimal() for part in parts)
            and not any("password" in part.query for part in parts)
        ):
            return parts
    except ValueError:
        pass
    raise InputError(Fault("The broker's URL cannot be read", _FORMS))


def _value(name: str, text: str) -> Any:
    """No message repeats what was given, which may be a stray part of the password."""
    value: object
    if name in _SECONDS:
        wanted, value = "seconds above 0", _seconds(text)
    elif name in _SWITCHES:
        wanted, value = "true or false", _TRUTH.get(text.lower())
    elif name == "ssl_cert_reqs":
        wanted, value = (
            "required, optional or none",
            _CHECKS.get(text.lower().removeprefix("cert_")),
        )
    elif name in ("master_name", "client_name", *_TLS):
        return text
    else:
        known = [*_SECONDS, *_SWITCHES, "ssl_ca_certs", "ssl_certfile", "ssl_keyfile"]
        remedy = f"Choose from {', '.join(known)}, ssl_cert_reqs, client_name, master_name"
        raise InputError(Fault("The broker's URL has an unknown option", remedy))
    if value is None:
        raise InputError(Fault(f"The broker's {name} cannot be read", f"Give {wanted}"))
    return value


def _seconds(text: str) -> float | None:
    try:
        return seconds if 0 < (seconds := float(text)) <= 86_400 else None
    except ValueError:
        return None
