"""All that runs campaigns from this machine: broker, Flower, worker and coordinator."""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

from sqlalchemy import Engine

from planner.errors import Fault, InputError, PlannerError
from planner.store import jobs
from planner.store.database import identity
from planner.store.engine import DatabaseDownError, is_sqlite, shown
from worker.access import basic_authorization, flower_login
from worker.broker import Broker, BrokerDownError
from worker.coordinator import sweep
from worker.embedded import EmbeddedBroker
from worker.local import LocalWorker, WorkerDownError
from worker.processes import Process, python_module
from worker.settings import WorkerSettings, beat_seconds, cores, lease_seconds, refuse_windows

log = logging.getLogger(__name__)

_START_SECONDS = 30
#: Longer than every time limit on a connection, whose own error says more.
_STALL_SECONDS = 25


class Stack:
    """A thread does the coordinator's sweep. `trouble` is why the last one failed, if it did."""

    def __init__(
        self,
        engine: Engine,
        broker: Broker,
        embedded: EmbeddedBroker | None,
        worker: LocalWorker | None,
        campaign: str | None,
        flower_url: str | None,
    ) -> None:
        self.worker_name = worker.name if worker else None
        self.flower_url = flower_url
        self.trouble: PlannerError | None = None
        self._engine, self._broker, self._campaign = engine, broker, campaign
        self._embedded, self._worker = embedded, worker
        self._well_at, self._ending = time.monotonic(), False
        self._woken, self._changing = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._coordinate, name="coordinator", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        """Sweep now, so that a campaign just submitted need not wait a second."""
        self._woken.set()

    def check(self) -> None:
        """Raise the trouble if it has lasted. A server may be restarting; a full disk stays so."""
        trouble = self.trouble
        server = isinstance(trouble, BrokerDownError) or not is_sqlite(self._engine)
        patience = lease_seconds() * (10 if server else 1)
        lasted = time.monotonic() - self._well_at > patience
        if trouble and (lasted or isinstance(trouble, WorkerDownError)):
            raise trouble

    def close(self) -> None:
        with self._changing:
            self._ending = True
        self._woken.set()
        # A sweep that waits for a lost server must not hold up a Ctrl-C.
        self._thread.join(1)

    def _coordinate(self) -> None:
        while not self._ending:
            self._woken.clear()
            # A statement that waits for someone's lock raises no error, however long it takes.
            overdue = threading.Timer(_STALL_SECONDS, self._report_stall)
            overdue.daemon = True
            overdue.start()
            try:
                self._sweep()
            except Exception as error:
                self._report(
                    error if isinstance(error, PlannerError) else PlannerError(repr(error))
                )
            else:
                if self.trouble:
                    log.warning("Carrying on.")
                self.trouble, self._well_at = None, time.monotonic()
            overdue.cancel()
            self._woken.wait(beat_seconds())

    def _report(self, trouble: PlannerError) -> None:
        if str(trouble) != str(self.trouble) and not self._ending:
            log.warning("%s Waiting for it.", trouble)
        self.trouble = trouble

    def _report_stall(self) -> None:
        cause = "a statement gets no answer, perhaps because another program holds a lock"
        self._report(DatabaseDownError(f"The database {shown(self._engine)} is stalled: {cause}."))

    def _follow_database(self) -> None:
        """A database that was replaced, or whose server restarted, has another queue."""
        if queue_name(self._engine) == self._broker.queue:
            return
        # A connection to a SQLite file that was replaced would go on reading the old one.
        self._engine.dispose()
        queue = queue_name(self._engine)
        log.warning("The database %s was restarted or replaced. Joining it.", shown(self._engine))
        with self._changing:
            if self._worker and not self._ending:
                self._worker.move_to(queue)
        self._broker.queue = queue

    def _sweep(self) -> None:
        self._follow_database()
        if self._worker:
            self._worker.tend()
        try:
            sweep(self._engine, self._broker, self._campaign)
        except BrokerDownError:
            if self._embedded and not self._ending:
                self._embedded.restart()
            raise


@contextmanager
def running_stack(
    engine: Engine,
    broker_url: str | None = None,
    workers: int | None = None,
    *,
    campaign: str | None = None,
    verbose: bool = False,
    token: str = "",
) -> Iterator[Stack]:
    """Run what is queued in the database, on `workers` processes here: by default one a core.

    Without `broker_url`, an embedded broker and Flower are started too, and `campaign` leaves the
    database's other campaigns alone. On leaving, jobs are handed back and every process ends.
    That Flower asks for the web server's `token`, unless it has a login of its own.
    """
    check_setup(broker_url, workers)
    with ExitStack() as stopping:
        embedded = flower = worker = None
        login = ""
        if broker_url:
            campaign = None
        else:
            login = "".join(flower_login("127.0.0.1", token))
            embedded = EmbeddedBroker()
            stopping.callback(embedded.stop)
            broker_url = embedded.url
            environment = {"THEATRE_BROKER": broker_url, "THEATRE_FLOWER_LOGIN": login}
            flower = Process(python_module("worker.monitor"), environment)
            stopping.callback(flower.stop)
        db = engine.url.render_as_string(hide_password=False)
        settings = WorkerSettings(db, broker_url, queue_name(engine), campaign)
        broker = stopping.enter_context(closing(Broker(broker_url, settings.queue)))
        if workers != 0:
            worker = LocalWorker(engine, settings, workers or cores(), verbose)
            stopping.callback(worker.stop)
        flower_url = os.environ.get("THEATRE_FLOWER_URL")
        if flower and worker:
            flower_url = _watching(flower, worker, login)
            # Whatever an earlier run published went with its broker.
            jobs.reconcile_messages(engine, [], grace_seconds=0)
        stack = Stack(engine, broker, embedded, worker, campaign, flower_url or None)
        stopping.callback(stack.close)
        yield stack


def check_setup(broker_url: str | None, workers: int | None) -> None:
    """Refuse at once what could never run."""
    lease_seconds()
    if workers != 0 or not broker_url:
        refuse_windows("A worker")
    if broker_url:
        with closing(Broker(broker_url)) as broker:
            broker.check()
    elif workers == 0:
        cause = "With --workers 0 nothing would run: no other worker can reach the embedded broker"
        raise InputError(Fault(cause, "Give --broker and --db, as for `theatre worker`"))


def sqlite_limit(engine: Engine) -> str:
    return f"SQLite is a file, {shown(engine)}, which workers on other machines cannot use"


def queue_name(engine: Engine) -> str:
    return f"jobs.{identity(engine)}"


def _watching(flower: Process, worker: LocalWorker, login: str) -> str | None:
    """Flower's address, once it hears the worker: it never learns of tasks from before that."""
    url, deadline = flower.line().strip(), time.monotonic() + _START_SECONDS
    while flower.alive and worker.alive and url and time.monotonic() < deadline:
        page = HTTPConnection(urlsplit(url).netloc, timeout=5)
        with suppress(OSError, HTTPException), closing(page):
            page.request(
                "GET", "/workers?json=1", None, {"Authorization": basic_authorization(login)}
            )
            if worker.name.partition("@")[0].encode() in page.getresponse().read():
                break
        time.sleep(0.03)
    return url or None
