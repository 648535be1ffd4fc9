"""Plan one week: the call that the command line, the web and the simulation all make."""

import datetime as dt
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

from planner.errors import Fault, InputError
from planner.model.cases import Case
from planner.model.given import as_date, usable_cases
from planner.model.policy import Policy
from planner.model.schedule import Schedule
from planner.model.scores import objective_named
from planner.model.theatre import Theatre
from planner.risk.limit import within_risk
from planner.solve.base.budget import Budget
from planner.solve.dispatch import solve
from planner.solve.search.compiled import load_for
from planner.timetable.build import week_rules
from planner.timetable.chosen import as_chosen
from planner.timetable.handover import Earlier, Reference, stays_for
from planner.timetable.week import Week
from planner.validation import Document
from planner.week.assembly import checked_plan
from planner.week.cautions import cautions
from planner.week.options import Options
from planner.week.plan import Plan
from planner.week.replanning import Booked, already_admitted, places_kept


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

    `reference` is last week's `next_reference`: it replaces the theatre's schedule, and brings the
    beds that are still taken. `replan` is the `booked` of this week's earlier plan: its sessions
    stay, its options hold unless others are given, and as many of its patients as possible keep
    their place. Setting `stop` from another thread ends the solve.

    The `options` are those of `theatre plan`:

    - `policy`: how far the schedule may change. By default F_E if there is a schedule, else UEE.
    - `objective`: "urgent-first", "f1" or "f2". By default the theatre's.
    - `today`: the first day that has not passed. It may lie after Monday only in a replan.
    - `order`: "most-pressing", "earliest-due", "longest-first" or "shortest-first".
    - `spread`: durations' deviation over their mean, for cases and disciplines that state none.
    - `max_overrun_risk`: the highest chance, such as 0.1, that any session overruns.
    - `time_limit`: seconds for the whole call, 60 by default.
    - `gap`: with surgeons, equipment or beds, stop this near the bound, such as 0.01.
    - `formulation`: "fast", or "printed" for the paper's slow model.

    An objective may also be a function `(case, monday, theatre)` that returns a score, and a policy
    a function `(theatre, cases, monday, schedule)` that returns the rows of a `[schedule]`. One
    that is installed as an entry point may be given by its name.

    Raises `InputError` for bad input, `NoScheduleError` if no plan meets the rules,
    `OutOfTimeError` if none was found in time, and `StoppedError` after `stop`.
    """
    cases = cases if isinstance(cases, tuple) else tuple(cases)
    load_for(theatre, cases)
    clock = time.perf_counter(), time.process_time()
    week, (cases, faults) = as_date(week), usable_cases(theatre, cases)
    faults += _whole_plan_faults(reference, replan)
    earlier = Earlier.of({} if faults else replan or {})
    inherited = {k: v for k, v in earlier.options.items() if k not in ("policy", "today")}
    try:
        asked = options_from(theatre, inherited, options)
    except InputError as error:
        raise InputError(*faults, *error.faults) from None
    if faults := [*faults, *_today_faults(week, replan, asked)]:
        raise InputError(*faults)
    cases = with_spread(theatre, cases, asked)
    if replan is None:
        rules, places = week_rules(theatre, week, asked.policy, reference, asked.today), None
        rules = as_chosen(rules, cases)
    else:
        rules = _replanning_rules(theatre, week, asked, reference, earlier)
        rules = replace(rules, admitted=already_admitted(earlier, rules, cases))
        places = places_kept(earlier, rules, cases)
    budget = Budget(clock[0] + asked.time_limit, stop, limit=asked.time_limit)
    scores = rules.scores(asked.objective or theatre.objective, cases)
    printed = asked.formulation == "printed"

    def plan_for(rules: Week) -> Plan:
        # Under a limit on risk, time must be left for other plans and for repacking them.
        own = budget if asked.max_overrun_risk is None else budget.portion(0.4)
        found = solve(rules, cases, scores, own, printed=printed, places=places, gap=asked.gap)
        plan = checked_plan(rules, asked, scores, cases, found.assignment, earlier)
        bound = None if found.bound is None else scores.value(found.bound)
        costs = {key: scores.value(round(points)) for key, points in found.costs.items()}
        notes = rules.notes + found.notes
        return replace(plan, status=found.status, bound=bound, notes=notes, costs=costs)

    plan = plan_for(rules)
    if asked.max_overrun_risk is not None:
        plan = within_risk(plan, asked.max_overrun_risk, plan_for, earlier, budget)
    notes = (*plan.notes, *cautions(plan))
    seconds, cpu_seconds = time.perf_counter() - clock[0], time.process_time() - clock[1]
    return replace(plan, notes=notes, seconds=seconds, cpu_seconds=cpu_seconds)


def options_from(theatre: Theatre, *given: Mapping[str, Any]) -> Options:
    """Options given as keywords, the later over the earlier. None stands for "not given"."""
    forms: dict[str, Callable[[Any], object]] = {
        "policy": lambda given: given if isinstance(given, str) else Policy.parse(given).code,
        "objective": objective_named,
        "today": as_date,
    }
    stated = {k: v for layer in given for k, v in layer.items() if v is not None}
    faults = list[Fault]()
    for key in filter(stated.__contains__, forms):
        try:
            stated[key] = forms[key](stated.pop(key))
        except InputError as error:
            faults += error.faults
    try:
        options = Document(None, {"objective": theatre.objective, **stated}).settings(Options)
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(*faults)
    return options


def with_spread(theatre: Theatre, cases: Iterable[Case], options: Options) -> tuple[Case, ...]:
    """The option's spread goes to each case that has none, of its own or from its discipline."""
    if not options.spread:
        return tuple(cases)
    return tuple(
        replace(c, spread=theatre.spread(c) or options.spread) if c.spread is None else c
        for c in cases
    )


def _replanning_rules(
    theatre: Theatre, monday: dt.date, asked: Options, standing: Schedule | None, earlier: Earlier
) -> Week:
    """The earlier plan's sessions are the fixed schedule, less what the calendar now takes."""
    stays = stays_for(monday, standing) or earlier.earlier_stays
    rules = week_rules(
        theatre, monday, Policy("F"), Reference.of(earlier, monday, stays, {}), asked.today
    )
    notes, policy = rules.notes, asked.policy
    if policy is not None and Policy.parse(policy) != rules.policy:
        notes += (
            f"Replanning keeps the earlier plan's sessions, so F_E ran in place of {policy}.",
        )
    if standing is None:
        standing = frozenset(earlier.keys() - rules.granted.keys())
    return replace(rules, standing=standing, notes=notes)


def _whole_plan_faults(reference: Schedule | None, replan: Booked | None) -> Iterator[Fault]:
    for name, given, part in (
        ("reference", reference, "next_reference"),
        ("replan", replan, "booked"),
    ):
        if isinstance(cast(object, given), Plan):
            yield Fault(f"{name} was given a whole plan", f"Give the plan's {part}", setting=name)


def _today_faults(monday: dt.date, replan: Booked | None, asked: Options) -> Iterator[Fault]:
    if asked.today and asked.today > monday and replan is None:
        cause = f"The week of {monday} has begun on {asked.today}, so it can only be replanned"
        yield Fault(cause, "Give the earlier plan as well", code="missing", setting="replan")
    elif asked.today and (asked.today - monday).days > 6:
        cause = f"The week of {monday} is over on {asked.today}"
        yield Fault(cause, "Plan a later week", setting="today")
