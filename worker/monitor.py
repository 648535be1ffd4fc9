"""Flower, set up to show a readable row for each trajectory and to change nothing."""

import hmac
import logging
import os
from base64 import b64decode
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

from flower.api.tasks import GetQueueLengths
from flower.app import Flower
from flower.options import default_options
from flower.urls import settings as web_settings
from flower.views.broker import BrokerView
from flower.views.monitor import Metrics
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop, PeriodicCallback
from tornado.web import RequestHandler

from planner.errors import Fault, InputError
from worker.access import basic_authorization, flower_login, sign_of_proxy, token_login
from worker.app import celery_app
from worker.broker import Broker
from worker.logs import log_to_stderr
from worker.processes import end_with_launcher
from worker.settings import WorkerSettings, beat_seconds, is_loopback
from worker.table import FlowerTable


class _Metrics(Metrics):  # type: ignore[misc]
    def prepare(self) -> None:
        """Ask for the login, which Flower does on every page but this."""
        self.get_current_user()


class _Queues:
    """Counts messages over our own connection. Flower's knows only the first Sentinel."""

    def __init__(self, broker: str) -> None:
        self._broker = broker

    async def queues(self, names: Sequence[str]) -> list[dict[str, Any]]:
        return [await IOLoop.current().run_in_executor(None, self._count, name) for name in names]

    def _count(self, name: str) -> dict[str, Any]:
        with closing(Broker(self._broker, name)) as broker:
            return {"name": name, "messages": len(broker.waiting())}


class _OwnBroker(RequestHandler):
    def get_broker(self) -> Any:
        return self.settings["queues"]


class _BrokerPage(_OwnBroker, BrokerView):  # type: ignore[misc]
    pass


class _QueueLengths(_OwnBroker, GetQueueLengths):  # type: ignore[misc]
    pass


class _NeedsLogin(RequestHandler):
    def check_xsrf_cookie(self) -> None:
        """Every method gets the same answer."""

    def prepare(self) -> None:
        self.set_status(403)
        cause = "Flower answers to this name, or through a proxy, only with a login."
        self.finish(f"{cause} Set THEATRE_FLOWER_LOGIN.\n")


class _Flower(Flower):  # type: ignore[misc]
    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        """Another site could point a name of its own at us, and read what needs no login."""
        proxied = sign_of_proxy(request.version, request.headers)
        if self.options.basic_auth:
            _accept_token(request, self.options.basic_auth[0])
        elif proxied or not is_loopback(request.host_name.strip("[]")):
            return self.get_handler_delegate(request, _NeedsLogin)
        return super().find_handler(request, **options)


def _accept_token(request: HTTPServerRequest, login: str) -> None:
    """Where the login stands for a token, that token is the password of any user."""
    try:
        given = b64decode(request.headers.get("Authorization", "").removeprefix("Basic "))
    except ValueError:
        return
    password = given.partition(b":")[2]
    if hmac.compare_digest(token_login(password).encode(), login.encode()):
        request.headers["Authorization"] = basic_authorization(login)


def serve_flower(
    broker: str, host: str, ports: Sequence[int], ready: Callable[[str], None]
) -> None:
    """Serve on the first free one of `ports` until interrupted. `ready` gets the address."""
    options = default_options
    options.basic_auth = flower_login(host)
    options.address = host
    options.read_only = True
    options.enable_events = False
    options.tasks_columns = "name,args,state,result,started,runtime,worker"
    log_to_stderr(WorkerSettings("", broker, "", None).censored, verbose=False)
    # It warns of each question that finds no worker, as they all do before the first has started.
    logging.getLogger("flower.inspector").setLevel(logging.ERROR)
    settings = {**web_settings, "log_function": id, "queues": _Queues(broker)}
    flower = _Flower(capp=celery_app(broker), options=options, **settings)
    ours = {"/metrics": _Metrics, "/broker": _BrokerPage, "/api/queues/length": _QueueLengths}
    flower.add_handlers(".*", list(ours.items()))
    flower.events.state = table = FlowerTable(max_tasks_in_memory=options.max_tasks)
    PeriodicCallback(table.mark_lost, 1000 * beat_seconds()).start()
    for port in ports:
        options.port = port
        try:
            port = flower.start_http_server()
            break
        except OSError as error:
            cause = f"Flower cannot listen on {host} port {port}: {error.strerror}"
    else:
        raise InputError(Fault(cause, "Choose another with --host or --port"))
    ready(f"http://{f'[{host}]' if ':' in host else host}:{port}/tasks")
    flower.start()


if __name__ == "__main__":
    end_with_launcher()
    serve_flower(
        os.environ["THEATRE_BROKER"], "127.0.0.1", [5555, 0], lambda url: print(url, flush=True)
    )
