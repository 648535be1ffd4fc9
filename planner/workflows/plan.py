"""Plan a week, or judge a plan, from what the readers return. Both front doors call these."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

from planner.errors import Fault, InputError, NoScheduleError, OutOfTimeError
from planner.files.base.spreadsheet import csv_text
from planner.files.base.text import some
from planner.files.lists.waiting_list import WaitingList
from planner.files.plans.reader import SavedPlan
from planner.files.plans.view import PlanView
from planner.model.cases import Case
from planner.model.policy import Policy
from planner.model.schedule import WEEKDAYS, Schedule, half_days
from planner.model.scores import OBJECTIVES, Objective, Scores
from planner.model.theatre import Theatre
from planner.planning import DEFAULT_TIME_LIMIT, plan_week
from planner.simulation.indicators import week_indicators
from planner.simulation.overtime import spread_of
from planner.week.build import standing_after, week_rules
from planner.week.checker import broken_rules
from planner.week.plan import Plan
from planner.week.replanning import Booked
from planner.week.sequencing import timed

INDICATORS = {
    "cases": "Cases",
    "empty_pct": "Time empty, %",
    "empty_no_demand_pct": "Empty for want of patients, %",
    "late_cases": "Late cases",
    "weighted_late_cases": "Weighted late cases",
    "mean_lateness": "Mean lateness, days",
    "max_lateness": "Max lateness, days",
    "mean_wait": "Mean wait, days",
    "mean_tardiness": "Mean tardiness, days",
    "distance": "Half-days changed",
}


def plan_list(
    theatre: Theatre,
    waiting: WaitingList,
    week: dt.date,
    *,
    reference: SavedPlan | None = None,
    replan: SavedPlan | None = None,
    spread: float | None = None,
    **options: Any,
) -> PlanView:
    """`plan_week`, with its `options`, starting from saved plans.

    `spread` stands in for that of each case that has none, of its own or from its discipline.
    """
    if replan and replan.week != week:
        cause = f"This plan is for the week of {replan.week}, not {week}"
        remedy = f"Use --week {replan.week}, or --reference to start another week from it"
        raise InputError(Fault(cause, remedy, replan.name))
    if spread is not None and not 0 <= spread <= 3:
        raise InputError(Fault(f"The spread is {spread:g}", "Give 0 to 3, such as 0.2 for 20%"))
    cases = [
        replace(case, spread=theatre.disciplines[case.discipline].spread or spread)
        if spread and case.spread is None
        else case
        for case in waiting.cases
    ]
    start = reference or replan
    earlier = _as_listed(replan.booked, cases) if replan else None
    if replan and earlier:
        _refuse_double_bookings(replan.name, earlier)
    standing = next_reference(start, theatre) if start else None
    plan = plan_week(theatre, cases, week, reference=standing, replan=earlier, **options)
    notes = [*plan.notes, *_opened(plan)]
    if skipped := [f"{row} ({own or 'no id'})" for row, own in waiting.skipped_rows.items()]:
        notes.append(f"Left out of the list as faulty: row {some(skipped, 40)}.")
    if options.get("max_overrun_risk") and not any(spread_of(theatre, case) for case in cases):
        notes.append("No duration has a spread, so there is no risk to limit. Give --spread.")
    return PlanView(replace(plan, notes=tuple(notes)), waiting.kept, earlier)


def _refuse_double_bookings(name: str, earlier: Booked) -> None:
    """A row that was copied, not moved: only the user knows which place the patient was given."""
    counts = Counter(case_id for ids in earlier.values() for case_id in ids)
    if twice := [case_id for case_id, count in counts.items() if count > 1]:
        cause = f"Booked more than once: case {some(twice)}"
        raise InputError(Fault(cause, "Leave each in one session", name))


def _opened(plan: Plan) -> Iterator[str]:
    """An empty half-day opens at no distance, so no other figure shows that it needs staff."""
    rules = plan.rules
    if rules.reference is None:
        return
    held = {half_day[:3] for half_day in half_days([*rules.reference, *rules.extras])}
    now = half_days(planned.session for planned in plan.sessions)
    if opened := sorted({half_day[:3] for half_day in now} - held):
        places = dict.fromkeys(f"{WEEKDAYS[day]} in room {room}" for day, room, _ in opened)
        yield (
            f"The plan opens {len(opened)} half-day(s) that the schedule leaves empty, and they do "
            f"not count as changed: {some(places)}. List any that have no staff under [unstaffed] "
            "in the theatre file."
        )


def next_reference(saved: SavedPlan, theatre: Theatre) -> Schedule:
    """The one that the plan states, unless it has none or its sessions were edited since."""
    rules = week_rules(theatre, saved.week, Policy("U"), saved.reference)
    schedule = frozenset(saved.booked.keys() - rules.extras.keys())
    stated = saved.next_reference
    if stated and (schedule == saved.reference or {*half_days(schedule)} <= {*half_days(stated)}):
        return stated
    return standing_after(rules, schedule)


def _as_listed(booked: Booked, cases: Iterable[Case]) -> Booked:
    """Give back the zeros that a spreadsheet took from an id, where only one case can be meant."""
    listed = {case.case_id for case in cases}
    counts = Counter(case_id.lstrip("0") for case_id in listed)
    padded = {
        bare: case_id
        for case_id in listed
        if case_id.isdigit() and counts[bare := case_id.lstrip("0")] == 1
    }
    return {session: [padded.get(i, i) for i in ids] for session, ids in booked.items()}


@dataclass(frozen=True)
class Verdict:
    """`best` is the best plan under the same rules, or None with a note that says why not."""

    week: dt.date
    policy: str
    objective: Objective
    broken: tuple[str, ...]
    value: float
    indicators: dict[str, float | None]
    best: Plan | None
    notes: tuple[str, ...]

    @property
    def gap_pct(self) -> float | None:
        """How far the value falls short of the best plan's."""
        if self.best is None or not self.best.value:
            return None
        return 100 * (self.best.value - self.value) / self.best.value

    @property
    def summary(self) -> str:
        against = ""
        if self.best is not None:
            best = "the optimum" if self.best.status == "optimal" else "the best found in time"
            gap = self.gap_pct or 0
            short = f" ({abs(gap):.2f}% {'less' if gap > 0 else 'more'})" if gap else ""
            against = f"{short}, against {self.best.value:,} for {best}"
        rules = f"breaks {len(self.broken)} rule(s):" if self.broken else "keeps every rule."
        return f"Value {self.value:,}{against}.\nThe plan {rules}"

    def csv(self) -> str:
        """One row, with the broken rules in one cell."""
        flat: dict[str, Any] = self.record() | {"broken_rules": " ".join(self.broken)}
        flat |= flat.pop("indicators")
        return csv_text([list(flat), list(flat.values())])

    def record(self) -> dict[str, Any]:
        """Only JSON's own types."""
        return {
            "week": str(self.week),
            "policy": self.policy,
            "objective": self.objective,
            "valid": not self.broken,
            "broken_rules": list(self.broken),
            "value": self.value,
            "optimum": self.best and self.best.value,
            "optimum_status": self.best and self.best.status,
            "gap_pct": self.gap_pct,
            "indicators": self.indicators,
        }


