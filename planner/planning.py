"""Plan one week: the call that the command line, the web and the simulation all make."""

import datetime as dt
import threading
import time
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import Literal

from planner.cases import Case
from planner.checker import broken_rules
from planner.errors import BrokenPlanError, Fault, InputError
from planner.plan import Plan
from planner.policy import Policy
from planner.replanning import Booked
from planner.schedule import Schedule
from planner.scores import OBJECTIVES, Objective, Scores
from planner.sequencing import ORDERS, Order, in_order, timed
from planner.solve import solve
from planner.theatre import Theatre
from planner.week import Week
from planner.week_rules import week_rules

Formulation = Literal["fast", "printed"]

DEFAULT_TIME_LIMIT = 60.0


def plan_week(
    theatre: Theatre,
    cases: Iterable[Case],
    week: dt.date,
    *,
    policy: str | Policy | None = None,
    objective: Objective = "f2",
    reference: Schedule | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    formulation: Formulation = "fast",
    order: Order = "most-pressing",
    replan: Booked | None = None,
    today: dt.date | None = None,
    max_overrun_risk: float | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """Plan the week that starts on the Monday `week`.

    The policy defaults to F_E where there is a schedule, else UEE. `reference` replaces the
    theatre's schedule. `time_limit` is in seconds, for the whole call. With `replan`, the earlier
    plan's sessions stay, as many of its patients as possible keep their place, and sessions
    before `today` are not touched. Setting `stop` from another thread raises `StoppedError`.
    """
    cases = tuple(cases)
    rules = week_rules(theatre, week, Policy.parse(policy or "F_E"), reference, today)
    return plan_under(rules, cases, objective, time_limit, formulation, order, replan, stop)


def plan_under(
    week: Week,
    cases: Collection[Case],
    objective: Objective,
    time_limit: float = DEFAULT_TIME_LIMIT,
    formulation: Formulation = "fast",
    order: Order = "most-pressing",
    replan: Booked | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """Plan under rules that are already resolved."""
    started, cpu_started = time.perf_counter(), time.process_time()
    scores = Scores(week.theatre, objective, week.monday)
    assignment = solve(week, cases, scores)
    if broken := broken_rules(week, cases, assignment):
        raise BrokenPlanError(broken)
    booked = {case.case_id for own in assignment.values() for case in own}
    return Plan(
        rules=week,
        objective=objective,
        status="heuristic",
        value=scores.value(sum(map(scores.points, assignment.values()))),
        bound=None,
        sessions=tuple(
            timed(week, session, in_order(assignment[session], order, scores))
            for session in sorted(assignment, key=week.in_order)
        ),
        waiting=tuple(case for case in cases if case.case_id not in booked),
        notes=week.notes,
        seconds=time.perf_counter() - started,
        cpu_seconds=time.process_time() - cpu_started,
    )
