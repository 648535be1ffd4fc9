"""The first schema: campaigns, their jobs, the stored weeks and the five views."""

import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    store = op.create_table("store", sa.Column("key", sa.String, primary_key=True))
    op.bulk_insert(store, [{"key": secrets.token_hex(6)}])
    _jobs()
    _weeks()
    op.create_index("bookings_by_case", "bookings", ["trajectory_id", "case_id"])


def _jobs() -> None:
    op.create_table(
        "campaigns",
        sa.Column("id", sa.Integer, primary_key=True),
        *_required(sa.String, "name"),
        *_required(sa.Integer, "weeks"),
        *_required(sa.BigInteger, "seed"),
        *_required(sa.String, "input_hash", "planner_version", "solver_version"),
        *_required(sa.Double, "created_at"),
        *_required(sa.Text, "settings"),
        sa.UniqueConstraint("name"),
    )
    op.create_table(
        "trajectories",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("campaign_id", sa.Integer, sa.ForeignKey("campaigns.id"), nullable=False),
        *_required(sa.String, "policy", "objective", "scenario"),
        *_required(sa.Integer, "replication"),
        *_required(sa.BigInteger, "turn"),
        *_required(sa.String, "state"),
        *_required(sa.Integer, "weeks_done", "attempts"),
        *_required(sa.Double, "solve_seconds"),
        *_optional(sa.String, "token", "worker"),
        *_optional(sa.Integer, "pid"),
        *_optional(sa.Double, "lease_until", "published_at", "started_at", "finished_at"),
        *_optional(sa.Text, "error", "checkpoint"),
        sa.UniqueConstraint("campaign_id", "policy", "objective", "scenario", "replication"),
    )
    op.create_index("trajectories_by_turn", "trajectories", ["state", "turn"])
    op.create_index("trajectories_by_message", "trajectories", ["state", "published_at"])


def _weeks() -> None:
    _week_part(
        "bookings",
        "weekly_plans",
        *_required(sa.Date, "operated_on"),
        *_required(sa.String, "room", "session_kind", "discipline"),
        *_required(sa.Integer, "sequence"),
        *_required(sa.String, "case_id"),
        *_required(sa.Double, "duration_minutes"),
        *_required(sa.String, "priority"),
        *_required(sa.Date, "entered_on", "due_on"),
        *_required(sa.Boolean, "cancelled"),
    )
    _week_part(
        "sessions",
        "master_schedules",
        *_required(sa.Date, "held_on"),
        *_required(sa.String, "room", "session_kind", "discipline"),
    )
    _week_part(
        "indicators",
        "weekly_indicators",
        *_required(sa.Integer, "cases"),
        *_optional(sa.Double, "empty_pct", "empty_no_demand_pct"),
        *_required(sa.Integer, "late_cases"),
        *_required(sa.Double, "weighted_late_cases"),
        *_optional(sa.Double, "mean_lateness"),
        *_optional(sa.Integer, "max_lateness"),
        *_optional(sa.Double, "mean_wait", "mean_tardiness"),
        *_required(sa.Double, "cpu_seconds"),
        *_required(sa.String, "status"),
        *_required(sa.Double, "value"),
        *_optional(sa.Double, "bound"),
        *_required(sa.Integer, "distance"),
        *_required(sa.Double, "seconds"),
        *_required(sa.Integer, "sessions", "overrun_sessions"),
        *_required(sa.Double, "overtime_minutes"),
        *_required(sa.Integer, "cancelled_cases", "released_cases"),
    )
    _week_part(
        "lists",
        "waiting_lists",
        *_required(sa.String, "discipline", "priority"),
        *_required(sa.Integer, "waiting", "late"),
        *_optional(sa.Double, "mean_wait", "mean_slack"),
    )
    _week_part(
        "loads",
        "weekly_loads",
        *_required(sa.String, "discipline"),
        *_required(sa.Integer, "capacity_minutes", "booked_minutes"),
        *_required(sa.Integer, "arrived_cases", "arrived_minutes"),
    )


def _week_part(table: str, view: str, *columns: sa.Column[Any]) -> None:
    key = "trajectory_id", "week", "position"
    op.create_table(table, *_required(sa.Integer, *key), *columns, sa.PrimaryKeyConstraint(*key))
    op.execute(
        f"""CREATE VIEW {view} AS
        SELECT c.name AS campaign, t.policy, t.objective, t.scenario, t.replication, r.week,
            {", ".join(f"r.{column.name}" for column in columns)}
        FROM campaigns c CROSS JOIN trajectories t CROSS JOIN {table} r
        WHERE t.campaign_id = c.id AND r.trajectory_id = t.id"""
        # SQLite keeps the order of a CROSS JOIN, and so uses the indexes without statistics.
    )


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]
