"""Take the port before anything slow starts."""

import os
import socket

from planner.errors import Fault, InputError


def listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        # `localhost` is often ::1 first, which a client that asks for 127.0.0.1 would not reach.
        if host == "localhost":
            family, address = socket.AF_INET, ("127.0.0.1", port)
        listener = socket.create_server(address, family=family, backlog=256)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None) or 0
        why = os.strerror(code) if code > 0 else "there is no such address"
        cause = f"The server cannot listen on {host} port {port}: {why}"
        raise InputError(Fault(cause, "Choose another with --host or --port")) from None
    # asyncio sets this only on sockets of its own. Without it, each answer waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"
