"""`theatre worker`."""

import signal
import sys
import time
from typing import Annotated

import typer

from api.cli.options import MAX_WORKERS, RESULTS, BrokerOption, DbOption, OutOption, needed_broker


def worker(
    broker: BrokerOption = None,
    db: DbOption = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_WORKERS, metavar="N", help="Processes. By default one a core."),
    ] = None,
    out: OutOption = RESULTS,
) -> None:
    """Work on every campaign in the database, until stopped."""
    from worker.joining import database_to_join
    from worker.local import WorkerDownError
    from worker.logs import log_to_stderr
    from worker.settings import refuse_windows
    from worker.stack import running_stack

    refuse_windows("A worker")
    engine = database_to_join(db, out, needed_broker(broker))
    log_to_stderr(verbose=False)
    # This is how systemd and Docker ask for a stop, and it is no failure.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with running_stack(engine, broker, workers, verbose=True) as stack:
        print(f"{stack.worker_name} has joined. Ctrl-C hands its jobs back.", file=sys.stderr)
        while not isinstance(trouble := stack.trouble, WorkerDownError):
            time.sleep(0.5)
        raise trouble
