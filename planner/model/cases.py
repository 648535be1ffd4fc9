"""A case on the waiting list: the planning fields, and nothing else about the patient."""

import datetime as dt
from dataclasses import dataclass

from planner.model.schedule import Kind


@dataclass(frozen=True, slots=True)
class Pin:
    """The session that a case is promised. Without a kind, the discipline's own in that room."""

    on: dt.date
    room: str
    kind: Kind | None = None


@dataclass(frozen=True, slots=True)
class Case:
    """One operation. `spread` is the duration's standard deviation over its mean."""

    case_id: str
    discipline: str
    duration_minutes: float
    priority: str
    entered_on: dt.date
    due_on: dt.date
    procedure: str | None = None
    not_before: dt.date | None = None
    must_do: bool = False
    pin: Pin | None = None
    spread: float | None = None

    @property
    def ready_on(self) -> dt.date:
        return max(self.entered_on, self.not_before) if self.not_before else self.entered_on
