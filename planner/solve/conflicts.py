"""Name a small set of rules that cannot hold together, by dropping those that play no part."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

from planner.errors import BrokenRule
from planner.model.policy import Policy
from planner.model.schedule import HALVES, Half, Session
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, Item, named, pinned_sessions
from planner.solve.base.scip import optimise
from planner.solve.exact import choose_and_fill, fill_exactly
from planner.solve.schedule.rooms import Grain, RoomModel
from planner.week.checker import broken_schedule_rules
from planner.week.rules import Range, Week

#: After this long, the rules not yet tested stay in the set: it is larger, but still a conflict.
SEARCH_SECONDS = 20


class Problem(NamedTuple):
    week: Week
    demands: Sequence[Demand]


class Rule(NamedTuple):
    sentence: str
    drop: Callable[[Problem], Problem]


def fixed_schedule_conflict(week: Week, demands: Sequence[Demand]) -> list[str]:
    """Why the reference cannot be kept as it is; empty if it can."""
    reference = week.reference or frozenset()
    return broken_schedule_rules(week, reference) + [
        f"{named(items)}: pinned to ({session}), which the schedule does not have."
        for demand in demands
        for session, items in demand.pinned.items()
        if session not in reference and session not in week.extras
    ]


def conflict(week: Week, demands: Sequence[Demand], budget: Budget) -> list[BrokenRule]:
    """For a week that is proven to have no plan."""
    budget = Budget(time.perf_counter() + SEARCH_SECONDS, budget.stop)
    promised = [
        replace(d, items=tuple(item._replace(points=0) for item in d.items if item.case.must_do))
        for d in demands
    ]
    problem, needed = Problem(week, promised), []
    fixed = week.policy.family == "F"
    chunks = [[*_promises(problem), *([] if fixed else _schedule_rules(week))]]
    while chunks:
        chunk = chunks.pop()
        without = reduce(lambda so_far, rule: rule.drop(so_far), chunk, problem)
        if not budget.spent and _impossible(without, budget):
            problem = without
        elif len(chunk) > 1:
            chunks += [chunk[len(chunk) // 2 :], chunk[: len(chunk) // 2]]
        else:
            needed += [rule.sentence for rule in chunk]
    needed.append(_the_schedule(week, problem.demands) if fixed else _the_theatre(week))
    return [BrokenRule.of("conflict", text) for text in needed]


def _impossible(problem: Problem, budget: Budget) -> bool:
    week, demands = problem
    if week.policy.family == "F":
        return fill_exactly(week, demands, week.reference or frozenset(), budget).bound < 0
    if any(demand.items for demand in demands):
        return choose_and_fill(week, demands, budget)[1] < 0
    grain = Grain.DAY if week.policy.max_distance is None else Grain.REFERENCE
    result = optimise(RoomModel(week, pinned_sessions(week, demands), grain).program, budget)
    return result.proven and result.values is None


def _the_theatre(week: Week) -> str:
    theatre = week.theatre
    longest = max(map(theatre.capacity, theatre.sessions.values())) * theatre.slot_minutes
    usual = len(theatre.rooms) * len(theatre.days) * len(theatre.sessions)
    return (
        f"The theatre has {len(theatre.rooms)} room(s) on {len(theatre.days)} day(s), with "
        f"sessions of up to {longest} minutes"
        f"{', less what is unstaffed or closed' if len(week.offered) < usual else ''}."
    )


def _the_schedule(week: Week, demands: Sequence[Demand]) -> str:
    sessions, slot = [*(week.reference or ()), *week.extras], week.theatre.slot_minutes
    shares = (
        f"{demand.discipline} has "
        + (", ".join(str(n * slot) for n in demand.room_left(week, sessions).values()) or "no")
        for demand in demands
        if demand.items
    )
    return f"The schedule is fixed: in its sessions {'; '.join(shares)} minutes free."


def _promises(problem: Problem) -> Iterator[Rule]:
    slot = problem.week.theatre.slot_minutes
    for demand in problem.demands:
        for item in reversed(demand.items):
            what = f"{named([item])} ({demand.discipline}, {item.slots * slot} minutes)"
            yield Rule(f"{what} must be done this week.", partial(_without_case, item))
        for session, items in demand.pinned.items():
            yield Rule(f"{named(items)}: pinned to ({session}).", partial(_without_pin, session))


def _schedule_rules(week: Week) -> Iterator[Rule]:
    theatre, policy = week.theatre, week.policy
    if policy.max_distance is not None:
        sentence = f"{policy} changes at most {policy.max_distance} half-day(s) of the reference."
        yield Rule(sentence, lambda p: p._replace(week=replace(p.week, policy=Policy("U"))))
    for half, count in theatre.free_rooms.items():
        sentence = f"{count} room(s) stay free every {half} (free_rooms)."
        yield Rule(sentence, partial(_without_free_rooms, half))
    for code, rules in theatre.disciplines.items():
        who = f"{rules.name} ({code})" if rules.name else code
        if rules.rooms is not None:
            sentence = f"{who} may only use room(s) {', '.join(rules.rooms) or 'none'} (rooms)."
            yield Rule(sentence, partial(_in_any_room, code))
        if rules.max_parallel is not None:
            sentence = f"{who} holds at most {rules.max_parallel} room(s) at once (max_parallel)."
            yield Rule(sentence, partial(_at_once, code, HALVES, {"most": len(theatre.rooms)}))
        for half, count in rules.reserved.items():
            sentence = f"{who} holds {count} room(s) every {half} (reserved)."
            yield Rule(sentence, partial(_at_once, code, (half,), {"least": 0}))
        least, most = week.half_days[code]
        if least:
            sentence = f"{who} gets at least {least} half-day(s) a week (min_half_days)."
            yield Rule(sentence, partial(_weekly, code, {"least": 0}))
        if rules.max_half_days is not None:
            sentence = f"{who} gets at most {most} half-day(s) a week (max_half_days)."
            yield Rule(sentence, partial(_weekly, code, {"most": 14 * len(theatre.rooms)}))


def _without_case(item: Item, problem: Problem) -> Problem:
    return problem._replace(
        demands=[
            replace(d, items=tuple(i for i in d.items if i is not item)) for d in problem.demands
        ]
    )


def _without_pin(session: Session, problem: Problem) -> Problem:
    return problem._replace(
        demands=[
            replace(d, pinned={s: items for s, items in d.pinned.items() if s != session})
            for d in problem.demands
        ]
    )


def _without_free_rooms(half: Half, problem: Problem) -> Problem:
    week, rooms = problem.week, len(problem.week.theatre.rooms)
    limits = {time: rooms if time[1] == half else most for time, most in week.rooms_in_use.items()}
    return problem._replace(week=replace(week, rooms_in_use=limits))


def _in_any_room(code: str, problem: Problem) -> Problem:
    rooms_for = {**problem.week.rooms_for, code: frozenset(problem.week.theatre.rooms)}
    return problem._replace(week=replace(problem.week, rooms_for=rooms_for))


def _at_once(code: str, halves: Sequence[Half], side: dict[str, int], problem: Problem) -> Problem:
    limits: dict[tuple[str, int, Half], Range] = {
        key: limit._replace(**side) if key[0] == code and key[2] in halves else limit
        for key, limit in problem.week.at_once.items()
    }
    return problem._replace(week=replace(problem.week, at_once=limits))


def _weekly(code: str, side: dict[str, int], problem: Problem) -> Problem:
    shares = {**problem.week.half_days, code: problem.week.half_days[code]._replace(**side)}
    return problem._replace(week=replace(problem.week, half_days=shares))
