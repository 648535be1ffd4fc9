"""A session that advice adds. Stored campaigns hold these, so this imports no solver."""

from collections.abc import Iterable
from typing import NamedTuple

from planner.model.schedule import HALVES_OF, Kind, Session


class Added(NamedTuple):
    """A `Session`, and the surgeon who is to own it."""

    day: int
    room: str
    kind: Kind
    discipline: str
    owner: str | None = None

    def __str__(self) -> str:
        return str(self.session)

    @property
    def session(self) -> Session:
        return Session(self.day, self.room, self.kind, self.discipline)


def half_days_in(sessions: Iterable[Added]) -> int:
    return sum(len(HALVES_OF[session.kind]) for session in sessions)
