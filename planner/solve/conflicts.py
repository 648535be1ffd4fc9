"""Name a few rules that cannot hold together, by a deletion filter.

Rules are dropped, many at a time, and stay dropped if the week still has no plan. Those that are
left form an irreducible conflict: without any one of them, the others can be met.
"""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.model.policy import Policy
from planner.model.schedule import HALVES, Session
from planner.rules.limits import Limits
from planner.rules.order import NO_ORDER, Order
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, Item, pin_rule, pinned_sessions
from planner.solve.base.scip import optimise
from planner.solve.base.solution import IMPOSSIBLE
from planner.solve.coupled.method import is_impossible
from planner.solve.exact import choose_and_fill, fill_exactly
from planner.solve.schedule.rooms import room_models
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import Range, Week

#: After this long, the rules not yet tested stay in the set: it is larger, but still a conflict.
SEARCH_SECONDS = 20

Change = Callable[[Any], Any]


class Problem(NamedTuple):
    week: Week
    demands: Sequence[Demand]

    @property
    def cases(self) -> list[Case]:
        return [case for demand in self.demands for case in demand.cases]

    def with_rules(self, **rules: Any) -> "Problem":
        return Problem(replace(self.week, **rules), self.demands)


class Suspect(NamedTuple):
    """A rule that may be part of the conflict, and the way to take it out of a problem."""

    rule: BrokenRule
    drop: Callable[[Problem], Problem]


def fixed_schedule_conflict(week: Week, demands: Sequence[Demand]) -> list[BrokenRule]:
    """Why the reference cannot be kept as it is; empty if it can."""
    reference = week.reference or frozenset()
    return broken_schedule_rules(week, reference) + [
        pin_rule(session, items, ", which the schedule does not have")
        for demand in demands
        for session, items in demand.pinned.items()
        if session not in reference and session not in week.granted
    ]


