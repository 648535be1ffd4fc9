"""The fewest extra half-days, in rooms that are really free, that get some work done in time."""

import datetime as dt
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from planner.errors import OutOfTimeError
from planner.model.schedule import HALVES_OF, WEEKDAYS, Half, Kind, Place, half_days
from planner.solve.advice.added import Added, half_days_in
from planner.solve.advice.queues import Queue, needs_own_sessions
from planner.solve.advice.schedule import SEARCH, served_terms
from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.base.scip import optimise
from planner.timetable.week import OpenSession, Week

#: For each week, the work that extra sessions must get done from that week on.
Needs = Mapping[Queue, Sequence[float]]
#: The first and the last day on which a session may be added.
Period = tuple[dt.date, dt.date]

#: In half-days, the cost of a slot of work left undone.
_UNDONE = 10
#: Less than this is rounding.
_SLIGHT = 0.5


class Extras(NamedTuple):
    """The sessions with their dates, and the work of each queue that is left undone."""

    sessions: list[tuple[dt.date, Added]]
    undone: dict[Queue, float]
    proven: bool


class Limit(NamedTuple):
    name: str
    most: int


def fewest_extras(
    weeks: Sequence[Week], days: Period, needs: Needs, budget: Budget, *, weekly: bool = False
) -> Extras:
    """Sessions are placed as early in the `days` as they can be, and do all the work or none.

    `weekly` ones recur from the only week on, and do as much of the work as they can.
    """
    needs = {queue: work for queue, work in needs.items() if max(work, default=0) > 0}
    if not needs:
        return Extras([], {}, proven=True)
    program = Program()
    holders = list(dict.fromkeys(pair for queue in needs for pair in _holders(weeks[0], queue)))
    free = [_free_sessions(program, week, holders, days, weekly=weekly) for week in weeks]
    opened = [
        {opened_in(week, session): at for session, at in sessions.items()}
        for week, sessions in zip(weeks, free, strict=True)
    ]
    undone = {queue: _cover(program, queue, work, weeks, opened) for queue, work in needs.items()}
    _count(program, opened, {queue: (undone[queue], max(needs[queue])) for queue in needs})

    solution: dict[int, float] = {}

    def solved(program: Program, gap: float, start: Mapping[int, float] | None = None) -> Extras:
        share = budget.portion(0.25)  # Other dates may have to be tried after this one.
        found = optimise(program, share, lean=False, gap=gap, start=start, settings=SEARCH)
        if (values := found.values) is None:
            raise OutOfTimeError("No place for the extra sessions was found in the time allowed.")
        solution.update(enumerate(values))
        chosen = (
            (week.date(session.day), session)
            for week, sessions in zip(weeks, free, strict=True)
            for session, at in sessions.items()
            if values[at] > 0.5
        )
        left = {queue: values[at] for queue, at in undone.items() if values[at] > _SLIGHT}
        return Extras(
            sorted(chosen, key=lambda pair: (pair[0], pair[1].session)), left, found.proven
        )

    if not weekly:
        fractions = [variable._replace(whole=False) for variable in program.variables]
        if (relaxed := solved(replace(program, variables=fractions), 0)).undone:
            return relaxed._replace(sessions=[])
    fewest = solved(program, 0.99)
    if fewest.undone:
        return fewest if weekly else fewest._replace(sessions=[])
    # With no more half-days than that: full days before two halves, and early before late.
    for at in undone.values():
        program.variables[at] = program.variables[at]._replace(most=_SLIGHT)
    lengths = {at: len(HALVES_OF[s.kind]) for sessions in free for s, at in sessions.items()}
    program.row("fewest", lengths, most=half_days_in(s for _, s in fewest.sessions))
    for number, sessions in enumerate(free):
        for at in sessions.values():
            program.set_gain(at, -0.1 - lengths[at] * number / len(weeks))
    return solved(program, 0.25, dict(solution))._replace(proven=fewest.proven)


def opened_in(week: Week, added: Added) -> OpenSession:
    return replace(week.open(added.session), owner=added.owner)


def rota_places(week: Week) -> set[Place]:
    """The places that meet a session of the rota, in this week or in any later one."""
    return {
        Place(WEEKDAYS.index(entry.day), entry.room, kind)
        for entry in week.theatre.rota
        if entry.until is None or entry.until >= week.monday
        for kind, halves in HALVES_OF.items()
        if set(halves) & set(HALVES_OF[entry.kind])
    }


def _holders(week: Week, queue: Queue) -> Iterator[tuple[str, str | None]]:
    """The discipline and the owner of each sort of session that could serve the queue."""
    if queue.discipline:
        for name in queue.surgeons:
            yield queue.discipline, name if needs_own_sessions(week, name) else None
        if not queue.surgeons:
            yield queue.discipline, None


