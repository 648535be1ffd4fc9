"""Plan as if a session asked nothing of a case but time, and then arrange the cases to suit.

No plan under all the rules is worth more than the best one under fewer. So where that one's cases
can change sessions until every rule is kept, it is still optimal.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from planner.model.cases import Case
from planner.model.schedule import Schedule
from planner.rules.limits import Limits
from planner.rules.rule import Rule
from planner.rules.tally import Tally
from planner.solve.base.demand import Demand, Filling, Item, points_of
from planner.timetable.week import Assignment, OpenSession, Week

#: With more of the cases holding a surgeon or equipment than this, an arrangement is seldom found.
_FEW = 0.25
#: So many exchanges are tried between a case's session and each other one.
_EXCHANGES = 20


class Relaxed(NamedTuple):
    """A plan that may break rules, and a bound on all plans."""

    filling: Filling
    bound: float


def divisible_bound(week: Week, demands: Sequence[Demand], schedule: Schedule | None) -> float:
    """The points if cases could be cut at will, and asked for nothing but time."""

    def best(items: Iterable[Item], slots: int) -> float:
        points = 0
        for item in sorted(items, key=lambda item: -(item.points // item.slots)):
            points += item.points // item.slots * min(item.slots, slots)
            if (slots := slots - item.slots) <= 0:
                break
        return points

    pinned = sum(points_of(demand.pinned) for demand in demands)
    if schedule is not None:
        free = (max(0, sum(demand.free_slots(week, schedule).values())) for demand in demands)
        return pinned + sum(map(best, (demand.items for demand in demands), free))
    rooms = defaultdict[tuple[int, str], Counter[bool]](Counter)
    for (day, room, kind), hours in week.offered.items():
        rooms[day, room][kind == "full-day"] += week.theatre.capacity(hours)
    slots = sum(max(ways.values()) for ways in rooms.values()) + sum(
        map(week.capacity, week.granted)
    )
    return pinned + best((item for demand in demands for item in demand.items), slots)


def is_worth_trying(week: Week, demands: Sequence[Demand]) -> bool:
    if not (restricted := [case for demand in demands for case in demand.restricted]):
        return True
    rules = [rule for rule in Limits(week).rules if type(rule).holds is not Rule.holds]
    holding = max((sum(map(rule.concerns, restricted)) for rule in rules), default=0)
    return not holding or holding <= _FEW * sum(len(demand.cases) for demand in demands)


def bookable(week: Week, demand: Demand) -> Demand:
    """Without the cases that no session of the week allows, unless they are promised."""
    if not demand.restricted:
        return demand
    loose = (
        i.case for i in demand.items if i.case in demand.restricted and not week.is_promised(i.case)
    )
    shut_out = Limits(week).shut_out(loose, week.possible_sessions(demand.discipline))
    items = tuple(item for item in demand.items if item.case not in shut_out)
    return replace(demand, items=items, restricted=demand.restricted - shut_out)


def loosened(week: Week, demand: Demand) -> Demand:
    """A promised day with no room only means that the case must be done."""
    if not any(map(week.needs_a_room, demand.restricted)):
        return demand
    items = (
        item._replace(case=replace(item.case, must_do=True))
        if week.needs_a_room(item.case)
        else item
        for item in demand.items
    )
    return replace(demand, items=tuple(sorted(items, key=lambda item: not item.case.must_do)))


def arranged(week: Week, assignment: Assignment, staying: Collection[str]) -> Assignment | None:
    """The same cases, each where every rule allows it. The ids `staying` keep their session."""
    limits, contents = Limits(week), week.opened(assignment)
    restricted = limits.restricted([case for cases in contents.values() for case in cases])
    if not restricted:
        return assignment
    tally = Tally(limits, {s: cases if s.is_past else () for s, cases in contents.items()})
    homeless = []
    for session, cases in contents.items():
        # Of two cases that want the last of something, the one that cannot move gets it.
        for case in sorted(cases, key=lambda c: (c in restricted, not _is_fixed(week, c, staying))):
            if not session.is_past and not tally.place(case, session):
                homeless.append((case, session))
    while homeless:
        case, origin = homeless.pop()
        if not tally.place(case, origin):
            if case.case_id in staying or week.pinned_session(case):
                return None
            if not any(map(tally.replace, _exchanges(tally, case, origin, homeless, staying))):
                return None
    return {session.undated: tally.cases[session] for session in contents}


def _is_fixed(week: Week, case: Case, staying: Collection[str]) -> bool:
    return case.case_id in staying or week.pinned_session(case) is not None


def _exchanges(
    tally: Tally,
    case: Case,
    origin: OpenSession,
    homeless: list[tuple[Case, OpenSession]],
    staying: Collection[str],
) -> Iterator[dict[OpenSession, list[Case]]]:
    """Ways to put the case in another session, which trades cases with the one that it leaves."""
    limits, week = tally.limits, origin.week
    slots = week.theatre.slots

    def free(session: OpenSession) -> int:
        waiting = (other for other, place in homeless if place is session)
        return session.capacity - sum(map(slots, [*tally.cases[session], *waiting]))

    def movers(source: OpenSession, to: OpenSession) -> list[Case]:
        loose = (other for other in tally.cases[source] if not _is_fixed(week, other, staying))
        allowed = (other for other in loose if limits.allows(other, to))
        return sorted(allowed, key=lambda other: len(limits.needs(other)))

    for target in list(tally.cases):
        if target is origin or target.is_past or not limits.allows(case, target):
            continue
        # By the slots that the target gains, some sets of cases that change sides.
        ways: dict[int, list[tuple[Case, ...]]] = {0: [()]}
        for sign, others in ((-1, movers(target, origin)), (1, movers(origin, target))):
            for other in others:
                for shift, sets in [(shift, list(sets)) for shift, sets in ways.items()]:
                    known = ways.setdefault(shift + sign * slots(other), [])
                    known += [(*moved, other) for moved in sets][: _EXCHANGES - len(known)]
        shifts = range(-free(origin), free(target) - slots(case) + 1)
        fitting = sorted((moved for shift in shifts for moved in ways.get(shift, ())), key=len)
        there, here = tally.cases[target], tally.cases[origin]
        for moved in fitting[:_EXCHANGES]:
            yield {
                target: [case, *(c for c in (*there, *here) if (c in there) != (c in moved))],
                origin: [c for c in (*there, *here) if (c in here) != (c in moved)],
            }
