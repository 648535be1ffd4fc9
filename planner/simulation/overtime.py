"""A planned session as it turns out, when durations are uncertain."""

from collections.abc import Collection
from typing import NamedTuple

from planner.draws import lognormal
from planner.model.cases import Case
from planner.model.theatre import Theatre
from planner.week.plan import PlannedSession


class AsRun(NamedTuple):
    overtime_minutes: float
    cancelled: tuple[str, ...]


def actual_minutes(theatre: Theatre, case: Case, seed: int, replication: int) -> float:
    """How long the operation takes, whenever and under whichever policy it is done."""
    if not (spread := theatre.spread(case)):
        return case.duration_minutes
    return lognormal(case.duration_minutes, spread, "duration", seed, replication, case.case_id)


def run_session(
    theatre: Theatre,
    planned: PlannedSession,
    limit: int | None,
    seed: int,
    replication: int,
    called_off: Collection[str] = (),
) -> AsRun:
    """Operate back to back, in the planned order, but wait where the plan waits for the afternoon.

    A case is cancelled if, taking its expected time, it would end more than `limit` minutes past
    the session's end. A shorter one after it may still go ahead, and none is ever broken off.
    Those `called_off` are cancelled whatever the time.
    """
    elapsed, cancelled, waits, booked = 0.0, [], {}, 0
    for booking in planned.bookings:
        if (offset := planned.hours.minutes_to(booking.start)) > booked:
            waits[booking.case.case_id] = offset
        booked = offset + theatre.slots(booking.case) * theatre.slot_minutes
    for case in planned.cases:
        start = max(elapsed, waits.get(case.case_id, 0)) + theatre.turnover_minutes
        expected_overtime = start + case.duration_minutes - planned.hours.minutes
        if case.case_id in called_off or (
            limit is not None and round(expected_overtime, 3) > limit
        ):
            cancelled.append(case.case_id)
        else:
            elapsed = start + actual_minutes(theatre, case, seed, replication)
    return AsRun(max(0.0, round(elapsed - planned.hours.minutes, 3)), tuple(cancelled))
