"""How a week is to be planned. The command line, the web and `plan_week` all take these."""

from collections.abc import Callable
from typing import Literal

from pydantic import field_validator

from planner.limits import LOWEST_RISK_LIMIT, MAX_BOOKED_WEEKS, USUAL_BOOKED_WEEKS
from planner.model.plugins import Unpackaged
from planner.model.scores import Objective
from planner.settings import Date, Settings, option

Order = Literal["most-pressing", "earliest-due", "longest-first", "shortest-first"]


class Options(Settings):
    """Every plan is saved with its options."""

    policy: str | None = option(
        "Such as ree-1-1, or an installed policy. By default F_E with a schedule, else UEE."
    )
    objective: Objective | None = option(
        "urgent-first takes due cases by class, f2 the nearest due dates, f1 weighted waits. "
        "By default the theatre's, or f2."
    )
    today: Date | None = option(
        "The first day that has not passed. After Monday it needs a replan."
    )
    order: Order = option("The order of cases within a session.", "most-pressing")
    spread: float | None = option(
        "Durations' deviation over their mean, where not stated, such as 0.2.", ge=0, le=3
    )
    max_overrun_risk: float | None = option(
        "The highest chance that a session overruns, such as 0.1.", ge=LOWEST_RISK_LIMIT, le=1
    )
    time_limit: float = option("Seconds for the solve.", 60, ge=0, allow_inf_nan=True)
    gap: float | None = option(
        "With surgeons, equipment or beds: stop this near the bound, such as 0.01.", ge=0, le=1
    )
    formulation: Literal["fast", "printed"] = option("printed is the paper's slow model.", "fast")

    @field_validator("policy", "objective", mode="wrap")
    @classmethod
    def _with_its_function(cls, given: object, as_text: Callable[[object], object]) -> object:
        return given if isinstance(given, Unpackaged) else as_text(given)


class BookOptions(Settings):
    """How the coming weeks are to be booked from an export."""

    week: Date | None = option("The Monday of the first week. Earlier bookings count as done.")
    weeks: int = option("How many weeks to book.", USUAL_BOOKED_WEEKS, ge=1, le=MAX_BOOKED_WEEKS)
    today: Date | None = option("In midweek, the first day that may still change.")
    told_until: Date | None = option("First mark the stored bookings up to this day as told.")
    rebook: tuple[str, ...] = option("A case whose day passed without an operation.", ())
    keep: tuple[str, ...] = option("Another column of the list to show. It is not stored.", ())
    yes: bool = option("Go on even if the list lacks most of the stored one.", False)
