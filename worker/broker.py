"""The little that we ask of Redis: take a message, list those waiting, pass on an event."""

import base64
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kombu.exceptions import KombuError
from redis import RedisError

from planner.errors import Fault, InputError, PlannerError
from planner.store.jobs import Job
from worker.address import read_address
from worker.app import PREFIX, TASK, celery_app

#: The remedy for each way in which Redis refuses to write, by words from its answer.
_REMEDIES = {
    "read only replica": "Give --broker the primary's address, or promote it with REPLICAOF NO ONE",
    "maxmemory": "Redis is out of memory: raise its maxmemory, or delete keys",
    "unable to persist": "Free space on its disk, or mend what Redis's log names",
    "writing to the AOF": "Free space on its disk, or mend what Redis's log names",
    "good replicas": "Start its replicas, or lower its min-replicas-to-write",
    "permissions": f"Allow its user the keys and channels that start with {PREFIX!r}",
}


class BrokerDownError(PlannerError):
    """The broker does not answer, or refuses to write. Whatever it loses is published again."""

    def __init__(self, cause: str) -> None:
        self.cause = cause
        self.remedy = next((remedy for sign, remedy in _REMEDIES.items() if sign in cause), "")
        super().__init__(Fault(cause, self.remedy))


class Broker:
    """One connection, for one thread. It never retries: after an error it connects afresh."""

    def __init__(self, url: str, queue: str = "jobs") -> None:
        self._app, self.queue = celery_app(url), queue
        self._connection: Any = None
        self._shown = read_address(url).shown

    def check(self) -> None:
        """Refuse, as bad input, a broker that cannot be used at the start."""
        try:
            self.probe()
        except BrokerDownError as error:
            remedy = error.remedy or "Start it, or correct --broker"
            raise InputError(Fault(error.cause, remedy)) from None

    def probe(self) -> None:
        """Fail as publishing would. The list does not exist, so nothing is pushed onto it."""
        with self._connected() as connection:
            connection.default_channel.client.lpushx(f"{PREFIX}probe", "")

    def publish(self, job: Job) -> None:
        """The message holds the id. The names beside it are only for Flower to show."""
        with self._connected() as connection:
            self._app.send_task(
                TASK,
                args=[job.id],
                queue=self.queue,
                connection=connection,
                shadow=str(job.trajectory),
                argsrepr=job.campaign,
                ignore_result=True,
            )

    def waiting(self) -> list[int]:
        """The trajectory id of each message on the queue."""
        with self._connected() as connection:
            # Kombu adds the prefix only to the commands that it uses itself.
            messages = connection.default_channel.client.lrange(PREFIX + self.queue, 0, -1)
        return [json.loads(base64.b64decode(json.loads(m)["body"]))[0][0] for m in messages]

    def announce(self, worker: str, event: str, **fields: Any) -> None:
        with self._connected() as connection:
            events = self._app.events.Dispatcher(connection, worker, buffer_while_offline=False)
            events.send(event, **fields)

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(RedisError, KombuError, OSError):
                connection.collect()

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        try:
            if self._connection is None:
                options = self._app.conf.broker_transport_options | {"max_retries": 0}
                self._connection = self._app.connection_for_write(transport_options=options)
            yield self._connection
        except (RedisError, KombuError, OSError) as error:
            self.close()
            cause = str(error).partition("\n")[0].rstrip(".")
            raise BrokerDownError(f"The broker {self._shown} cannot be used: {cause}") from None
