"""Policy codes, objectives and scenarios in plain words."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from planner.model.plugins import Kind
from planner.model.policy import Policy
from planner.report.table import ReportTable
from planner.simulation.campaign import Campaign
from planner.simulation.scenario import Scenario

_OBJECTIVES = {
    "f1": "Patients are booked by the days that they have waited, weighted by class.",
    "f2": "Patients are booked by how near, or how far past, their due date is.",
    "urgent-first": "Patients who are due are booked by class, the most urgent first.",
}


def key(campaign: Campaign) -> ReportTable:
    rows = [
        *(("Policy", p, explained(p) + _source(campaign, "policy", p)) for p in campaign.policies),
        *(("Objective", name, _objective(campaign, name)) for name in campaign.objectives),
        *(("Scenario", name, _described(s)) for name, s in campaign.scenarios.items()),
    ]
    frame = pd.DataFrame(rows, columns=["kind", "name", "meaning"])
    return ReportTable("key", "Policies, objectives and scenarios", frame)


def _objective(campaign: Campaign, name: str) -> str:
    meaning = _OBJECTIVES.get(name, f"Patients are booked by the score that {name} gives them.")
    return meaning + _source(campaign, "objective", name)


def _source(campaign: Campaign, kind: Kind, name: str) -> str:
    package = campaign.package(kind, name)
    return f" The {kind} is from {package}." if package else ""


def counted(count: float, noun: str, style: str = ",.0f") -> str:
    return f"{count:{style}} {noun}{'' if count == 1 else 's'}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def day(date: dt.date) -> str:
    return f"{date.day} {date:%B %Y}"


def urgent_classes(campaign: Campaign) -> list[str]:
    """Those with the shortest allowed wait, unless all the classes share it."""
    limits = {name: own.max_wait_days for name, own in campaign.theatre.priorities.items()}
    return [n for n, days in limits.items() if min(limits.values()) == days < max(limits.values())]


def setting(campaign: Campaign) -> str:
    """What the opening of the report assumes."""
    name, scenario = next(iter(campaign.scenarios.items()))
    changed = f" Scenario {name}: {_described(scenario)}" if scenario != Scenario() else ""
    return (
        f"Campaign {campaign.name}: {counted(campaign.replications, 'simulated run')} of "
        f"{counted(campaign.weeks, 'week')}. {len(campaign.cases):,} patients were waiting on "
        f"{day(campaign.list_date)}, and {campaign.arrivals_in_words()} more are assumed to "
        f"join each week. {_objective(campaign, campaign.objectives[0])}{changed}"
    )


def names(codes: Sequence[str]) -> dict[str, str]:
    """A few words for each policy. Its code is added only to tell two apart."""

    def words(policy: Policy) -> str:
        if policy.plugin:
            return f"the policy {policy}"
        every = "a week" if policy.block_weeks == 1 else f"every {policy.block_weeks} weeks"
        limited = f"{counted(policy.max_distance or 0, 'half-day')} moved {every}"
        return {"F": "a fixed schedule", "U": "a new schedule every week"}.get(
            policy.family, limited
        )

    plain = [words(Policy.named(code)) for code in codes]
    return {
        code: f"{name} ({code})" if plain.count(name) > 1 else name
        for code, name in zip(codes, plain, strict=True)
    }


def explained(code: str) -> str:
    policy = Policy.named(code)
    if policy.plugin:
        return f"Each week has the schedule that {code} gives it. Cases are chosen exactly."
    every = "each week" if policy.block_weeks == 1 else f"every {policy.block_weeks} weeks"
    most = counted(policy.max_distance or 0, "half-day")
    limited = f"Up to {most} of the schedule may change {every}"
    freedom = {
        "U": "The schedule may change freely each week",
        "F": "The schedule never changes",
        "R": limited,
        "C": f"{limited}; joining two into a full day counts as one more",
    }[policy.family]
    schedule = "" if policy.exact_schedule else " It comes from a quick heuristic."
    cases = "chosen exactly" if policy.exact_cases else "booked by score where they first fit"
    return f"{freedom}.{schedule} Cases are {cases}."


def _described(scenario: Scenario) -> str:
    """The scenario's own description, then its settings in words."""

    def listed(value: object) -> str:
        pairs = value.items() if isinstance(value, dict) else [("", value)]
        return ", ".join(f"{key} {number:g}".strip() for key, number in pairs)

    s = scenario
    parts = [
        *([f"arrivals multiplied by {listed(s.demand)}"] if s.demand != 1 else []),
        *(f"{b.cases} more {b.discipline} cases, {b.days_late} days overdue" for b in s.backlog),
        *(f"room {room} opened" for room in s.open_rooms),
        *(f"room {room} closed" for room in s.close_rooms),
        *([f"class weights {listed(s.weights)}"] if s.weights else []),
        *(
            words.format(listed(value))
            for words, value in (
                ("spread of durations {}", s.spread),
                ("minutes of slack {}", s.slack_minutes),
                ("cancellation past {} minutes of overtime", s.overtime_limit_minutes),
                ("risk of overrun at most {}", s.max_overrun_risk),
            )
            if value is not None
        ),
        *([f"the theatre's {' and '.join(s.theatre)} changed"] if s.theatre else []),
    ]
    settings = "; ".join(parts) or "the theatre and its list as they are"
    if s.description:
        return f"{s.description.removesuffix('.')} ({settings})."
    return f"{capital(settings)}."
