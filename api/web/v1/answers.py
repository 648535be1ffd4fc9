"""What the API answers, as OpenAPI describes it."""

import datetime as dt
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from api.web.refusals import MAX_FAULTS, Kind
from planner.errors import Fault
from planner.model import schedule
from planner.model.scores import Objective
from planner.store.status import State
from planner.week.plan import Reason, Status

Item = TypeVar("Item")


class Error(BaseModel):
    error: Kind
    message: str = Field(description="The faults as one text.")
    faults: list[Fault] = Field(description=f"The first {MAX_FAULTS}.")
    total_faults: int


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    total: int = Field(description="The items that match, on all pages.")
    limit: int
    offset: int


class Health(BaseModel):
    status: Literal["ok"]
    version: str


class Campaign(BaseModel):
    name: str
    state: State
    weeks_done: int = Field(description="Summed over the trajectories.")
    weeks_total: int
    trajectories: dict[State, int] = Field(description="How many are in each state.")
    setback: str | None = Field(description="Why a queued trajectory has to wait or try again.")
    weeks: int = Field(description="Of each trajectory.")
    seed: int
    input_hash: str
    planner_version: str
    solver_version: str
    created_at: dt.datetime


class CampaignInFull(Campaign):
    policies: list[str]
    objectives: list[Objective]
    scenarios: list[str]
    replications: int
    notes: list[str] = Field(description="What was assumed or left out when it was read.")


class Report(BaseModel):
    campaign: str
    complete: bool
    cautions: list[str]
    findings: list[str]
    performance: list[dict[str, Any]] = Field(description="Weekly means, a row for each policy.")


class Case(BaseModel):
    case_id: str
    procedure: str | None
    duration_minutes: float
    priority: str
    entered_on: dt.date
    due_on: dt.date
    kept: dict[str, str] = Field({}, description="The columns named by `keep`.")


class Booking(Case):
    start: str = Field(description="HH:MM.")
    days_late: int


class LeftWaiting(Case):
    discipline: str
    reason: Reason
    overdue: bool


class Session(BaseModel):
    date: dt.date
    room: str
    kind: schedule.Kind
    discipline: str
    capacity_minutes: int
    booked_minutes: int
    overrun_risk: float | None
    cases: list[Booking]


class Column(BaseModel):
    field: str
    column: str | None
    how: str


class Reading(BaseModel):
    cases: int
    columns: list[Column]
    dropped: list[str] = Field(description="The headings that were not read.")
    warnings: list[Fault]
    skipped: list[Fault]


class Plan(BaseModel):
    week: dt.date
    policy: str
    objective: Objective
    options: dict[str, Any] = Field(description="The other options, which a replan inherits.")
    status: Status = Field(description="optimal only when proven.")
    value: float
    bound: float | None
    seconds: float
    distance: int = Field(description="Half-days of the reference that change discipline.")
    sessions: list[Session]
    waiting: list[LeftWaiting]
    changes: list[dict[str, Any]] = Field(description="From the plan given as `replan`.")
    notes: list[str]
    reference: list[dict[str, str]] | None
    next_reference: list[dict[str, str]]
    reading: Reading
