"""What the pages remember between requests: in memory only, for a while, under a secret key."""

import asyncio
import secrets
from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")

KEPT_MINUTES = 60
MAX_ITEMS = 64
MAX_BYTES = 256 * 2**20


class ExpiringCache(Generic[Item]):
    """The oldest items make room for a new one. Change it only from the event loop."""

    def __init__(self, seconds: float = 60 * KEPT_MINUTES) -> None:
        self._seconds = seconds
        self._items: dict[str, tuple[Item, int, asyncio.TimerHandle]] = {}

    def put(self, item: Item, size: int, key: str = "") -> str:
        self.drop(key)
        while self._items and (
            len(self._items) >= MAX_ITEMS
            or size + sum(held for _, held, _ in self._items.values()) > MAX_BYTES
        ):
            self.drop(next(iter(self._items)))
        key = key or secrets.token_urlsafe(24)
        expiry = asyncio.get_running_loop().call_later(self._seconds, self.drop, key)
        self._items[key] = item, size, expiry
        return key

    def get(self, key: str) -> Item | None:
        found = self._items.get(key)
        return found[0] if found else None

    def drop_all(self, unwanted: Callable[[Item], bool]) -> None:
        for key in [key for key, (item, _, _) in self._items.items() if unwanted(item)]:
            self.drop(key)

    def drop(self, key: str) -> None:
        if key in self._items:
            self._items.pop(key)[2].cancel()