def conflict(week: Week, demands: Sequence[Demand], budget: Budget) -> list[BrokenRule]:
    """The rules in conflict, and then the time there is, for a week proven to have no plan."""
    logging.getLogger("planner.solve").info("No plan meets the rules; finding those in conflict")
    budget = Budget(time.perf_counter() + SEARCH_SECONDS, budget.stop, watcher=None)
    promised = [
        replace(d, items=tuple(i._replace(points=0) for i in d.items if week.is_promised(i.case)))
        for d in demands
    ]
    problem, needed, fixed = Problem(week, promised), [], week.policy.family == "F"
    chunks = [[*_promises(problem), *_limits(problem), *([] if fixed else _schedule_rules(week))]]
    while chunks:
        chunk = chunks.pop()
        without = reduce(lambda so_far, suspect: suspect.drop(so_far), chunk, problem)
        if not budget.spent and _impossible(*without, budget):
            problem = without
        elif len(chunk) > 1:
            chunks += [chunk[len(chunk) // 2 :], chunk[: len(chunk) // 2]]
        else:
            needed += [suspect.rule for suspect in chunk]
    return [*needed, _the_schedule(week, problem.demands) if fixed else _the_theatre(week)]


def _impossible(week: Week, demands: Sequence[Demand], budget: Budget) -> bool:
    if Limits(week).restricted(Problem(week, demands).cases):
        return is_impossible(week, demands, budget)
    if week.policy.family == "F":
        bound = fill_exactly(week, demands, week.reference or frozenset(), budget).bound
    elif any(demand.items for demand in demands):
        _, bound = choose_and_fill(week, demands, budget)
    else:
        *_, rooms = room_models(week, pinned_sessions(week, demands))
        return optimise(rooms.program, budget).impossible
    return bound == IMPOSSIBLE


def _the_theatre(week: Week) -> BrokenRule:
    theatre = week.theatre
    longest = max(map(theatre.capacity, theatre.sessions.values())) * theatre.slot_minutes
    usual = len(theatre.rooms) * len(theatre.days) * len(theatre.sessions)
    less = ", less what is unstaffed or closed" if len(week.offered) < usual else ""
    size = f"The theatre has {len(theatre.rooms)} room(s) on {len(theatre.days)} day(s)"
    return BrokenRule.of("sessions", f"{size}, with sessions of up to {longest} minutes{less}.")


def _the_schedule(week: Week, demands: Sequence[Demand]) -> BrokenRule:
    slot, held = week.theatre.slot_minutes, []
    for demand in (demand for demand in demands if demand.items or demand.pinned):
        free = demand.free_slots(week, week.reference or ()).values()
        held.append(f"{demand.discipline} has {', '.join(str(n * slot) for n in free) or 'no'}")
    text = f"The schedule is fixed: in its sessions {'; '.join(held)} minutes free."
    return BrokenRule.of("schedule", text)


def _promises(problem: Problem) -> Iterator[Suspect]:
    for demand in problem.demands:
        code, theatre = demand.discipline, problem.week.theatre
        slot = theatre.slot_minutes
        for item in reversed(demand.items):
            case_id = item.case.case_id
            team = map(theatre.surgeon_name, theatre.team(item.case))
            text = f"Case {case_id} ({', '.join([code, *team])}, {item.slots * slot} minutes)"
            if pin := problem.week.binding_pin(item.case):
                when = f"{pin.on} {pin.kind or ''}".strip()
                rule = BrokenRule.of("pin", f"{text} is promised {when}.", case_id)
            else:
                rule = BrokenRule.of("must_do", f"{text} must be done this week.", case_id)
            yield Suspect(rule, partial(_without_case, item))
        for session, items in demand.pinned.items():
            yield Suspect(pin_rule(session, items, ""), partial(_without_pin, session))


def _limits(problem: Problem) -> Iterator[Suspect]:
    """Every bar and limit that a promised case meets in any session, each under its sentence."""
    week, limits = problem.week, Limits(problem.week)
    # The first is dropped first, so a plainer cause is named where there is one.
    codes = {NO_ORDER: Order.code}
    for case in problem.cases:
        # A promise for this week is a suspect already.
        promised = "pin" if case.pin and case.pin.on <= week.date(6) else None
        for session in week.possible_sessions(case.discipline):
            for rule in (need.rule for need, _ in limits.needs(case)):
                if not rule.packed and rule.code != promised:
                    held = (hold.limit for hold in rule.holds(case, session))
                    spent = map(rule.says, [*rule.spends(case, session), *held])
                    codes |= dict.fromkeys(
                        filter(None, [rule.bars(case, session), *spent]), rule.code
                    )
    for text, code in codes.items():
        yield Suspect(BrokenRule.of(code, text), partial(_waived, text))


def _schedule_rules(week: Week) -> Iterator[Suspect]:
    def setting(key: str, text: str, table: str, keys: Sequence[object], change: Change) -> Suspect:
        return Suspect(BrokenRule.of(key, f"{text} ({key})."), partial(_eased, table, keys, change))

    theatre, policy, days = week.theatre, week.policy, week.theatre.day_numbers
    rooms, no_least = frozenset(theatre.rooms), partial(Range._replace, least=0)
    no_most = partial(Range._replace, most=14 * len(rooms))
    if policy.max_distance is not None:
        text = f"{policy} changes at most {policy.max_distance} half-day(s) of the reference."
        yield Suspect(BrokenRule.of("policy", text), lambda p: p.with_rules(policy=Policy("U")))
    for half, count in theatre.free_rooms.items():
        text, times = f"{count} room(s) stay free every {half}", [(day, half) for day in days]
        yield setting("free_rooms", text, "rooms_in_use", times, lambda _: len(rooms))
    for code, rules in theatre.disciplines.items():
        who = f"{rules.name} ({code})" if rules.name else code
        if rules.rooms is not None:
            text = f"{who} may only use room(s) {', '.join(rules.rooms) or 'none'}"
            yield setting("rooms", text, "rooms_for", [code], lambda _: rooms)
        if rules.max_parallel is not None:
            text = f"{who} holds at most {rules.max_parallel} room(s) at once"
            keys = [(code, day, half) for day in days for half in HALVES]
            yield setting("max_parallel", text, "at_once", keys, no_most)
        for half, count in rules.reserved.items():
            text = f"{who} holds {count} room(s) every {half}"
            yield setting("reserved", text, "at_once", [(code, d, half) for d in days], no_least)
        if least := week.half_days[code].least:
            text = f"{who} gets at least {least} half-day(s) a week"
            yield setting("min_half_days", text, "half_days", [code], no_least)
        if rules.max_half_days is not None:
            text = f"{who} gets at most {week.half_days[code].most} half-day(s) a week"
            yield setting("max_half_days", text, "half_days", [code], no_most)


def _without_case(item: Item, problem: Problem) -> Problem:
    rest = (replace(d, items=tuple(i for i in d.items if i is not item)) for d in problem.demands)
    return Problem(problem.week, list(rest))


def _without_pin(session: Session, problem: Problem) -> Problem:
    pins = ((d, {s: own for s, own in d.pinned.items() if s != session}) for d in problem.demands)
    return Problem(problem.week, [replace(demand, pinned=rest) for demand, rest in pins])


def _waived(sentence: str, problem: Problem) -> Problem:
    return problem.with_rules(waived=problem.week.waived | {sentence})


def _eased(table: str, keys: Sequence[object], change: Change, own: Problem) -> Problem:
    """The problem with some entries changed in one of the week's tables of limits."""
    limits = getattr(own.week, table)
    return own.with_rules(**{table: {**limits, **{key: change(limits[key]) for key in keys}}})
