"""Queues: groups of cases, each with the only time that can serve it.

Enough time for a whole discipline is not enough, if its long cases fit only in full days or a
surgeon is there only on Mondays. So each such group is a queue of its own, inside the discipline's.
"""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from statistics import fmean
from typing import Literal

from planner.model.calendar import Calendar
from planner.model.cases import Case
from planner.model.schedule import HALVES, HALVES_OF, WEEKDAYS, Half, Session
from planner.model.theatre import Theatre
from planner.solve.packing.subset_sum import fill_in_order
from planner.timetable.build import week_rules
from planner.timetable.week import OpenSession, Week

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

    def gives(self, session: OpenSession, taken: int = 0) -> float:
        """The slots of this queue's work that the session gets done, on average.

        `taken` are its slots that are promised to others.
        """
        if session.discipline != self.discipline or session.is_vacant:
            return 0
        slots = session.capacity - taken
        if self.surgeons:
            leads = [name for name in self.surgeons if _may_lead(name, session)]
            each = sorted((_slots_for(session, [name]) for name in leads), reverse=True)
            allowed = each[: session.week.theatre.most_surgeons(session.discipline)]
            slots = min(slots, sum(allowed), _slots_for(session, leads))
        return self.filled(slots)

    def filled(self, slots: int) -> float:
        """How many of a session's slots this queue's cases use, on average."""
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

    def served(
        self, week: Week, sessions: Iterable[Session], taken: Mapping[Session, int] | None = None
    ) -> list[float]:
        """The work that these sessions get done, for each day from Monday."""
        given = [0.0 if self.discipline else math.inf] * 7
        for session in sessions:
            given[session.day] += self.gives(week.open(session), (taken or {}).get(session, 0))
        return [slots and min(slots, self.most(week, day)) for day, slots in enumerate(given)]


def ordinary_weeks(
    theatre: Theatre, monday: dt.date, count: int, policy: str | None = None
) -> list[Week]:
    """So many weeks without the calendar. Only a rota makes them differ, so otherwise it is one."""
    usual = theatre.model_copy(update={"calendar": Calendar()})
    numbers = range(count if theatre.rota else 1)
    return [week_rules(usual, monday + dt.timedelta(weeks=number), policy) for number in numbers]


def ordinary_week(theatre: Theatre, monday: dt.date, policy: str | None = None) -> Week:
    return ordinary_weeks(theatre, monday, 1, policy)[0]


def weekly_service(queue: Queue, weeks: Sequence[Week]) -> float:
    """The mean work that these weeks get done."""
    return fmean(sum(queue.served(week, week.sessions)) for week in weeks)


def needs_own_sessions(week: Week, surgeon: str) -> bool:
    """Whether the surgeon leads cases in no session but those that they own."""
    return surgeon in week.on_the_rota and week.theatre.surgeons[surgeon].available is None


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
    named = sorted({*surgeons.values()})

    def led_by(names: Sequence[str]) -> dict[int, int]:
        return {at: slots[at] for at, name in surgeons.items() if name in names}

    def long_cases(work: dict[int, int]) -> Iterator[Queue]:
        for capacity in sorted(set(map(theatre.capacity, theatre.sessions.values()))):
            if longer := {at: length for at, length in work.items() if length > capacity}:
                yield Queue("long cases", code, longer, everyone_of(longer))

    def everyone_of(work: dict[int, int]) -> tuple[str, ...]:
        all_named = work.keys() <= surgeons.keys()
        return tuple(sorted({surgeons[at] for at in work})) if all_named else ()

    yield Queue("discipline", code, slots, everyone_of(slots))
    yield from long_cases(slots)
    days = {}
    for name in named:
        if needs_own_sessions(week, name):
            yield from long_cases(led_by([name]))
        else:
            days[name] = {day for day, _ in week.available[name]}
    # Surgeons who operate only on some days compete for those days' sessions.
    some_days = (set(chosen) for size in range(1, 7) for chosen in combinations(range(7), size))
    teams = (tuple(name for name in days if days[name] <= chosen) for chosen in some_days)
    for names in dict.fromkeys([*((name,) for name in named), *filter(None, teams)]):
        yield Queue("surgeons", code, led_by(names), names)


def _may_lead(surgeon: str, session: OpenSession) -> bool:
    if session.owner:
        return surgeon == session.owner
    return not needs_own_sessions(session.week, surgeon)


def _slots_for(session: OpenSession, surgeons: Sequence[str]) -> int:
    """The slots of the session in which these surgeons can operate, within their daily limits."""
    there = {half for name in surgeons for half in session.halves_with(name)}
    slots = session.capacity
    if len(there) < len(session.halves):
        slots = sum(map(session.half_capacity, there))
    minutes = sum(_day_limit(session.week, name, session.day) for name in surgeons)
    return int(min(slots, minutes / session.week.theatre.slot_minutes))


def _day_slots(theatre: Theatre, halves: Iterable[Half] = HALVES) -> int:
    """The most that one room does in these halves of a day."""
    slots = {kind: theatre.capacity(hours) for kind, hours in theatre.sessions.items()}
    whole, halves = slots.get("full-day", 0), list(halves)
    in_halves = sum(slots.get(half, whole // 2) for half in halves)
    return max(in_halves, whole) if len(halves) == 2 else in_halves


def _team_slots(week: Week, team: Sequence[str], day: int) -> float:
    """The most that these surgeons can operate together on the day."""
    there = [half for half in HALVES if all(_is_there(week, name, day, half) for name in team)]
    limit = min(_day_limit(week, name, day) for name in team)
    return min(_day_slots(week.theatre, there), limit / week.theatre.slot_minutes)


def _is_there(week: Week, surgeon: str, day: int, half: Half) -> bool:
    """An owner is also there for their own sessions, in whichever weeks the rota has them."""
    if (day, half) in week.available[surgeon]:
        return True
    if not week.has_owners or (day, half) in week.away[surgeon]:
        return False
    kinds = [s.kind for s, owner in week.owners.items() if (owner, s.day) == (surgeon, day)]
    kinds += [e.kind for e in week.theatre.rota if (e.surgeon, e.day) == (surgeon, WEEKDAYS[day])]
    return any(half in HALVES_OF[kind] for kind in kinds)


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
