"""A theatre small enough to work out by hand: two rooms, Monday and Wednesday mornings."""

import datetime as dt

from planner.model.cases import Case
from planner.model.theatre import Theatre
from planner.simulation.campaign import Campaign
from planner.simulation.step import start, step

LIST_DATE = dt.date(2027, 1, 4)
MONDAY = dt.date(2027, 1, 11)
ALLOWED = {"A": 10, "B": 30}


def theatre(**changes):
    """Each session holds 4 slots of 60 minutes. EYE has room 1 twice, HIP room 2 on Monday."""
    return Theatre.model_validate(
        {
            "name": "Clinic",
            "slot_minutes": 60,
            "days": ["Mon", "Wed"],
            "rooms": ["1", "2"],
            "sessions": {"morning": {"start": "08:00", "minutes": 270, "slack_minutes": 30}},
            "priorities": {
                "A": {"max_wait_days": ALLOWED["A"], "weight": 3},
                "B": {"max_wait_days": ALLOWED["B"], "weight": 1},
            },
            "disciplines": {"EYE": {}, "HIP": {}},
            "schedule": {"1": ["EYE/-", "EYE/-"], "2": ["HIP/-", "-"]},
        }
        | changes
    )


def case(case_id, discipline="EYE", minutes=60, priority="B", waited=0, **more):
    """`waited` is in days, on the list's date."""
    entered_on = LIST_DATE - dt.timedelta(days=waited)
    due_on = entered_on + dt.timedelta(days=ALLOWED[priority])
    return Case(case_id, discipline, minutes, priority, entered_on, due_on, **more)


def busy_list():
    return [
        case(f"{n:02}", "HIP" if n % 3 else "EYE", 60 * (1 + n % 2), "AB"[n % 5 > 0], 2 * n)
        for n in range(18)
    ]


def campaign(**changes):
    usual = {
        "name": "clinic",
        "list_date": LIST_DATE,
        "policies": ["F_H"],
        "objectives": ["f1"],
        "weeks": 4,
        "arrivals": [6, 12],
        "theatre": theatre(),
        "cases": busy_list(),
    }
    return Campaign.model_validate(usual | changes)


def weeks_of(campaign, trajectory=None):
    """Each week's result, and the state after it."""
    trajectory = trajectory or campaign.trajectories()[0]
    state, found = start(campaign, trajectory), []
    for _ in range(campaign.weeks):
        result, state = step(campaign, trajectory, state)
        found.append((result, state))
    return found


def results_of(campaign, trajectory=None):
    return [result for result, _ in weeks_of(campaign, trajectory)]
