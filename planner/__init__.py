"""Plan a week of elective surgery, and simulate planning policies over a year.

The names here are the package's public interface; its modules are not. The heavy ones are imported
on first use, so that the command line starts without pandas or the solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from planner.errors import (
    BrokenPlanError,
    InputError,
    NoScheduleError,
    OutOfTimeError,
    PlannerError,
    StoppedError,
)
from planner.model.cases import Case, Pin

if TYPE_CHECKING:
    from planner.files.campaign import load_campaign
    from planner.files.lists.waiting_list import load_list
    from planner.files.theatre import load_theatre
    from planner.model.theatre import Theatre
    from planner.planning import plan_week
    from planner.simulation.frames import simulate
    from planner.week.plan import Plan
    from planner.workflows.advice.advice import advise

__all__ = ["BrokenPlanError", "Case", "InputError", "NoScheduleError", "OutOfTimeError", "Pin"]
__all__ += ["Plan", "PlannerError", "StoppedError", "Theatre", "load_campaign", "load_list"]
__all__ += ["advise", "load_theatre", "plan_week", "simulate"]

_HOMES = {
    "Plan": "week.plan",
    "Theatre": "model.theatre",
    "advise": "workflows.advice.advice",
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
