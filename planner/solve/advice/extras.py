"""The fewest extra half-days, in rooms that are really free, that get some work done in time."""

import datetime as dt
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from planner.errors import OutOfTimeError
from planner.model.schedule import HALVES_OF, Kind, Session, half_days
from planner.solve.advice.queues import Queue
from planner.solve.advice.schedule import SEARCH, served_terms
from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.base.scip import optimise
from planner.timetable.week import Week

#: For each week, the work that extra sessions must get done from that week on.
Needs = Mapping[Queue, Sequence[float]]

#: In half-days, the cost of a slot of work left undone.
_UNDONE = 10
#: Less than this is rounding.
_SLIGHT = 0.5


class Extras(NamedTuple):
    """The sessions with their dates, and the work of each queue that is left undone."""

    sessions: list[tuple[dt.date, Session]]
    undone: dict[Queue, float]
    proven: bool


class Limit(NamedTuple):
    name: str
    most: int


def fewest_extras(
    weeks: Sequence[Week], before: dt.date, needs: Needs, budget: Budget, *, partly: bool = False
) -> Extras:
    """Sessions are placed as early as they can be. Unless `partly`, it is all the work or none."""
    needs = {queue: own for queue, own in needs.items() if max(own, default=0) > 0}
    if not needs:
        return Extras([], {}, proven=True)
    program = Program()
    codes = sorted({queue.discipline for queue in needs if queue.discipline})
    free = [_free_sessions(program, week, codes, before) for week in weeks]
    counted: defaultdict[tuple[str, Kind], list[int]] = defaultdict(list)
    for sessions in free:
        for session, at in sessions.items():
            counted[session.discipline, session.kind].append(at)
    for (code, kind), own in counted.items():
        gain = -len(HALVES_OF[kind])
        count = program.variable(f"count[{code},{kind}]", len(own), gain=gain, priority=1)
        program.row(f"counted[{code},{kind}]", {**total(own), count: -1}, least=0, most=0)
    undone = {queue: _cover(program, queue, own, weeks, free) for queue, own in needs.items()}

    def solved(program: Program, gap: float) -> Extras:
        found = optimise(program, budget, lean=False, gap=gap, settings=SEARCH)
        if (values := found.values) is None:
            raise OutOfTimeError("No place for the extra sessions was found in the time allowed.")
        chosen = (
            (week.date(session.day), session)
            for week, own in zip(weeks, free, strict=True)
            for session, at in own.items()
            if values[at] > 0.5
        )
        left = {queue: values[at] for queue, at in undone.items() if values[at] > _SLIGHT}
        return Extras(sorted(chosen), left, found.proven)

    if not partly:
        fractions = [variable._replace(whole=False) for variable in program.variables]
        if (relaxed := solved(replace(program, variables=fractions), 0)).undone:
            return relaxed._replace(sessions=[])
    fewest = solved(program, 0.99)
    if fewest.undone:
        return fewest if partly else fewest._replace(sessions=[])
    # With no more half-days than that: full days before two halves, and early before late.
    for at in undone.values():
        program.variables[at] = program.variables[at]._replace(most=_SLIGHT)
    lengths = {at: len(HALVES_OF[s.kind]) for own in free for s, at in own.items()}
    program.row("fewest", lengths, most=len(list(half_days(s for _, s in fewest.sessions))))
    for number, sessions in enumerate(free):
        for at in sessions.values():
            program.set_gain(at, -0.1 - lengths[at] * number / len(weeks))
    return solved(program, 0.25)._replace(proven=fewest.proven)


def fitting(week: Week, sessions: Iterable[Session]) -> Iterator[Session]:
    """Those of the sessions that the week has room for, taken in turn."""
    used = Counter(limit for own in week.reference or () for limit in _limits(week, own))
    for session in sessions:
        after = used + Counter(_limits(week, session))
        if session.place in week.offered and all(
            after[k] <= k.most for k in _limits(week, session)
        ):
            used = after
            yield session


def _free_sessions(
    program: Program, week: Week, codes: Iterable[str], before: dt.date
) -> dict[Session, int]:
    """A variable for each session that could be added, and the rules that limit them together.

    The week's limits already make room for the extra sessions that its calendar has.
    """
    used = Counter(limit for own in week.reference or () for limit in _limits(week, own))
    sessions, terms = {}, defaultdict[Limit, dict[int, float]](dict)
    for place, code in product(sorted(week.offered), codes):
        if week.date(place.day) < before and place.room in week.rooms_for[code]:
            session = Session(*place, code)
            uses = Counter(_limits(week, session))
            if all(used[limit] + count <= limit.most for limit, count in uses.items()):
                sessions[session] = at = program.variable(f"extra[{week.monday},{session}]")
                for limit, count in uses.items():
                    terms[limit][at] = count
    for limit, own in terms.items():
        program.row(f"{limit.name}[{week.monday}]", own, most=limit.most - used[limit])
    return sessions


def _limits(week: Week, session: Session) -> Iterator[Limit]:
    """The limits that each half-day of the session counts toward."""
    for day, room, half, code in half_days([session]):
        yield Limit(f"room[{day},{room},{half}]", 1)
        yield Limit(f"parallel[{code},{day},{half}]", week.at_once[code, day, half].most)
        yield Limit(f"free_rooms[{day},{half}]", week.rooms_in_use[day, half])
        yield Limit(f"half_days[{code}]", week.half_days[code].most)


def _cover(
    program: Program,
    queue: Queue,
    needs: Sequence[float],
    weeks: Sequence[Week],
    free: Sequence[Mapping[Session, int]],
) -> int:
    """Rows that meet the queue's needs. Returns the variable of its work left undone."""
    undone = program.variable(f"undone[{queue}]", math.inf, gain=-_UNDONE, whole=False)
    terms, covered = {undone: 1.0}, 0.0
    for week, sessions, need in reversed(list(zip(weeks, free, needs, strict=True))):
        terms |= served_terms(program, queue, week, sessions, queue.served(week, week.sessions))
        if need > covered:
            program.row(f"need[{queue},{week.monday}]", dict(terms), least=(covered := need))
    return undone
