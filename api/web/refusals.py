"""Every error as the client gets it: a status, a kind, and faults that name the form's fields."""

import sys
import traceback
from dataclasses import asdict
from typing import Any, Literal
from urllib.parse import quote

from starlette.responses import Response

from planner.errors import Fault, InputError, NoScheduleError, OutOfTimeError, PlannerError
from planner.wording import Option, worded

Kind = Literal[
    "bad-input",
    "no-schedule",
    "out-of-time",
    "unauthorized",
    "forbidden",
    "not-found",
    "name-taken",
    "stale",
    "too-large",
    "busy",
    "unavailable",
    "internal",
]

#: A list with a wrong column has a fault in every row, and the first few say it all.
MAX_FAULTS = 100


class RefusalError(PlannerError):
    """What only HTTP can get wrong."""

    def __init__(self, status: int, kind: Kind, cause: str, remedy: str = "") -> None:
        super().__init__(status, kind, cause, remedy)
        self.status, self.kind, self.fault = status, kind, Fault(cause, remedy)

    def __str__(self) -> str:
        return str(self.fault)


def unexpected(error: BaseException) -> RefusalError:
    """Log where it happened. The error's own text may quote a patient's row, so it is left out."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    print(f"Internal error, {type(error).__name__}:\n{frames}", end="", file=sys.stderr, flush=True)
    return RefusalError(500, "internal", "The server has failed", "Its log says where")


def classified(error: PlannerError) -> tuple[int, Kind]:
    from planner.store.bookings import StaleRevisionError, UnknownHospitalError
    from planner.store.campaigns import NameTakenError, UnknownCampaignError
    from planner.store.engine import DatabaseDownError

    if isinstance(error, RefusalError):
        return error.status, error.kind
    known: dict[type[PlannerError], tuple[int, Kind]] = {
        UnknownCampaignError: (404, "not-found"),
        UnknownHospitalError: (404, "not-found"),
        StaleRevisionError: (409, "stale"),
        NameTakenError: (409, "name-taken"),
        InputError: (422, "bad-input"),
        NoScheduleError: (422, "no-schedule"),
        OutOfTimeError: (422, "out-of-time"),
        DatabaseDownError: (503, "unavailable"),
    }
    return next((known[kind] for kind in type(error).__mro__ if kind in known), (500, "internal"))


def faults_of(error: PlannerError) -> tuple[Fault, ...]:
    if isinstance(error, InputError):
        return error.faults
    if isinstance(error, NoScheduleError) and error.conflict:
        return tuple(
            Fault(rule, setting=rule.code, case_id=rule.case_id) for rule in error.conflict
        )
    return (error.fault if isinstance(error, RefusalError) else Fault(str(error)),)


def _as_field(option: Option) -> str:
    return "=".join(filter(None, option.as_field()))


def fault_record(fault: Fault) -> dict[str, Any]:
    return asdict(fault) | {"remedy": worded(fault.remedy, _as_field)}


def error_record(error: PlannerError) -> dict[str, Any]:
    faults = faults_of(error)
    shown = faults[:MAX_FAULTS]
    return {
        "error": classified(error)[1],
        "message": worded(
            str(InputError(*shown) if isinstance(error, InputError) else error), _as_field
        ),
        "faults": list(map(fault_record, shown)),
        "total_faults": len(faults),
    }


def warn(response: Response, warning: str) -> None:
    """For an answer that has no body. A header holds only ASCII, so the rest is percent-encoded."""
    if warning:
        response.headers["Theatre-Warning"] = quote(warning, safe=" ,./:'")
