"""Flower's table of tasks, taught to show a job's progress and to notice a lost worker."""

import time
from typing import Any

from celery import states
from flower.events import EventsState

from worker.row import PROGRESS
from worker.settings import lease_seconds

_LOST = "LOST"
_UNDER_WAY = states.RECEIVED, states.STARTED


class FlowerTable(EventsState):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        #: For each task under way, when its last event came.
        self._heard: dict[str, float] = {}

    def event(self, event: dict[str, Any]) -> None:
        """Progress only rewrites a row. It is no new start, so it must not count in any metric."""
        task = self.tasks.get(event.get("uuid"))
        if task and task.state == _LOST:
            task.state = states.STARTED
        if event["type"] != PROGRESS:
            super().event(event)
        elif task is None:
            # The job began before Flower did.
            super().event(event | {"type": "task-started"})
        elif task.state in _UNDER_WAY:
            task.result = event["result"]
            self.search_engine.upsert(task)
        if "uuid" in event:
            self._heard[event["uuid"]] = time.monotonic()

    def mark_lost(self) -> None:
        """A worker that is killed or cut off sends no last event."""
        silent_since = time.monotonic() - lease_seconds()
        for key in [key for key, heard in self._heard.items() if heard < silent_since]:
            del self._heard[key]
            if (task := self.tasks.get(key)) and task.state in _UNDER_WAY:
                task.state = _LOST
                task.result = f"its worker went silent at {task.result or 'the start'}"
                self.search_engine.upsert(task)
