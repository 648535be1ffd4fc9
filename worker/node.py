"""The Celery worker, run as `python -m worker.node NAME PROCESSES [--verbose]`.

This process forks, so it never opens the database. Its launcher does the coordinator's sweep.
"""

import gc
import os
import signal
import sys
import time
import warnings
from contextlib import suppress
from typing import Any

import billiard
from celery import signals
from celery.apps.worker import Worker
from celery.concurrency.asynpool import AsynPool
from celery.concurrency.prefork import TaskPool
from celery.exceptions import SecurityWarning

from planner.store.engine import connect
from planner.store.provenance import installed
from worker.app import celery_app
from worker.logs import log_to_stderr
from worker.processes import end_with_launcher
from worker.settings import WorkerSettings
from worker.task import LEAVE

_HAND_BACK_SECONDS = 3


class _Children(AsynPool):  # type: ignore[misc]
    @property
    def timers(self) -> dict[Any, float]:
        """Celery often hears of a child's exit too early to reap it, and looks again after 5 s."""
        return {self.maintain_pool: 0.1}


class _Pool(TaskPool):  # type: ignore[misc]
    Pool = _Children


class _Node(Worker):  # type: ignore[misc]
    def install_platform_tweaks(self, worker: Worker) -> None:
        """Celery would wait for whole trajectories, and for a broker that may be gone."""
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, _shut_down)


def _shut_down(*_: Any) -> None:
    children = billiard.active_children()
    for child in children:
        with suppress(ProcessLookupError):
            os.kill(child.pid, LEAVE)
    deadline = time.monotonic() + _HAND_BACK_SECONDS
    for child in children:
        while child.is_alive():
            if time.monotonic() > deadline:
                os.kill(child.pid, signal.SIGKILL)
            time.sleep(0.005)
    os._exit(0)


def main(name: str, processes: str, *flags: str) -> None:
    end_with_launcher()
    # Nobody reads our output, so a library that printed to it would block in the end.
    os.dup2(2, 1)
    settings = WorkerSettings.inherited()
    # Root is a risk to Celery because of pickle, which we refuse.
    warnings.simplefilter("ignore", SecurityWarning)
    signals.setup_logging.connect(
        lambda **_: log_to_stderr(settings.censored, verbose="--verbose" in flags), weak=False
    )
    app = celery_app(settings.broker, settings.queue)
    app.conf.include = ["worker.task"]
    app.set_default()
    # Load the solver and the driver once, for all children to share. This connects to nothing.
    installed()
    connect(settings.db)
    gc.freeze()
    gc.set_threshold(20_000)  # A week makes many small objects, and hardly any cycles.
    node = _Node(
        app=app,
        hostname=name,
        concurrency=int(processes),
        pool_cls=_Pool,
        quiet=True,
        without_mingle=True,
        without_gossip=True,
    )
    node.start()
    sys.exit(node.exitcode)


if __name__ == "__main__":
    main(*sys.argv[1:])
