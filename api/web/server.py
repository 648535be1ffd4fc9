"""Serve until told to stop."""

import logging
import socket

import uvicorn

from api.web.app import create_app
from api.web.service import Service


def serve_on(listener: socket.socket, service: Service) -> None:
    """There is no access log, since an address may hold a case's id or a plan's key."""

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            """Stop the solves first, so that their requests are answered rather than awaited."""
            await service.close()
            await super().shutdown(sockets)

    # Its warnings quote the bytes that it could not parse.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)
    config = uvicorn.Config(
        create_app(service),
        interface="asgi3",
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=3,
    )
    Server(config).run([listener])
