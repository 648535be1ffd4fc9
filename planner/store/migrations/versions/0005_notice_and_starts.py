"""More columns for `weekly_plans`. They are NULL in the weeks that were stored before."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_EARLIER = """operated_on room session_kind discipline sequence case_id duration_minutes priority
    entered_on due_on cancelled"""
_ADDED = {
    "told_on": sa.Date,
    "start": sa.String,
    "surgeon": sa.String,
    "procedure": sa.String,
    "actual_minutes": sa.Double,
}


def upgrade() -> None:
    for name, kind in _ADDED.items():
        op.add_column("bookings", sa.Column(name, kind))
    # PostgreSQL replaces the view, which keeps its grants and any views that are built on it.
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    if is_sqlite:
        op.execute("DROP VIEW weekly_plans")
    op.execute(
        f"""CREATE {"" if is_sqlite else "OR REPLACE"} VIEW weekly_plans AS
        SELECT c.name AS campaign, t.policy, t.objective, t.scenario, t.replication, r.week,
            {", ".join(f"r.{name}" for name in [*_EARLIER.split(), *_ADDED])}
        FROM campaigns c CROSS JOIN trajectories t CROSS JOIN bookings r
        WHERE t.campaign_id = c.id AND r.trajectory_id = t.id"""
    )
