"""Plan one week: the call that the command line, the web and the simulation all make."""

import datetime as dt
import math
import threading
import time
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import Literal, cast, get_args

from planner.errors import BrokenPlanError, Fault, InputError
from planner.model.cases import Case
from planner.model.policy import Policy
from planner.model.schedule import Schedule
from planner.model.scores import OBJECTIVES, Objective, Scores
from planner.model.theatre import Theatre
from planner.risk.limit import within_risk
from planner.solve.base.budget import Budget
from planner.solve.dispatch import solve
from planner.week.build import week_rules
from planner.week.checker import broken_rules
from planner.week.plan import Plan
from planner.week.replanning import Booked, in_earlier_order, places_kept
from planner.week.rules import Week
from planner.week.sequencing import ORDERS, Order, in_order, timed

Formulation = Literal["fast", "printed"]

DEFAULT_TIME_LIMIT = 60.0


def plan_week(
    theatre: Theatre,
    cases: Iterable[Case],
    week: dt.date | str,
    *,
    policy: str | Policy | None = None,
    objective: Objective = "f2",
    reference: Schedule | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    formulation: Formulation = "fast",
    order: Order = "most-pressing",
    replan: Booked | None = None,
    today: dt.date | str | None = None,
    max_overrun_risk: float | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """Plan the week that starts on the Monday `week`.

    The policy defaults to F_E where there is a schedule, else UEE. `reference` replaces the
    theatre's schedule. `time_limit` is in seconds, for the whole call. With `replan`, the earlier
    plan's sessions stay, as many of its patients as possible keep their place, and sessions
    before `today` are not touched. Setting `stop` from another thread raises `StoppedError`.
    """
    clock = time.perf_counter(), time.process_time()
    cases, week = tuple(cases), _as_date(week)
    today = None if today is None else _as_date(today)
    if faults := [
        *_case_faults(theatre, cases),
        *_option_faults(objective, formulation, order, time_limit),
        *_earlier_plan_faults(week, reference, replan, today),
    ]:
        raise InputError(*faults)
    if replan is None:
        has_schedule = reference is not None or theatre.schedule is not None
        chosen = Policy.parse(policy or ("F_E" if has_schedule else "UEE"))
        rules, places = week_rules(theatre, week, chosen, reference), None
    else:
        rules = _replanning_rules(theatre, week, policy, reference, replan, today)
        places = places_kept(replan, rules, cases)
    budget = Budget(clock[0] + time_limit, stop)
    scores = Scores(theatre, objective, week)

    def plan_for(rules: Week) -> Plan:
        outcome = solve(
            rules, cases, scores, budget, printed=formulation == "printed", places=places
        )
        if broken := broken_rules(rules, cases, outcome.assignment):
            raise BrokenPlanError(broken)
        booked = {case.case_id for own in outcome.assignment.values() for case in own}
        sessions = []
        for session in sorted(outcome.assignment, key=rules.in_order):
            ordered = in_order(outcome.assignment[session], order, scores)
            if replan is not None:
                ordered = in_earlier_order(replan, session, ordered)
            sessions.append(timed(rules, session, ordered))
        return Plan(
            rules=rules,
            objective=objective,
            status=outcome.status,
            value=scores.value(sum(map(scores.points, outcome.assignment.values()))),
            bound=None if outcome.bound is None else scores.value(outcome.bound),
            seconds=0,
            cpu_seconds=0,
            sessions=tuple(sessions),
            waiting=tuple(case for case in cases if case.case_id not in booked),
            notes=rules.notes + outcome.notes,
        )

    plan = (
        plan_for(rules)
        if max_overrun_risk is None
        else within_risk(
            rules, max_overrun_risk, plan_for, order=order, replan=replan, budget=budget
        )
    )
    seconds, cpu_seconds = time.perf_counter() - clock[0], time.process_time() - clock[1]
    return replace(plan, seconds=seconds, cpu_seconds=cpu_seconds)


def _as_date(given: dt.date | str) -> dt.date:
    """Notebooks hand over text and timestamps as readily as dates."""
    try:
        return dt.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise InputError(Fault(f"{given!r} is not a date", "Write it as 2027-01-11")) from None


def _replanning_rules(
    theatre: Theatre,
    monday: dt.date,
    policy: str | Policy | None,
    standing: Schedule | None,
    earlier: Booked,
    today: dt.date | None,
) -> Week:
    """The earlier plan's sessions are the fixed schedule, less what the calendar now takes."""
    rules = week_rules(theatre, monday, Policy("F"), frozenset(earlier), today)
    notes = rules.notes
    if policy is not None and Policy.parse(policy) != rules.policy:
        notes += (
            f"Replanning keeps the earlier plan's sessions, so F_E ran in place of {policy}.",
        )
    if standing is None:
        standing = frozenset(earlier.keys() - rules.extras.keys())
    return replace(rules, standing=standing, notes=notes)


def _case_faults(theatre: Theatre, cases: Collection[Case]) -> Iterator[Fault]:
    """The list reader has checked all this, but a program may build its cases itself."""
    for case_id, count in Counter(case.case_id for case in cases).items():
        if count > 1:
            yield Fault(f"Case {case_id} is listed {count} times", "Give each case its own id")
    for what, known in (("discipline", theatre.disciplines), ("priority", theatre.priorities)):
        for name in sorted({getattr(case, what) for case in cases} - known.keys()):
            yield Fault(f"The theatre has no {what} {name!r}", f"Use one of {', '.join(known)}")
    for case in cases:
        if not 0 < case.duration_minutes < math.inf:
            cause = f"Case {case.case_id} lasts {case.duration_minutes} minutes"
            yield Fault(cause, "Give a duration above 0")


def _option_faults(
    objective: str, formulation: str, order: str, time_limit: float
) -> Iterator[Fault]:
    for what, given, known in (
        ("objective", objective, OBJECTIVES),
        ("formulation", formulation, get_args(Formulation)),
        ("order", order, ORDERS),
    ):
        if given not in known:
            yield Fault(f"There is no {what} {given!r}", f"Use one of {', '.join(known)}")
    if not time_limit >= 0:
        yield Fault(f"The time limit is {time_limit}", "Give 0 or more seconds")


def _earlier_plan_faults(
    monday: dt.date, reference: Schedule | None, replan: Booked | None, today: dt.date | None
) -> Iterator[Fault]:
    for name, given, part in (
        ("reference", reference, "next_reference"),
        ("replan", replan, "booked"),
    ):
        if isinstance(cast(object, given), Plan):
            yield Fault(f"{name} was given a whole plan", f"Give the plan's {part}")
    if today is not None and replan is None:
        yield Fault("Today's date only matters when replanning", "Give the earlier plan as well")
    elif today is not None and (today - monday).days > 6:
        yield Fault(f"The week of {monday} is over on {today}", "Plan a later week")
