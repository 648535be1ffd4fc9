"""Queues: groups of cases, each with the only time that can serve it.

Enough time for a whole discipline is not enough, if its long cases fit only in full days or a
surgeon is there only on Mondays. So each such group is a queue of its own, inside the discipline's.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal

from planner.model.cases import Case
from planner.model.schedule import HALVES, HALVES_OF, Half, Session
from planner.model.theatre import Theatre
from planner.solve.packing.subset_sum import fill_in_order
from planner.timetable.week import Week

_PACKED_CASES = 200


@dataclass(frozen=True, eq=False)
class Queue:
    """`work` is what each case brings, by its position in the list: slots, or nights in a ward.

    `surgeons` are those of its cases, if each has one. A ward or a kind of equipment has a `name`
    and serves every discipline, and no session adds to it.
    """

    kind: Literal["discipline", "long cases", "surgeons", "ward", "equipment"]
    discipline: str | None
    work: dict[int, int] = field(repr=False)
    surgeons: tuple[str, ...] = ()
    name: str = ""
    _filled: dict[int, float] = field(default_factory=dict, repr=False)

    def gives(self, week: Week, session: Session) -> float:
        """The slots of this queue's work that the session gets done, on average."""
        if session.discipline != self.discipline:
            return 0
        owner = week.owners.get(session)
        if owner and (week.open(session).is_vacant or owner not in (self.surgeons or [owner])):
            return 0
        slots = week.capacity(session)
        if self.surgeons:
            each = sorted((_slots_for(week, session, [s]) for s in self.surgeons), reverse=True)
            allowed = each[: week.theatre.most_surgeons(session.discipline)]
            slots = min(sum(allowed), _slots_for(week, session, self.surgeons))
        if slots not in self._filled:
            self._filled[slots] = _filled(self.work.values(), slots)
        return self._filled[slots]

    def most(self, week: Week, day: int) -> float:
        """The most work that gets done on a day, however many sessions there are."""
        theatre = week.theatre
        if self.kind == "ward":
            return theatre.beds(self.name, week.date(day))
        if self.kind == "equipment":
            is_open = any(s.day == day for s in week.granted) or day in theatre.day_numbers
            return is_open * theatre.equipment[self.name].units * _day_slots(theatre)
        if self.surgeons:
            return sum(_team_slots(week, [name], day) for name in self.surgeons)
        return math.inf

    def served(self, week: Week, sessions: Iterable[Session]) -> list[float]:
        """The work that these sessions get done, for each day from Monday."""
        given = [0.0 if self.discipline else math.inf] * 7
        for session in sessions:
            given[session.day] += self.gives(week, session)
        return [slots and min(slots, self.most(week, day)) for day, slots in enumerate(given)]


def can_be_booked(week: Week, case: Case) -> bool:
    """Whether any session of an ordinary week could ever take the case."""
    theatre = week.theatre
    team, slots = theatre.team(case), theatre.slots(case)
    return (
        slots <= max(map(theatre.capacity, theatre.sessions.values()))
        and all(theatre.equipment[name].units for name in case.equipment if theatre.equipment)
        and not (team and all(_team_slots(week, team, day) < slots for day in range(7)))
    )


def queues_of(week: Week, cases: Sequence[Case]) -> list[Queue]:
    """The queues in an ordinary week. Cases that can never be booked are in none."""
    theatre = week.theatre
    slots: defaultdict[str, dict[int, int]] = defaultdict(dict)
    nights: defaultdict[str, dict[int, int]] = defaultdict(dict)
    equipped: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for at, case in enumerate(cases):
        if can_be_booked(week, case):
            slots[case.discipline][at] = theatre.slots(case)
            for ward, _ in theatre.stay(case):
                nights[ward][at] = nights[ward].get(at, 0) + 1
            for name in case.equipment if theatre.equipment else ():
                equipped[name][at] = theatre.slots(case)
    return [
        *(queue for code, own in slots.items() for queue in _within(week, code, own, cases)),
        *(Queue("ward", None, own, name=name) for name, own in nights.items()),
        *(Queue("equipment", None, own, name=name) for name, own in equipped.items()),
    ]


def _within(week: Week, code: str, slots: dict[int, int], cases: Sequence[Case]) -> Iterator[Queue]:
    theatre = week.theatre
    surgeons = {at: name for at in slots if (name := theatre.surgeon(cases[at]))}
    everyone = tuple(sorted({*surgeons.values()})) if len(surgeons) == len(slots) else ()
    yield Queue("discipline", code, slots, everyone)
    for capacity in sorted(set(map(theatre.capacity, theatre.sessions.values()))):
        if longer := {at: own for at, own in slots.items() if own > capacity}:
            yield Queue("long cases", code, longer)
    days = {s: {day for day, _ in week.available[s]} for s in sorted({*surgeons.values()})}
    # Surgeons who operate only on some days compete for those days' sessions.
    some_days = (set(own) for size in range(1, 7) for own in combinations(range(7), size))
    teams = (tuple(name for name in days if days[name] <= own) for own in some_days)
    for names in dict.fromkeys([*((name,) for name in days), *filter(None, teams)]):
        own = {at: slots[at] for at, name in surgeons.items() if name in names}
        yield Queue("surgeons", code, own, names)


def _slots_for(week: Week, session: Session, surgeons: Sequence[str]) -> int:
    """The slots of the session in which these surgeons can operate, within their daily limits."""
    halves, available = HALVES_OF[session.kind], week.available
    there = [h for h in halves if any((session.day, h) in available[name] for name in surgeons)]
    slots = week.capacity(session)
    if len(there) < len(halves):
        slots = sum(week.open(session).half_capacity(half) for half in there)
    minutes = sum(_day_limit(week, name, session.day) for name in surgeons)
    return int(min(slots, minutes / week.theatre.slot_minutes))


def _day_slots(theatre: Theatre, halves: Iterable[Half] = HALVES) -> int:
    """The most that one room does in these halves of a day."""
    slots = {kind: theatre.capacity(hours) for kind, hours in theatre.sessions.items()}
    whole, halves = slots.get("full-day", 0), list(halves)
    in_halves = sum(slots.get(half, whole // 2) for half in halves)
    return max(in_halves, whole) if len(halves) == 2 else in_halves


def _team_slots(week: Week, team: Sequence[str], day: int) -> float:
    """The most that these surgeons can operate together on the day."""
    there = [half for half in HALVES if all((day, half) in week.available[name] for name in team)]
    limit = min(_day_limit(week, name, day) for name in team)
    return min(_day_slots(week.theatre, there), limit / week.theatre.slot_minutes)


def _day_limit(week: Week, name: str, day: int) -> float:
    most = week.theatre.most_minutes(name, week.date(day))
    return math.inf if most is None else most


def _filled(durations: Iterable[int], capacity: int) -> float:
    """The mean slots used, when sessions of this length take the whole mix of cases that fit.

    Each session starts with the longest case left, so that awkward cases are not put off for ever.
    """
    fitting = sorted((slots for slots in durations if slots <= capacity), reverse=True)
    if not fitting:
        return 0
    left = [
        fitting[(2 * n + 1) * len(fitting) // (2 * _PACKED_CASES)] for n in range(_PACKED_CASES)
    ]
    used = []
    while left:
        longest, *left = left
        (taken,), left = fill_in_order(left, [capacity - longest])
        used.append(longest + sum(taken))
    full = used[:-1] or used
    return sum(full) / len(full)
