"""Flower, set up to show a readable row for each trajectory and to change nothing."""

import logging
import os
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


class _WrongHost(RequestHandler):
    def check_xsrf_cookie(self) -> None:
        """Every method gets the same answer."""

    def prepare(self) -> None:
        self.set_status(403)
        self.finish("Flower answers to this name only with a login. Set THEATRE_FLOWER_LOGIN.\n")


class _Flower(Flower):  # type: ignore[misc]
    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        """Another site could point a name of its own at us, and read what needs no login."""
        if self.options.basic_auth or is_loopback(request.host_name.strip("[]")):
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, _WrongHost)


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


def flower_login(host: str) -> list[str]:
    login = os.environ.get("THEATRE_FLOWER_LOGIN", "")
    remedy = "Set THEATRE_FLOWER_LOGIN to USER:PASSWORD"
    if not login and not is_loopback(host):
        raise InputError(Fault(f"Flower on {host!r} is open to others and needs a login", remedy))
    if login and not all(login.partition(":")):
        raise InputError(Fault("Flower's login lacks a user or a password", remedy))
    return [login] if login else []


if __name__ == "__main__":
    end_with_launcher()
    serve_flower(
        os.environ["THEATRE_BROKER"], "127.0.0.1", [5555, 0], lambda url: print(url, flush=True)
    )