def judge(
    theatre: Theatre,
    waiting: WaitingList,
    saved: SavedPlan,
    *,
    policy: str | None = None,
    objective: str | None = None,
    reference: SavedPlan | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Verdict:
    """The policy, objective and reference are the plan's own unless given."""
    standing = next_reference(reference, theatre) if reference else saved.reference
    scheduled = standing is not None or theatre.schedule is not None
    chosen = Policy.parse(policy or saved.policy or ("F_E" if scheduled else "UEE"))
    goal = cast(Objective, objective or saved.objective or "f2")
    if goal not in OBJECTIVES:
        raise InputError(Fault(f"There is no objective {goal!r}", "Use f1 or f2", saved.name))
    rules = week_rules(theatre, saved.week, chosen, standing)
    listed = {case.case_id: case for case in waiting.cases}
    booked = _as_listed(saved.booked, waiting.cases)
    assignment = {s: [listed[i] for i in ids if i in listed] for s, ids in booked.items()}
    strangers = dict.fromkeys(i for ids in booked.values() for i in ids if i not in listed)
    broken = [f"Case {case_id} is not on the waiting list." for case_id in strangers]
    broken += broken_rules(rules, waiting.cases, assignment)

    scores = Scores(theatre, goal, saved.week)
    chosen_cases = {case for own in assignment.values() for case in own}
    value = scores.value(scores.points(chosen_cases))
    sessions = tuple(timed(rules, s, own) for s, own in assignment.items() if rules.hours(s))
    left = tuple(case for case in waiting.cases if case not in chosen_cases)
    measured = week_indicators(1, Plan(rules, goal, "heuristic", value, None, 0, 0, sessions, left))

    exact = replace(chosen, exact_schedule=True, exact_cases=True)
    best, notes = None, list[str]()
    try:
        best = plan_week(
            theatre,
            waiting.cases,
            saved.week,
            policy=exact,
            objective=goal,
            reference=standing,
            time_limit=time_limit,
        )
    except (NoScheduleError, OutOfTimeError) as error:
        notes.append(f"There is no optimum to compare with. {error}")
    if best and not broken and value > best.value and best.status == "optimal":
        notes.append(
            "The plan books a case that is ready only in midweek, which the optimum may not."
        )
    if broken and standing is None and chosen.family != "U" and measured.distance:
        notes.append("If the plan did not start from the theatre's schedule, give --reference.")
    indicators = {key: getattr(measured, key) for key in INDICATORS}
    return Verdict(
        saved.week, str(chosen), goal, tuple(broken), value, indicators, best, tuple(notes)
    )
