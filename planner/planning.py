"""Plan one week: the call that the command line, the web and the simulation all make."""

import datetime as dt
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

from planner.errors import Fault, InputError
from planner.model.cases import Case
from planner.model.policy import Policy
from planner.model.schedule import Schedule
from planner.model.scores import Scores
from planner.model.theatre import Theatre
from planner.risk.limit import within_risk
from planner.solve.base.budget import Budget
from planner.solve.dispatch import solve
from planner.validation import Document
from planner.week.assembly import checked_plan
from planner.week.build import week_rules
from planner.week.options import Options
from planner.week.plan import Plan
from planner.week.replanning import Booked, places_kept
from planner.week.rules import Week


def plan_week(
    theatre: Theatre,
    cases: Iterable[Case],
    week: dt.date | str,
    *,
    reference: Schedule | None = None,
    replan: Booked | None = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Plan:
    """Plan the week that starts on the Monday `week`, a date or text such as "2027-01-11".

    `reference` is last week's `next_reference`, and replaces the theatre's schedule. `replan` is
    the `booked` of this week's earlier plan: its sessions stay, and as many of its patients as
    possible keep their place. Setting `stop` from another thread ends the solve.

    The `options` are those of `theatre plan`:

    - `policy`: how far the schedule may change. By default F_E if there is a schedule, else UEE.
    - `objective`: "f1" weighs days waited, and "f2" nearness to due dates.
    - `today`: when replanning, the first day that may still change.
    - `order`: "most-pressing", "earliest-due", "longest-first" or "shortest-first".
    - `spread`: durations' deviation over their mean, for cases and disciplines that state none.
    - `max_overrun_risk`: the highest chance, such as 0.1, that any session overruns.
    - `time_limit`: seconds for the whole call, 60 by default.
    - `formulation`: "fast", or "printed" for the paper's slow model.

    Raises `InputError` for bad input, `NoScheduleError` if no plan meets the rules,
    `OutOfTimeError` if none was found in time, and `StoppedError` after `stop`.
    """
    clock = time.perf_counter(), time.process_time()
    cases, week = tuple(cases), _as_date(week)
    faults = [*_case_faults(theatre, cases)]
    try:
        asked = options_from(options)
    except InputError as error:
        raise InputError(*faults, *error.faults) from None
    if faults := [*faults, *_replan_faults(week, reference, replan, asked)]:
        raise InputError(*faults)
    cases = tuple(
        replace(case, spread=theatre.spread(case) or asked.spread)
        if asked.spread and case.spread is None
        else case
        for case in cases
    )
    if replan is None:
        rules, places = week_rules(theatre, week, asked.policy, reference), None
    else:
        rules = _replanning_rules(theatre, week, asked, reference, replan)
        places = places_kept(replan, rules, cases)
    budget = Budget(clock[0] + asked.time_limit, stop)
    scores, printed = Scores(theatre, asked.objective, week), asked.formulation == "printed"

    def plan_for(rules: Week) -> Plan:
        found = solve(rules, cases, scores, budget, printed=printed, places=places)
        plan = checked_plan(rules, asked, cases, found.assignment, replan or {})
        bound = None if found.bound is None else scores.value(found.bound)
        return replace(plan, status=found.status, bound=bound, notes=rules.notes + found.notes)

    plan = plan_for(rules)
    if asked.max_overrun_risk is not None:
        plan = within_risk(plan, asked.max_overrun_risk, plan_for, replan or {}, budget)
    seconds, cpu_seconds = time.perf_counter() - clock[0], time.process_time() - clock[1]
    return replace(plan, seconds=seconds, cpu_seconds=cpu_seconds)


def options_from(given: Mapping[str, Any]) -> Options:
    """The options that a program gave as keywords. None stands for the default."""
    forms: dict[str, Callable[[Any], object]] = {"policy": str, "today": _as_date}
    stated = {k: forms[k](v) if k in forms else v for k, v in given.items() if v is not None}
    return Document(None, stated).settings(Options)


def _as_date(given: dt.date | str) -> dt.date:
    """Notebooks hand over text and timestamps as readily as dates."""
    try:
        return dt.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise InputError(Fault(f"{given!r} is not a date", "Write it as 2027-01-11")) from None


def _replanning_rules(
    theatre: Theatre, monday: dt.date, asked: Options, standing: Schedule | None, earlier: Booked
) -> Week:
    """The earlier plan's sessions are the fixed schedule, less what the calendar now takes."""
    rules = week_rules(theatre, monday, Policy("F"), frozenset(earlier), asked.today)
    notes, policy = rules.notes, asked.policy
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
            cause = f"Case {case_id} is listed {count} times"
            yield Fault(cause, "Give each case its own id", code="duplicate", case_id=case_id)
    for what, known in (("discipline", theatre.disciplines), ("priority", theatre.priorities)):
        for name in sorted({getattr(case, what) for case in cases} - known.keys()):
            cause = f"The theatre has no {what} {name!r}"
            yield Fault(cause, f"Use one of {', '.join(known)}", code="unknown", setting=what)
    for case in cases:
        if not 0 < case.duration_minutes < math.inf:
            cause = f"Case {case.case_id} lasts {case.duration_minutes} minutes"
            yield Fault(cause, "Give a duration above 0", setting="duration", case_id=case.case_id)


def _replan_faults(
    monday: dt.date, reference: Schedule | None, replan: Booked | None, asked: Options
) -> Iterator[Fault]:
    for name, given, part in (
        ("reference", reference, "next_reference"),
        ("replan", replan, "booked"),
    ):
        if isinstance(cast(object, given), Plan):
            yield Fault(f"{name} was given a whole plan", f"Give the plan's {part}", setting=name)
    if asked.today and replan is None:
        cause = "Today's date only matters when replanning"
        yield Fault(cause, "Give the earlier plan as well", code="missing", setting="replan")
    elif asked.today and (asked.today - monday).days > 6:
        cause = f"The week of {monday} is over on {asked.today}"
        yield Fault(cause, "Plan a later week", setting="today")
