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


class BrokerDownError(PlannerError):
    """The broker does not answer. Whatever it loses is published again."""


class Broker:
    """One connection, for one thread. It never retries: after an error it connects afresh."""

    def __init__(self, url: str, queue: str = "jobs") -> None:
        self._app, self.queue = celery_app(url), queue
        self._connection: Any = None
        self._shown = read_address(url).shown

    def check(self) -> None:
        """Refuse, as bad input, a broker that cannot be reached at the start."""
        try:
            with self._connected() as connection:
                connection.default_channel.client.ping()
        except BrokerDownError as error:
            raise InputError(Fault(str(error), "Start it, or correct --broker")) from None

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
            raise BrokerDownError(f"The broker {self._shown} cannot be used: {cause}.") from None
