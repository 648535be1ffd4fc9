"""What a simulated week leaves behind. The fields are the columns of the SQL views."""

import datetime as dt
from typing import NamedTuple

from planner.model.schedule import Kind
from planner.week.plan import Status


class BookingRow(NamedTuple):
    """`weekly_plans`. `sequence` counts from 1. A cancelled case is booked again later.

    It has no `actual_minutes`. Weeks that were stored before release 0.3 lack the last five fields.
    """

    week: int
    operated_on: dt.date
    room: str
    session_kind: Kind
    discipline: str
    sequence: int
    case_id: str
    duration_minutes: float
    priority: str
    entered_on: dt.date
    due_on: dt.date
    cancelled: bool
    told_on: dt.date | None
    start: str | None
    surgeon: str | None
    procedure: str | None
    actual_minutes: float | None


class SessionRow(NamedTuple):
    """`master_schedules`."""

    week: int
    held_on: dt.date
    room: str
    session_kind: Kind
    discipline: str


class IndicatorRow(NamedTuple):
    """`weekly_indicators`: (i) to (x). Lateness and waits are days, over the cases operated on.

    `released_cases` had a pin or a must-do mark that the week's rules could not honour.
    """

    week: int
    cases: int
    empty_pct: float | None
    empty_no_demand_pct: float | None
    late_cases: int
    weighted_late_cases: float
    mean_lateness: float | None
    max_lateness: int | None
    mean_wait: float | None
    mean_tardiness: float | None
    cpu_seconds: float
    status: Status
    value: float
    bound: float | None
    distance: int
    seconds: float
    sessions: int
    overrun_sessions: int
    overtime_minutes: float
    cancelled_cases: int
    released_cases: int


class ListRow(NamedTuple):
    """`waiting_lists`: one class of one discipline, on the next week's planning day. In days."""

    week: int
    discipline: str
    priority: str
    waiting: int
    late: int
    mean_wait: float | None
    mean_slack: float | None


class LoadRow(NamedTuple):
    """`weekly_loads`: one discipline's session time, bookings and new demand, in minutes.

    Cases count with their turnover, rounded up to whole slots, as they do in a plan.
    """

    week: int
    discipline: str
    capacity_minutes: int
    booked_minutes: int
    arrived_cases: int
    arrived_minutes: int


class ResourceRow(NamedTuple):
    """`weekly_resources`: how much of one surgeon, kind of equipment or ward the week used.

    `used` and `available` are half-days for a surgeon, half-days of one unit for equipment, and
    nights of one bed, Monday to Sunday, for a ward. `cases` and `minutes` are those booked with it.
    """

    week: int
    kind: str
    name: str
    cases: int
    minutes: float
    used: int
    available: int
