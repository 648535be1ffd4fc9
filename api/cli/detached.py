"""`theatre run --detach`: leave a campaign to the cluster, or to a process in the background."""

import os
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import typer
from sqlalchemy import Engine

from api.cli.flags import tell
from api.cli.following import announce_flower, finish
from planner.errors import PlannerError
from planner.store.campaigns import read_campaign
from planner.store.database import open_database
from worker.broker import Broker, BrokerDownError
from worker.coordinator import top_up
from worker.processes import python_module
from worker.stack import queue_name

_NEXT = "`theatre status` follows it and `theatre cancel` stops it, with the same --db or --out."


def run_detached(
    engine: Engine, name: str, broker: str | None, workers: int | None, out: Path
) -> None:
    if broker and not workers:
        # Any worker's sweep would publish it too, a second later.
        with closing(Broker(broker, queue_name(engine))) as queue, suppress(BrokerDownError):
            top_up(engine, queue)
        print(f"Left to the workers. {_NEXT} `theatre report` reports it.", file=sys.stderr)
        return
    log = out / "theatre.log"
    db = engine.url.render_as_string(hide_password=False)
    with log.open("a") as output:
        background = subprocess.Popen(
            python_module("api.cli.detached", name, out, workers or 0),
            env=os.environ | {"THEATRE_DB": db, "THEATRE_BROKER": broker or ""},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=output,
            start_new_session=True,
            text=True,
        )
    assert background.stdout
    with background.stdout as answer:
        line = answer.readline()
    if not line:
        raise PlannerError(f"The background process ended at once; {log} says why.")
    announce_flower(line.strip())
    print(
        f"Running in the background as process {background.pid}, which logs to {log} and ends by "
        f"writing the report. {_NEXT}",
        file=sys.stderr,
    )


def _in_background(name: str, out: str, workers: str) -> None:
    """Tell the submitter Flower's address, and from then on write only to the log."""
    submitter = os.dup(1)
    os.dup2(2, 1)

    def started(flower_url: str | None) -> None:
        announce_flower(flower_url)
        with suppress(BrokenPipeError):
            os.write(submitter, f"{flower_url or ''}\n".encode())

    try:
        engine, broker = open_database(os.environ["THEATRE_DB"]), os.environ["THEATRE_BROKER"]
        campaign = read_campaign(engine, name)
        finish(engine, campaign, broker or None, int(workers) or None, Path(out), "table", started)
    except PlannerError as error:
        tell([str(error)])
        sys.exit(1)
    except typer.Exit as end:
        sys.exit(end.exit_code)
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    _in_background(*sys.argv[1:])
