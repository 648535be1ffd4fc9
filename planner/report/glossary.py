"""Policy codes, objectives and scenarios in plain words."""

import pandas as pd

from planner.model.policy import Policy
from planner.report.table import Table
from planner.simulation.campaign import Campaign
from planner.simulation.scenario import Scenario

_OBJECTIVES = {
    "f1": "Cases score the days waited, times the weight of their class.",
    "f2": "Cases score by how near, or how far past, their due date is.",
    "urgent-first": "Patients who are due are booked by class, the most urgent first.",
}


def key(campaign: Campaign) -> Table:
    rows = [
        *(("Policy", code, explained(code)) for code in campaign.policies),
        *(("Objective", name, _OBJECTIVES[name]) for name in campaign.objectives),
        *(("Scenario", name, _described(s)) for name, s in campaign.scenarios.items()),
    ]
    frame = pd.DataFrame(rows, columns=["kind", "name", "meaning"])
    return Table("key", "Policies, objectives and scenarios", frame)


def half_days(count: int) -> str:
    return f"{count} half-day{'' if count == 1 else 's'}"


def explained(code: str) -> str:
    policy = Policy.parse(code)
    every = "each week" if policy.block_weeks == 1 else f"every {policy.block_weeks} weeks"
    limited = f"Up to {half_days(policy.max_distance or 0)} of the schedule may change {every}"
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
    return f"{settings[0].upper()}{settings[1:]}."
