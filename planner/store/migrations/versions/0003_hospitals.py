"""Hospitals, their revisions, and the view of their current bookings."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "hospitals",
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
    )
    op.create_table(
        "hospital_revisions",
        _hospital(),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("made_from", sa.Integer),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    texts = ("room", "session_kind", "discipline", "start", "priority", "state")
    op.create_table(
        "appointments",
        _hospital(),
        sa.Column("case_id", sa.String, primary_key=True),
        *(sa.Column(name, sa.String, nullable=False) for name in texts),
        *(sa.Column(name, sa.Date, nullable=False) for name in ("operated_on", "due_on")),
        sa.Column("duration_minutes", sa.Double, nullable=False),
        sa.Column("surgeon", sa.String),
    )
    op.execute(
        """CREATE VIEW booked_cases AS
        SELECT a.hospital, h.revision, a.operated_on, a.room, a.session_kind, a.discipline, a.start,
            a.case_id, a.duration_minutes, a.priority, a.due_on, a.surgeon, a.state
        FROM hospitals h JOIN appointments a ON a.hospital = h.name"""
    )


def _hospital() -> sa.Column[str]:
    key = sa.ForeignKey("hospitals.name", ondelete="CASCADE")
    return sa.Column("hospital", sa.String, key, primary_key=True)
