"""`theatre flower`."""

import signal
import sys
from typing import Annotated

import typer

from api.cli.options import BrokerOption, needed_broker
from worker.settings import refuse_windows


def flower(
    broker: BrokerOption = None,
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Any but loopback needs THEATRE_FLOWER_LOGIN."),
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 5555,
) -> None:
    """Watch a cluster's workers and trajectories in a browser."""
    refuse_windows("Flower")

    from worker.access import flower_login
    from worker.monitor import serve_flower
    from worker.stack import check_setup

    flower_login(host)
    broker = needed_broker(broker)
    check_setup(broker, 0)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    serve_flower(broker, host, [port], lambda url: print(f"Flower: {url}", file=sys.stderr))
