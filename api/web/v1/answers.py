"""What the API answers, as OpenAPI describes it."""

import datetime as dt
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from api.web.refusals import MAX_FAULTS, Kind
from planner.errors import Fault
from planner.model import schedule
from planner.model.scores import Objective
from planner.store.status import State
from planner.week.plan import Status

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


class Advice(BaseModel):
    campaign: str = Field(description="The campaign that tested it.")
    headline: str
    findings: list[str]
    assumptions: list[str]
    recommended: bool = Field(description="Whether the test supports a change.")
    clear_on: dt.date | None = Field(description="When nobody was overdue in nine years of ten.")
    schedule: dict[str, list[str]] = Field(description="The one tested, as in a theatre file.")
    outcomes: list[dict[str, Any]] = Field(description="A row for each choice.")
    hours: list[dict[str, Any]] = Field(description="Needed and held, by discipline.")
    changes: list[dict[str, Any]]
    extra_sessions: list[dict[str, Any]]
    one_fewer: list[dict[str, Any]]
    overdue: list[dict[str, Any]] = Field(description="By date, with a key for each choice.")
    owners: list[dict[str, Any]] = Field([], description="Needed and held, by a rota's owner.")
    weekly_sessions: list[dict[str, Any]] = Field([], description="The rota's new entries.")


class Report(BaseModel):
    campaign: str
    complete: bool
    cautions: list[str]
    packages: dict[str, str] = Field(description="For each installed policy or objective used.")
    findings: list[str]
    performance: list[dict[str, Any]] = Field(description="Weekly means, a row for each policy.")


class Case(BaseModel):
    case_id: str
    procedure: str | None
    duration_minutes: float
    priority: str
    entered_on: dt.date
    due_on: dt.date
    surgeon: str | None = Field(None, description="This and the next need the theatre's tables.")
    equipment: list[str] = []
    ward: str | None = None
    nights: int = 0
    nights_before: int = 0
    icu_nights: int = 0
    kept: dict[str, str] = Field({}, description="The columns named by `keep`.")


class Booking(Case):
    start: str = Field(description="HH:MM.")
    days_late: int | None = Field(description="Null if the list has no dates.")


class LeftWaiting(Case):
    discipline: str
    reason: str
    why: str = Field(description="The reason in full.")
    overdue: bool | None = Field(description="Null if the list has no dates.")


class Session(BaseModel):
    date: dt.date
    room: str
    kind: schedule.Kind
    discipline: str
    capacity_minutes: int
    booked_minutes: int
    operating_minutes: float
    turnover_minutes: float
    rounding_minutes: float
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
    assumptions: list[str] = Field(description="Each value that was guessed, not read.")
    week: dt.date
    policy: str
    objective: Objective
    options: dict[str, Any] = Field(description="The other options, which a replan inherits.")
    status: Status = Field(description="optimal only when proven.")
    value: float
    bound: float | None
    gap: float | None = Field(description="The share of the bound that the value falls short.")
    seconds: float
    distance: int = Field(description="Half-days of the reference that change discipline.")
    classes: list[dict[str, Any]] = Field(description="Cases booked, waiting and due, by class.")
    sessions: list[Session]
    beds: list[dict[str, Any]] = Field(description="Patients and open beds, by ward and night.")
    costliest_resource: dict[str, str] | None
    waiting: list[LeftWaiting]
    changes: list[dict[str, Any]] = Field(description="From the plan given as `replan`.")
    notes: list[str]
    admitted: list[str] = Field(description="In a replan, those who are in hospital already.")
    held_back: list[str] = Field(description="Listed cases that an earlier week has booked.")
    earlier_stays: list[dict[str, Any]] = Field(description="Beds that earlier weeks take.")
    reference: list[dict[str, str]] | None
    next_reference: list[dict[str, str]]
    reading: Reading


class Place(BaseModel):
    date: dt.date
    start: str
    room: str


class Call(BaseModel):
    case_id: str
    was: Place | None
    now: Place | None


class Move(Call):
    change: Literal["booked", "moved", "retimed", "unbooked", "removed"]


class BookedWeek(BaseModel):
    week: dt.date
    sessions: int
    proposed: int
    told: int
    done: int
    booked_minutes: int
    capacity_minutes: int
    kept_minutes: int = Field(description="Free time that is kept for urgent cases.")
    released_on: dt.date | None = Field(
        description="The first day on which an export releases any."
    )


class Hospital(BaseModel):
    hospital: str
    revision: int = Field(description="After a preview, still the one that was stored before.")
    summary: str
    question: str | None = Field(description="Set if the export lacks most of the list.")
    new: list[str]
    gone: list[str]
    changes: list[Move] = Field(description="What this request changed for each patient.")
    to_phone: list[Call] = Field(description="All who were told a date that no longer holds.")
    notes: list[str]
    assumptions: list[str]
    skipped: list[Fault] = Field([], description="The export's rows that were left out as faulty.")
    weeks: list[BookedWeek]


class BookedCase(BaseModel):
    hospital: str
    revision: int
    operated_on: dt.date
    room: str
    session_kind: schedule.Kind
    discipline: str
    start: str
    case_id: str
    duration_minutes: float
    priority: str
    due_on: dt.date
    surgeon: str | None
    state: Literal["proposed", "told", "done"]
