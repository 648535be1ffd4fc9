"""Flower, set up to show a readable row for each trajectory and to change nothing."""

import logging
import os
from collections.abc import Callable, Sequence

from flower.app import Flower
from flower.options import default_options
from flower.urls import settings as web_settings
from flower.views.monitor import Metrics

from planner.errors import Fault, InputError
from worker.app import celery_app
from worker.logs import log_to_stderr
from worker.processes import end_with_launcher
from worker.settings import WorkerSettings, is_loopback


class _Metrics(Metrics):  # type: ignore[misc]
    def prepare(self) -> None:
        """Ask for the login, which Flower does on every page but this."""
        self.get_current_user()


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
    flower = Flower(capp=celery_app(broker), options=options, log_function=id, **web_settings)
    flower.add_handlers(".*", [("/metrics", _Metrics)])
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
