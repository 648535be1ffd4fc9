"""What one plan hands to the next: to a replan of its own week, or to a later week.

Each is the plain dict or set that programs know, and carries the rest as attributes.
"""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self

from planner.model.schedule import Session
from planner.timetable.week import Occupancy

#: An earlier plan of the same week: each session with its case ids, in operating order.
Booked = Mapping[Session, Sequence[str]]

_NOTHING: Mapping[Any, Any] = MappingProxyType({})


class Earlier(dict[Session, Sequence[str]]):
    """`Booked`, with the start times by case id, the options, and the stays of other weeks."""

    starts: Mapping[str, dt.time] = _NOTHING
    options: Mapping[str, Any] = _NOTHING
    earlier_stays: Occupancy = _NOTHING

    @classmethod
    def of(cls, booked: Booked, **known: Mapping[Any, Any]) -> Self:
        earlier = cls(booked)
        vars(earlier).update(getattr(booked, "__dict__", {}), **known)
        return earlier


class Reference(frozenset[Session]):
    """The schedule of the plan for `week`, with the beds of its patients and of earlier ones."""

    week: dt.date | None = None
    earlier_stays: Occupancy = _NOTHING
    own_stays: Occupancy = _NOTHING

    @classmethod
    def of(
        cls, schedule: Iterable[Session], week: dt.date, earlier: Occupancy, own: Occupancy
    ) -> Self:
        reference = cls(schedule)
        reference.week, reference.earlier_stays, reference.own_stays = week, dict(earlier), own
        return reference


def stays_for(monday: dt.date, reference: object) -> Occupancy:
    """The beds taken by others than the week's own plan, from two weeks before it onward."""
    if not isinstance(reference, Reference):
        return {}
    stays = dict(reference.earlier_stays)
    for night, count in reference.own_stays.items() if reference.week != monday else ():
        stays[night] = stays.get(night, 0) + count
    return {(ward, date): n for (ward, date), n in stays.items() if (monday - date).days <= 14}
