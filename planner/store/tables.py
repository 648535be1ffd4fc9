"""The tables. Users read the views, which the migrations define over them.

Times are seconds since 1970 on the database's clock.
"""

import datetime as dt

from sqlalchemy import BigInteger, Double, Index, Text, UniqueConstraint
from sqlmodel import Field, SQLModel


class StoreRecord(SQLModel, table=True):
    """One row. Its random key is part of what tells this database from any other."""

    __tablename__ = "store"

    key: str = Field(primary_key=True)


class CampaignRecord(SQLModel, table=True):
    """`settings` is the whole campaign as JSON, theatre and list included.

    `carried_on_from` has the versions that started it, if a later release took it over.
    """

    __tablename__ = "campaigns"

    id: int | None = Field(default=None, primary_key=True)
    name: str = Field(unique=True)
    weeks: int
    seed: int = Field(sa_type=BigInteger)
    input_hash: str
    planner_version: str
    solver_version: str
    created_at: float = Field(sa_type=Double)
    settings: str = Field(sa_type=Text)
    carried_on_from: str | None = None


class TrajectoryRecord(SQLModel, table=True):
    """A job. Whoever holds `token` may store its next week. The lowest `turn` goes first.

    `published_at` is when its message was last known to be in the broker. `error_kind` is
    `no-schedule` if the last attempt ended because no plan could meet the rules.
    """

    __tablename__ = "trajectories"
    __table_args__ = (
        UniqueConstraint("campaign_id", "policy", "objective", "scenario", "replication"),
        Index("trajectories_by_turn", "state", "turn"),
        Index("trajectories_by_message", "state", "published_at"),
    )

    id: int | None = Field(default=None, primary_key=True)
    campaign_id: int = Field(foreign_key="campaigns.id", ondelete="CASCADE")
    policy: str
    objective: str
    scenario: str
    replication: int
    turn: int = Field(sa_type=BigInteger)
    state: str = "queued"
    weeks_done: int = 0
    attempts: int = 0
    solve_seconds: float = Field(default=0, sa_type=Double)
    token: str | None = None
    worker: str | None = None
    pid: int | None = None
    lease_until: float | None = Field(default=None, sa_type=Double)
    published_at: float | None = Field(default=None, sa_type=Double)
    started_at: float | None = Field(default=None, sa_type=Double)
    finished_at: float | None = Field(default=None, sa_type=Double)
    error: str | None = Field(default=None, sa_type=Text)
    checkpoint: str | None = Field(default=None, sa_type=Text)
    error_kind: str | None = None


class HospitalRecord(SQLModel, table=True):
    """`revision` and `identity` are those of its latest revision."""

    __tablename__ = "hospitals"

    name: str = Field(primary_key=True)
    revision: int
    identity: str


class RevisionRecord(SQLModel, table=True):
    """`content` is the whole hospital as JSON, compressed by zlib."""

    __tablename__ = "hospital_revisions"

    hospital: str = Field(primary_key=True, foreign_key="hospitals.name", ondelete="CASCADE")
    number: int = Field(primary_key=True)
    made_from: int | None
    summary: str = Field(sa_type=Text)
    created_at: float = Field(sa_type=Double)
    content: bytes


class AppointmentRecord(SQLModel, table=True):
    """The latest revision's appointments once more, as rows for the view `booked_cases`."""

    __tablename__ = "appointments"

    hospital: str = Field(primary_key=True, foreign_key="hospitals.name", ondelete="CASCADE")
    operated_on: dt.date
    room: str
    session_kind: str
    discipline: str
    start: str
    case_id: str = Field(primary_key=True)
    duration_minutes: float = Field(sa_type=Double)
    priority: str
    due_on: dt.date
    surgeon: str | None
    state: str


class WeekPart(SQLModel):
    """A row of a stored week. `position` keeps the order in which the simulation gave them.

    On PostgreSQL, triggers do the foreign key's work, at less cost for each stored week.
    """

    trajectory_id: int = Field(primary_key=True, foreign_key="trajectories.id", ondelete="CASCADE")
    week: int = Field(primary_key=True)
    position: int = Field(primary_key=True)


class BookingRecord(WeekPart, table=True):
    __tablename__ = "bookings"
    # The trajectory comes first so that each worker writes to a few pages of its own.
    __table_args__ = (Index("bookings_by_case", "trajectory_id", "case_id"),)

    operated_on: dt.date
    room: str
    session_kind: str
    discipline: str
    sequence: int
    case_id: str
    duration_minutes: float = Field(sa_type=Double)
    priority: str
    entered_on: dt.date
    due_on: dt.date
    cancelled: bool
    told_on: dt.date | None
    start: str | None
    surgeon: str | None
    procedure: str | None
    actual_minutes: float | None = Field(sa_type=Double)


class SessionRecord(WeekPart, table=True):
    __tablename__ = "sessions"

    held_on: dt.date
    room: str
    session_kind: str
    discipline: str


class IndicatorRecord(WeekPart, table=True):
    __tablename__ = "indicators"

    cases: int
    empty_pct: float | None = Field(sa_type=Double)
    empty_no_demand_pct: float | None = Field(sa_type=Double)
    late_cases: int
    weighted_late_cases: float = Field(sa_type=Double)
    mean_lateness: float | None = Field(sa_type=Double)
    max_lateness: int | None
    mean_wait: float | None = Field(sa_type=Double)
    mean_tardiness: float | None = Field(sa_type=Double)
    cpu_seconds: float = Field(sa_type=Double)
    status: str
    value: float = Field(sa_type=Double)
    bound: float | None = Field(sa_type=Double)
    distance: int
    seconds: float = Field(sa_type=Double)
    sessions: int
    overrun_sessions: int
    overtime_minutes: float = Field(sa_type=Double)
    cancelled_cases: int
    released_cases: int


class ListRecord(WeekPart, table=True):
    __tablename__ = "lists"

    discipline: str
    priority: str
    waiting: int
    late: int
    mean_wait: float | None = Field(sa_type=Double)
    mean_slack: float | None = Field(sa_type=Double)


class LoadRecord(WeekPart, table=True):
    __tablename__ = "loads"

    discipline: str
    capacity_minutes: int
    booked_minutes: int
    arrived_cases: int
    arrived_minutes: int


class ResourceRecord(WeekPart, table=True):
    __tablename__ = "resources"

    kind: str
    name: str
    cases: int
    minutes: float = Field(sa_type=Double)
    used: int
    available: int


#: The table behind each view.
VIEWS = {
    "weekly_plans": SQLModel.metadata.tables["bookings"],
    "master_schedules": SQLModel.metadata.tables["sessions"],
    "weekly_indicators": SQLModel.metadata.tables["indicators"],
    "waiting_lists": SQLModel.metadata.tables["lists"],
    "weekly_loads": SQLModel.metadata.tables["loads"],
    "weekly_resources": SQLModel.metadata.tables["resources"],
}
