"""Judge a saved plan, which may have been edited by hand."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

from planner.errors import BrokenRule, NoScheduleError, OutOfTimeError
from planner.files.base.spreadsheet import csv_text
from planner.files.lists.waiting_list import WaitingList
from planner.files.plans.reader import SavedPlan
from planner.model.schedule import Schedule
from planner.model.theatre import Theatre
from planner.planning import options_from, plan_week, with_spread
from planner.risk.limit import risk_rules_broken
from planner.rules.checker import broken_rules, not_listed
from planner.simulation.indicators import week_indicators
from planner.timetable.build import week_rules
from planner.timetable.chosen import as_chosen
from planner.timetable.handover import Reference
from planner.week.assembly import plan_of
from planner.week.plan import Plan
from planner.week.planned import following, planned_session
from planner.wording import Option, Sentence
from planner.workflows.plan import as_listed, held_back, next_reference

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


@dataclass(frozen=True)
class Verdict:
    """`best` is the best plan under the same rules, or None with a note that says why not."""

    plan: Plan
    broken: tuple[BrokenRule, ...]
    indicators: dict[str, float | None]
    best: Plan | None
    notes: tuple[str, ...]

    @property
    def gap_pct(self) -> float | None:
        """How far the value falls short of the best plan's."""
        if self.best is None or not self.best.value:
            return None
        return 100 * (self.best.value - self.plan.value) / self.best.value

    @property
    def summary(self) -> str:
        against = ""
        if self.best is not None:
            best = "the optimum" if self.best.status == "optimal" else "the best found in time"
            gap = self.gap_pct or 0
            short = f" ({abs(gap):.2f}% {'less' if gap > 0 else 'more'})" if gap else ""
            against = f"{short}, against {self.best.value:,} for {best}"
        rules = f"breaks {len(self.broken)} rule(s):" if self.broken else "keeps every rule."
        return f"Value {self.plan.value:,}{against}.\nThe plan {rules}"

    def csv(self) -> str:
        """One row, with the broken rules in one cell."""
        flat: dict[str, Any] = self.record() | {"broken_rules": " ".join(self.broken)}
        flat |= flat.pop("indicators")
        del flat["breaches"]
        return csv_text([list(flat), list(flat.values())])

    def record(self) -> dict[str, Any]:
        """Only JSON's own types."""
        return {
            "week": str(self.plan.week),
            "policy": self.plan.policy,
            "objective": self.plan.objective,
            "valid": not self.broken,
            "broken_rules": list(self.broken),
            "breaches": [
                {"code": r.code, "case_id": r.case_id, "session": r.session and str(r.session)}
                for r in self.broken
            ],
            "value": self.plan.value,
            "optimum": self.best and self.best.value,
            "optimum_status": self.best and self.best.status,
            "gap_pct": self.gap_pct,
            "indicators": self.indicators,
        }


def judge(
    theatre: Theatre,
    waiting: WaitingList,
    saved: SavedPlan,
    options: Mapping[str, Any] = MappingProxyType({}),
    reference: SavedPlan | None = None,
) -> Verdict:
    """The options and the reference are the plan's own unless given."""
    asked = options_from(theatre, saved.options, options)
    standing = _standing(theatre, waiting, saved, reference)
    rules = week_rules(theatre, saved.week, asked.policy, standing, asked.today)
    rules = replace(rules, admitted=frozenset(saved.admitted))
    held = held_back(waiting.cases, saved.week, [saved])
    cases = with_spread(theatre, (c for c in waiting.cases if c.case_id not in held), asked)
    rules = as_chosen(rules, cases)
    listed, sessions, timetable = {case.case_id: case for case in cases}, [], {}
    booked = as_listed(saved.booked, waiting.cases)
    for session, ids in booked.items():
        rows = zip(ids, saved.starts[session], strict=True)
        timetable[session] = own = following(
            rules, session, [(listed[i], start) for i, start in rows if i in listed]
        )
        sessions += [planned_session(rules.open(session), own)] if rules.hours(session) else []
    strangers = dict.fromkeys(
        i for s, ids in booked.items() for i in ids if i not in listed and not rules.is_past(s)
    )
    broken = [booked_before(i) if i in held else not_listed(i) for i in strangers]
    broken += broken_rules(rules, cases, timetable)
    plan = plan_of(rules, asked, rules.scores(asked.objective or "f2", cases), cases, sessions)
    if limit := asked.max_overrun_risk:
        broken += risk_rules_broken(plan, limit)
    measured = week_indicators(1, plan)

    exact = replace(rules.policy, exact_schedule=True, exact_cases=True)
    same: dict[str, Any] = asked.model_dump(exclude={"formulation"}) | {"policy": str(exact)}
    if rules.today > rules.monday or rules.admitted:  # What is past cannot be bettered.
        same["replan"] = {
            s: [i for i in ids if rules.is_past(s) or i in rules.admitted]
            for s, ids in booked.items()
        }
    best, notes = None, list(waiting.assumptions)
    try:
        best = plan_week(theatre, cases, saved.week, reference=standing, **same)
    except (NoScheduleError, OutOfTimeError) as error:
        notes.append(f"There is no optimum to compare with. {error}")
    if (
        broken
        and not (reference or saved.reference)
        and rules.policy.family != "U"
        and measured.distance
    ):
        text = "If the plan did not start from the theatre's schedule, give "
        notes.append(Sentence(text, Option("reference"), "."))
    if any(rule.code == "start" for rule in broken):
        notes.append("A case whose start time is left empty follows the row above it.")
    indicators = {key: getattr(measured, key) for key in INDICATORS}
    if not waiting.dated:
        indicators |= {key: None for key in indicators if re.search("late|wait|tardi", key)}
    return Verdict(plan, tuple(broken), indicators, best, tuple(notes))


def booked_before(case_id: str) -> BrokenRule:
    return BrokenRule.of("once", f"Case {case_id} is booked in another week's plan.", case_id)


def _standing(
    theatre: Theatre, waiting: WaitingList, saved: SavedPlan, reference: SavedPlan | None
) -> Schedule | None:
    """The schedule that the plan started from, with the beds that earlier weeks take."""
    if reference:
        return next_reference(reference, theatre, waiting.cases)
    schedule = saved.reference or theatre.master_schedule()
    return None if schedule is None else Reference.of(schedule, saved.week, saved.earlier_stays, {})
