"""Plan a week of elective surgery, and simulate planning policies over a year.

The names here are the package's public interface; its modules are not. Each is imported on first
use, so that the command line starts without pandas or the solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planner.errors import InputError, NoScheduleError, PlannerError
    from planner.files.campaign import load_campaign
    from planner.files.lists.waiting_list import load_list
    from planner.files.theatre import load_theatre
    from planner.model.cases import Case, Pin
    from planner.planning import plan_week
    from planner.simulation.frames import simulate
    from planner.week.plan import Plan

__all__ = [
    "Case",
    "InputError",
    "NoScheduleError",
    "Pin",
    "Plan",
    "PlannerError",
    "load_campaign",
    "load_list",
    "load_theatre",
    "plan_week",
    "simulate",
]

_HOMES = {
    "Case": "model.cases",
    "InputError": "errors",
    "NoScheduleError": "errors",
    "Pin": "model.cases",
    "Plan": "week.plan",
    "PlannerError": "errors",
    "load_campaign": "files.campaign",
    "load_list": "files.lists.waiting_list",
    "load_theatre": "files.theatre",
    "plan_week": "planning",
    "simulate": "simulation.frames",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'planner' has no attribute {name!r}")
    return getattr(import_module(f"planner.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
