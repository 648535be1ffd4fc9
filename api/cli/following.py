"""See a submitted campaign to its end: run it, show its progress, report it."""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import typer
from sqlalchemy import Engine

from api.cli.options import Format
from api.cli.progress import ProgressDisplay
from api.cli.report import publish
from planner.errors import Fault, InputError, PlannerError
from planner.simulation.campaign import Campaign, Trajectory
from planner.store.campaigns import find_campaign, list_campaigns
from planner.store.engine import DatabaseDownError
from planner.store.status import progress, trajectory_statuses
from worker.settings import on_windows
from worker.stack import Stack, check_setup, running_stack

_SHOWN_FAILURES = 5
_RESUMES = "The weeks so far are stored, and the same command resumes."


def usable_workers(broker: str | None, workers: int | None) -> int | None:
    """The workers to start here, once it is known that the jobs can run. Windows only submits."""
    if broker and workers is None and on_windows():
        workers = 0
    check_setup(broker, workers)
    return workers


def make_folder(out: Path) -> None:
    """Learn now, and not when the campaign ends, that its report cannot be written."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        cause = f"The folder {out} cannot be used: {error.strerror}"
        raise InputError(Fault(cause, "Choose another with --out")) from None


def announce_flower(url: str | None) -> None:
    if url:
        print(f"Flower: {url}", file=sys.stderr)


def finish(
    engine: Engine,
    campaign: Campaign,
    broker: str | None,
    workers: int | None,
    out: Path,
    format: Format,
    started: Callable[[str | None], None] = announce_flower,
) -> None:
    code = see_through(engine, campaign.name, broker, workers, started)
    publish(engine, campaign, out, format)
    raise typer.Exit(code)


def see_through(
    engine: Engine,
    name: str,
    broker: str | None,
    workers: int | None,
    started: Callable[[str | None], None] = announce_flower,
) -> int:
    """Run it to its end, and give the exit code. `started` gets Flower's address."""
    stored = find_campaign(engine, name)
    if not progress(engine, name).ended:
        try:
            with running_stack(engine, broker, workers, campaign=name) as stack:
                started(stack.flower_url)
                _follow(engine, name, stack)
        except KeyboardInterrupt:
            others = " Other workers carry on until `theatre cancel`." if broker else ""
            print(f"Interrupted. {_RESUMES}{others}", file=sys.stderr)
            raise
    now = progress(engine, name)
    if (name, stored.input_hash) not in {(c.name, c.input_hash) for c in list_campaigns(engine)}:
        print(f"{name} was deleted.", file=sys.stderr)
        raise typer.Exit(130)
    code = {"done": 0, "cancelled": 130}.get(now.state, 1)
    if now.state == "cancelled":
        part = f"{now.trajectories['cancelled']:,} of {sum(now.trajectories.values()):,}"
        print(f"{name} was cancelled, in {part} trajectories. {_RESUMES}", file=sys.stderr)
        if not now.trajectories["done"]:
            raise typer.Exit(code)
    if now.state == "failed":
        _print_failures(engine, name)
        code = 3 if now.without_schedule == sum(now.trajectories.values()) else 1
    return code


def _follow(engine: Engine, name: str, stack: Stack) -> None:
    with ProgressDisplay(name) as display:
        while True:
            asked = time.monotonic()
            # The coordinator meets the same outage, reports it, and decides when to give up.
            with suppress(DatabaseDownError):
                if (now := progress(engine, name)).weeks:
                    display.show(now, hindered=stack.trouble is not None)
                if now.ended:
                    return
            try:
                stack.check()
            except PlannerError as error:
                raise PlannerError(f"{error} {_RESUMES}") from None
            # A large campaign takes longer to sum, so it is asked about less often.
            time.sleep(min(max(0.2, 50 * (time.monotonic() - asked)), 3))


def _print_failures(engine: Engine, name: str) -> None:
    statuses = trajectory_statuses(engine, name)
    failed = [status for status in statuses if status.state == "failed"]
    for status in failed[:_SHOWN_FAILURES]:
        key = Trajectory._make(getattr(status, field) for field in Trajectory._fields)
        print(f"{key} failed after {status.attempts} attempts. {status.error}", file=sys.stderr)
    count = f"{len(failed):,} of {len(statuses):,} trajectories failed"
    print(f"{count}. `theatre status` lists them; the same command retries them.", file=sys.stderr)
