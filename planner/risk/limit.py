"""The risk that a session overruns, and plans that hold it under a limit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from planner.errors import (
    BrokenPlanError,
    BrokenRule,
    InputError,
    NoScheduleError,
    OutOfTimeError,
)
from planner.model.schedule import Kind
from planner.risk.repacking import Contents, Repacker
from planner.risk.sampling import session_is_safe, usable_share
from planner.solve.base.budget import Budget
from planner.timetable.week import Week
from planner.week.assembly import checked_plan
from planner.week.plan import Plan, Status
from planner.week.replanning import Booked

HeldBack = dict[tuple[str, Kind], int]

# Each is a solve of the whole week, and is only tried while promised cases have no safe place.
_LAST_RESORTS = 4


def within_risk(
    free: Plan, limit: float, plan_for: Callable[[Week], Plan], replan: Booked, budget: Budget
) -> Plan:
    """The best plan found in which no session's risk of overrun passes `limit`.

    `free` is what `plan_for` made without regard to risk. If it is safe, it is the answer.
    Otherwise `plan_for` is asked again with time held back, each plan's sessions are repacked
    against the sampled risk, and the best parts are kept, with the first plan's bound.
    """
    if not risk_rules_broken(free, limit):
        return free

    repacker = Repacker(free, limit, replan, budget)
    found, cut_short = [repacker.repacked(free)], False
    # A replan keeps its sessions, and holding time back would only unseat more patients.
    for held_back in () if replan else _amounts_to_hold_back(free, limit, lambda: any(found)):
        if budget.spent:
            break
        try:
            held = plan_for(replace(free.rules, held_back=held_back))
        except (NoScheduleError, InputError):
            continue
        except OutOfTimeError:
            cut_short = True
            break
        found.append(repacker.repacked(held))
        cut_short |= held.status == "time-limit"
    cut_short |= budget.spent
    if not any(found):
        if cut_short:
            raise OutOfTimeError(
                "The time ran out before the pinned and must-do cases had a place within the risk "
                "limit. Raise the time limit."
            )
        limited = f"no session's risk of overrun may pass {100 * limit:g}%"
        raise NoScheduleError([BrokenRule.of("max_overrun_risk", limited), *repacker.obstacles])

    safe = partial(session_is_safe, free.rules, limit)
    plans = [
        checked_plan(free.rules, free.options, free.scores, repacker.cases, own, replan, safe)
        for own in _best_parts(free, [own for own in found if own], bool(repacker.restricted))
    ]
    best = max(plans, key=lambda plan: (plan.value, -plan.distance))
    if unsafe := risk_rules_broken(best, limit):
        raise BrokenPlanError(unsafe)
    # A replan's bound holds only among the plans that keep as many patients in place.
    bounded = repacker.kept(best) >= repacker.kept(free)
    status: Status = "time-limit" if cut_short or free.status == "time-limit" else "heuristic"
    return replace(
        best,
        status=free.status if bounded and best.value == free.bound else status,
        bound=free.bound if bounded else None,
        notes=(*free.notes, *_never_safe(best, limit)),
    )


def risk_rules_broken(plan: Plan, limit: float) -> list[BrokenRule]:
    """A broken rule for each session still to come whose risk of overrun passes the limit."""
    return [
        BrokenRule.of("max_overrun_risk", f"({session}) is too likely to overrun.", session=session)
        for session, cases in plan.assignment.items()
        if not session_is_safe(plan.rules, limit, session, cases)
    ]


def _best_parts(free: Plan, found: list[Contents], tied: bool) -> Iterator[Contents]:
    """For each schedule, every discipline's best cases. `tied` sessions cannot be mixed."""
    if tied:
        yield from found
        return
    for schedule in dict.fromkeys(map(frozenset, found)):
        alike, mixed = [own for own in found if own.keys() == schedule], Contents()
        for code in free.rules.theatre.disciplines:
            parts = ({s: own[s] for s in own if s.discipline == code} for own in alike)
            mixed |= max(parts, key=lambda part: sum(map(free.scores.points, part.values())))
        yield mixed


def _amounts_to_hold_back(free: Plan, limit: float, done: Callable[[], bool]) -> Iterator[HeldBack]:
    """What the typical session of each discipline and kind must lose, rounded down and then up."""
    theatre = free.rules.theatre
    needed: dict[tuple[str, Kind], list[float]] = {}
    for planned in free.sessions:
        if planned.cases:
            share = usable_share(theatre, planned.cases, planned.hours.minutes, limit)
            cut = max(0.0, planned.capacity - share * planned.used)
            needed.setdefault((planned.session.discipline, planned.session.kind), []).append(cut)
    typical = {key: sorted(cuts)[len(cuts) // 2] for key, cuts in needed.items()}
    worst = {key: max(cuts) for key, cuts in needed.items()}

    def for_every_kind(
        cuts: dict[tuple[str, Kind], float], whole: Callable[[float], int]
    ) -> HeldBack:
        """Hold back the same share in the kinds of session that the plan does not use.

        Otherwise a free schedule would switch to those kinds, and fill them to the brim.
        """
        size = {kind: theatre.capacity(hours) for kind, hours in theatre.sessions.items()}
        shares = {code: cut / size[kind] for (code, kind), cut in cuts.items()}
        return {
            (code, kind): whole(cuts.get((code, kind), share * size[kind]))
            for code, share in shares.items()
            for kind in size
        }

    lower, upper = for_every_kind(typical, math.floor), for_every_kind(typical, math.ceil)
    if any(lower.values()):
        yield lower
    if upper != lower:
        yield upper
    for attempt in range(_LAST_RESORTS):
        if not done():
            unused = dict.fromkeys(upper, 0.0) if attempt == 0 else {}
            yield for_every_kind(
                unused | {key: cut * (1 + attempt / 4) for key, cut in worst.items()}, math.ceil
            )


def _never_safe(plan: Plan, limit: float) -> Iterator[str]:
    theatre = plan.rules.theatre
    longest = max(theatre.sessions.values(), key=lambda hours: hours.minutes)
    kinds = {(case.duration_minutes, theatre.spread(case)): case for case in plan.waiting}
    unsafe = {
        kind
        for kind, case in kinds.items()
        # Cheap to rule out: by Markov's inequality a short case is safe whatever its spread.
        if case.duration_minutes + theatre.turnover_minutes > limit * longest.minutes
        and theatre.slots(case) <= theatre.capacity(longest)
        and usable_share(theatre, [case], longest.minutes, limit) < 1
    }
    barred = sorted(
        c.case_id for c in plan.waiting if (c.duration_minutes, theatre.spread(c)) in unsafe
    )
    if barred:
        shown = ", ".join(barred[:10]) + (" and others" if len(barred) > 10 else "")
        yield f"{len(barred)} case(s) pass the risk limit even alone in a session: {shown}."
