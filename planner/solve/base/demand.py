"""A discipline's waiting list as the solver sees it: slots, points and promises."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from planner.errors import BrokenRule, NoScheduleError
from planner.model.cases import Case
from planner.model.schedule import Session
from planner.model.scores import Scores
from planner.week.rules import Week


class Item(NamedTuple):
    """`points` are slots times score. `rank` is the place in the discipline's queue."""

    rank: int
    slots: int
    points: int
    case: Case


#: A discipline's sessions and the items in each, pinned ones aside.
Filling = dict[Session, list[Item]]


@dataclass(frozen=True)
class Demand:
    discipline: str
    #: The cases that may go in any session: those that must be done, then the most pressing.
    items: tuple[Item, ...]
    pinned: Mapping[Session, tuple[Item, ...]]

    @property
    def pinned_points(self) -> int:
        return sum(item.points for items in self.pinned.values() for item in items)

    def room_left(self, week: Week, sessions: Iterable[Session]) -> dict[Session, int]:
        """The free slots of this discipline's sessions that are still to come, earliest first."""
        return {
            session: week.capacity(session) - sum(i.slots for i in self.pinned.get(session, ()))
            for session in sorted(
                (s for s in sessions if s.discipline == self.discipline), key=week.in_order
            )
            if not week.is_past(session)
        }


def demands_of(
    week: Week, cases: Iterable[Case], scores: Scores, places: Mapping[str, Session]
) -> list[Demand]:
    """A demand for each discipline. Raises if a promise cannot be kept under any schedule.

    A case with a place from an earlier plan counts as pinned there if the session is past, or if
    the case becomes ready only in time for it.
    """
    queues: dict[str, list[Case]] = {code: [] for code in week.theatre.disciplines}
    for case in cases:
        queues[case.discipline].append(case)
    demands, impossible = [], list[str]()
    for code, queue in queues.items():
        items, pinned = [], dict[Session, tuple[Item, ...]]()
        keyed = sorted((not case.must_do, scores.urgency(case), case) for case in queue)
        for rank, (_, urgency, case) in enumerate(keyed):
            slots = week.theatre.slots(case)
            item = Item(rank, slots, -urgency[0] * slots, case)
            session = week.pinned_session(case)
            ready, place = week.is_ready(case), places.get(case.case_id)
            if place and not session and (not ready or week.is_past(place)):
                ready, session = True, place
            if not ready:
                if session or case.must_do:
                    impossible.append(_not_ready(week, case, session))
            elif session:
                pinned[session] = (*pinned.get(session, ()), item)
            else:
                items.append(item)
        demands.append(Demand(code, tuple(items), pinned))
        impossible.extend(_impossible_pins(week, pinned))
    if impossible:
        raise NoScheduleError(BrokenRule.of("pin", text) for text in impossible)
    return demands


def pinned_sessions(week: Week, demands: Iterable[Demand]) -> frozenset[Session]:
    """The sessions that pins force on the master schedule."""
    return frozenset(s for demand in demands for s in demand.pinned if s not in week.extras)


def points_of(filling: Filling) -> int:
    return sum(item.points for items in filling.values() for item in items)


def named(items: Iterable[Item]) -> str:
    ids = sorted(item.case.case_id for item in items)
    return f"Case {ids[0]}" if len(ids) == 1 else f"Cases {', '.join(ids)}"


def _not_ready(week: Week, case: Case, pinned: Session | None) -> str:
    start = f"Case {case.case_id}"
    if pinned:
        return f"{start} is pinned to ({pinned}), but is not ready before {case.ready_on}."
    if pin := week.binding_pin(case):
        return f"{start} must be done this week, but is pinned to {pin.on}."
    return (
        f"{start} must be done this week, but is not ready before {case.ready_on}; "
        "a case that becomes ready during the week needs a pin, or a replan with --today."
    )


def _impossible_pins(week: Week, pinned: Mapping[Session, tuple[Item, ...]]) -> Iterator[str]:
    slot = week.theatre.slot_minutes
    for session, items in pinned.items():
        start = f"{named(items)}: pinned to ({session})"
        needed, capacity = sum(item.slots for item in items), week.capacity(session)
        if week.hours(session) is None:
            yield f"{start}, which is not open on {week.date(session.day)}."
        elif needed > capacity and not week.is_past(session):
            yield f"{start} for {needed * slot} minutes, and it holds {capacity * slot}."
