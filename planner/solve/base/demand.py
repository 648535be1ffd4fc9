"""A discipline's waiting list as the solver sees it: slots, points and promises."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count, repeat, takewhile
from operator import attrgetter
from typing import NamedTuple

from planner.errors import BrokenRule, NoScheduleError
from planner.model.cases import Case
from planner.model.schedule import Schedule, Session
from planner.model.scores import Scores
from planner.rules.limits import Limits
from planner.timetable.week import Week


class Item(NamedTuple):
    """`points` are slots times score. `rank` is the place in the discipline's queue."""

    rank: int
    slots: int
    points: int
    case: Case


#: Sessions and the items in each.
Filling = dict[Session, list[Item]]
#: Sessions, earliest first, and the slots that are free in each.
Free = Mapping[Session, int]


@dataclass(frozen=True)
class Demand:
    discipline: str
    #: The cases that may go in any session: those that must be done, then the most pressing.
    items: tuple[Item, ...]
    pinned: Filling
    #: Those of either kind that ask more of a session than its time.
    restricted: frozenset[Case] = frozenset()

    @property
    def cases(self) -> list[Case]:
        return [item.case for items in (self.items, *self.pinned.values()) for item in items]

    def free_slots(self, week: Week, schedule: Iterable[Session]) -> Free:
        """What pins leave of this discipline's sessions still to come, extra ones too, by date."""
        own = [s for s in (*schedule, *week.granted) if s.discipline == self.discipline]
        return {
            session: week.capacity(session) - slots_of(self.pinned.get(session, ()))
            for session in sorted(own, key=week.in_order)
            if not week.is_past(session)
        }


def demands_of(
    week: Week, cases: Iterable[Case], scores: Scores, places: Mapping[str, Session]
) -> list[Demand]:
    """A demand for each discipline. Raises if a pin cannot be kept under any schedule.

    A case with a place from an earlier plan counts as pinned there if the session is past.
    """
    queues: dict[str, list[Case]] = {code: [] for code in week.theatre.disciplines}
    for case in cases:
        queues[case.discipline].append(case)
    demands, impossible, limits = [], list[BrokenRule](), Limits(week)
    past = {case_id: session for case_id, session in places.items() if week.is_past(session)}
    for code, queue in queues.items():
        restricted, pinned = limits.restricted(queue), Filling()
        items = list(_ranked(week, queue, scores))
        if past or any(case.pin for case in restricted):
            ranked, items = items, []
            for item in ranked:
                case = item.case
                if session := past.get(case.case_id) or week.pinned_session(case):
                    pinned.setdefault(session, []).append(item)
                else:
                    items.append(item)
        demands.append(Demand(code, tuple(items), pinned, frozenset(restricted)))
        impossible.extend(_impossible_pins(week, pinned))
    if impossible:
        raise NoScheduleError(impossible)
    return demands


def _ranked(week: Week, queue: list[Case], scores: Scores) -> Iterator[Item]:
    """Those that must be done, and then the most pressing. Lists are long, so this is in bulk."""
    urgencies = list(map(scores.urgency, queue))
    order = sorted(range(len(queue)), key=urgencies.__getitem__)
    if any(map(attrgetter("must_do"), queue)):
        order.sort(key=lambda at: not queue[at].must_do)
    lengths = {case.duration_minutes: case for case in queue}
    slots_for = {minutes: week.theatre.slots(case) for minutes, case in lengths.items()}
    cases = [queue[at] for at in order]
    slots = [slots_for[case.duration_minutes] for case in cases]
    points = [-urgencies[at][0] * own for at, own in zip(order, slots, strict=True)]
    return map(tuple.__new__, repeat(Item), zip(count(), slots, points, cases))


def pinned_sessions(week: Week, demands: Iterable[Demand]) -> frozenset[Session]:
    """The sessions that pins force on the master schedule."""
    return frozenset(s for demand in demands for s in demand.pinned if s not in week.granted)


def each_filled(
    week: Week, demands: Iterable[Demand], held: Schedule, fill: Callable[[Demand, Free], Filling]
) -> Filling:
    """The whole week's filling, from a way to fill one discipline's free slots."""
    return dict(pair for own in demands for pair in fill(own, own.free_slots(week, held)).items())


def points_of(filling: Filling) -> int:
    return sum(item.points for items in filling.values() for item in items)


def slots_of(items: Iterable[Item]) -> int:
    return sum(item.slots for item in items)


def keeps_promises(demands: Iterable[Demand], filling: Filling) -> bool:
    """Whether a filling of these disciplines has all their cases that must be done."""
    booked = sum(item.case.must_do for items in filling.values() for item in items)
    needed = (takewhile(lambda item: item.case.must_do, demand.items) for demand in demands)
    return booked == sum(1 for items in needed for _ in items)


def pin_rule(session: Session, items: Iterable[Item], ending: str) -> BrokenRule:
    """The sentence that these cases are pinned to the session, with its ending."""
    ids = sorted(item.case.case_id for item in items)
    text = f"Case{'s' * (len(ids) > 1)} {', '.join(ids)}: pinned to ({session}){ending}."
    return BrokenRule.of("pin", text, ids[0], session)


def _impossible_pins(week: Week, pinned: Filling) -> Iterator[BrokenRule]:
    for session, items in pinned.items():
        slot = week.theatre.slot_minutes
        needed, capacity = slots_of(items) * slot, week.capacity(session) * slot
        if week.hours(session) is None:
            yield pin_rule(session, items, f", which is not open on {week.date(session.day)}")
        elif needed > capacity and not week.is_past(session):
            yield pin_rule(session, items, f" for {needed} minutes, and it holds {capacity}")
