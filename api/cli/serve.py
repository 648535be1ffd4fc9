"""`theatre serve`."""

import signal
import sys
from contextlib import ExitStack
from typing import Annotated

import typer

from api.cli.options import MAX_WORKERS, RESULTS, BrokerOption, DbOption, OutOption
from worker.settings import refuse_windows


def serve(
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Any but loopback, or a proxy, needs THEATRE_TOKEN."),
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 8000,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            envvar="THEATRE_ALLOWED_HOSTS",
            help="Another name by which clients reach the server. Repeatable.",
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=MAX_WORKERS,
            metavar="N",
            help="Worker processes here: by default one a core, or none with --broker.",
        ),
    ] = None,
    out: OutOption = RESULTS,
    db: DbOption = None,
    broker: BrokerOption = None,
) -> None:
    """Serve the web pages and the HTTP API, and run the database's campaigns, until stopped."""
    refuse_windows("The web server")

    from api.web.access import Access
    from api.web.listening import address_of, listen

    access, listener = Access(host, allow_host or ()), listen(host, port)

    from api.web.server import serve_on
    from api.web.service import Service
    from planner.store.database import open_database
    from worker.logs import log_to_stderr
    from worker.stack import check_setup, running_stack

    if broker and workers is None:
        workers = 0
    check_setup(broker, workers)
    log_to_stderr(verbose=False)
    # This is how systemd and Docker ask for a stop, and it is no failure.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with listener, ExitStack() as stopping:
        engine = open_database(db, out, create=True)
        stopping.callback(engine.dispose)
        stack = stopping.enter_context(running_stack(engine, broker, workers, token=access.token))
        if stack.flower_url:
            print(f"Flower: {stack.flower_url}", file=sys.stderr)
        print(f"Serving on {address_of(listener)} until Ctrl-C.", file=sys.stderr)
        serve_on(listener, Service(engine, stack, access))