def _owners_busy(week: Week, *, weekly: bool) -> set[tuple[str | None, int, Half]]:
    """When owners are in a session already: in this week, or if `weekly` in any later one."""
    held: list[tuple[str | None, int, Kind]]
    held = [(owner, session.day, session.kind) for session, owner in week.owners.items()]
    if weekly:
        rota = (e for e in week.theatre.rota if e.until is None or e.until >= week.monday)
        held += [(entry.surgeon, WEEKDAYS.index(entry.day), entry.kind) for entry in rota]
    return {(owner, day, half) for owner, day, kind in held for half in HALVES_OF[kind]}


def _free_sessions(
    program: Program,
    week: Week,
    holders: Sequence[tuple[str, str | None]],
    days: Period,
    *,
    weekly: bool,
) -> dict[Added, int]:
    """A variable for each session that could be added, and the rules that limit them together.

    The week's limits on rooms already make room for the rota and the calendar's extra sessions.
    """
    used = Counter(limit for held in week.reference or () for limit in _limits(week, Added(*held)))
    used.update(_weekly_limit(week, half_day.discipline) for half_day in half_days(week.granted))
    used.update(_owner_limit(*time) for time in _owners_busy(week, weekly=weekly))
    places = week.offered.keys() - (rota_places(week) if weekly else set())
    sessions, terms = {}, defaultdict[Limit, dict[int, float]](dict)
    for place, (code, owner) in product(sorted(places), holders):
        if days[0] <= week.date(place.day) <= days[1] and place.room in week.rooms_for[code]:
            session = Added(*place, code, owner)
            uses = Counter(_limits(week, session))
            if all(used[limit] + count <= limit.most for limit, count in uses.items()):
                sessions[session] = at = program.variable(f"extra[{week.monday},{session},{owner}]")
                for limit, count in uses.items():
                    terms[limit][at] = count
    for limit, counts in terms.items():
        program.row(f"{limit.name}[{week.monday}]", counts, most=limit.most - used[limit])
    return sessions


def _limits(week: Week, added: Added) -> Iterator[Limit]:
    """The limits that each half-day of the session counts toward."""
    for day, room, half, code in half_days([added.session]):
        yield Limit(f"room[{day},{room},{half}]", 1)
        yield Limit(f"parallel[{code},{day},{half}]", week.at_once[code, day, half].most)
        yield Limit(f"free_rooms[{day},{half}]", week.rooms_in_use[day, half])
        yield _weekly_limit(week, code)
        if added.owner:
            yield _owner_limit(added.owner, day, half)


def _weekly_limit(week: Week, code: str) -> Limit:
    return Limit(f"half_days[{code}]", week.half_days[code].most)


def _owner_limit(owner: str | None, day: int, half: Half) -> Limit:
    return Limit(f"owner[{owner},{day},{half}]", 1)


def _count(
    program: Program,
    free: Sequence[Mapping[OpenSession, int]],
    needs: Mapping[Queue, tuple[int, float]],
) -> None:
    """Cost the sessions by their number of each sort, so that the solver rounds those up first.

    `needs` has each queue's variable of work left undone, and all the work that it needs done.
    """
    sorts = defaultdict[tuple[str, str | None, Kind], dict[OpenSession, int]](dict)
    for sessions in free:
        for session, at in sessions.items():
            sorts[session.discipline, session.owner, session.kind][session] = at
    rows = {queue: {undone: 1.0} for queue, (undone, _) in needs.items()}
    for sort, sessions in sorts.items():
        gain = -len(HALVES_OF[sort[2]])
        count = program.variable(f"count[{sort}]", len(sessions), gain=gain, priority=1)
        program.row(f"counted[{sort}]", {**total(sessions.values()), count: -1}, least=0, most=0)
        for queue in (queue for queue in needs if queue.discipline == sort[0]):
            rows[queue][count] = max(map(queue.gives, sessions))
    for queue, terms in rows.items():
        program.row(f"in_all[{queue}]", terms, least=needs[queue][1])


def _cover(
    program: Program,
    queue: Queue,
    needs: Sequence[float],
    weeks: Sequence[Week],
    free: Sequence[Mapping[OpenSession, int]],
) -> int:
    """Rows that meet the queue's needs. Returns the variable of its work left undone."""
    undone = program.variable(f"undone[{queue}]", math.inf, gain=-_UNDONE, whole=False)
    terms, covered = {undone: 1.0}, 0.0
    for week, sessions, need in reversed(list(zip(weeks, free, needs, strict=True))):
        terms |= served_terms(program, queue, week, sessions, queue.served(week, week.sessions))
        if need > covered:
            program.row(f"need[{queue},{week.monday}]", dict(terms), least=(covered := need))
    return undone
