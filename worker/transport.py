"""Kombu's Redis transport, adjusted for servers that are shared, restricted or failed over."""

import os
from typing import Any

import kombu.transport.redis
import redis

# Only a part of it has type annotations.
kombu_redis: Any = kombu.transport.redis


class _Channel(kombu_redis.Channel):  # type: ignore[misc]
    def __init__(self, *arguments: Any, **options: Any) -> None:
        """A replica, or a user without our keys and channels, counts as a server that is down."""
        super().__init__(*arguments, **options)
        try:
            self.client.delete("probe")
            self.client.publish("probe", "")
        except redis.ResponseError as error:
            self.close()
            raise redis.ConnectionError(str(error)) from None

    def _subscribe(self) -> None:
        """By name. Redis lets a user subscribe by pattern only if its ACL has that very pattern."""
        if topics := list(map(self._get_subscribe_topic, self.active_fanout_queues)):
            self.subclient.connection.connect()
            self._in_listen = self.subclient.connection
            self.subclient.subscribe(topics)

    def _unsubscribe_from(self, queue: str) -> None:
        if self.subclient.connection and self.subclient.connection.is_connected:
            self.subclient.unsubscribe(self._get_subscribe_topic(queue))


class _SentinelChannel(_Channel, kombu_redis.SentinelChannel):  # type: ignore[misc]
    @property
    def sentinel_kwargs(self) -> dict[str, Any]:
        """How to reach the Sentinels. As a transport option, its password would show in Flower."""
        tls = self.connection.client.ssl
        return {
            "username": os.environ.get("THEATRE_SENTINEL_USER") or None,
            "password": os.environ.get("THEATRE_SENTINEL_PASSWORD") or None,
            "socket_timeout": self.socket_timeout,
            "socket_connect_timeout": self.socket_connect_timeout,
            **({"ssl": True, **tls} if tls else {}),
        }


class Redis(kombu_redis.Transport):  # type: ignore[misc]
    Channel = _Channel


class Sentinel(kombu_redis.SentinelTransport):  # type: ignore[misc]
    Channel = _SentinelChannel
