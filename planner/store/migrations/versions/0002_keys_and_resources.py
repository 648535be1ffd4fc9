"""Foreign keys that delete a campaign whole, and the view `weekly_resources`."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_WEEK_PARTS = "bookings", "sessions", "indicators", "lists", "loads"


def upgrade() -> None:
    op.add_column("campaigns", sa.Column("carried_on_from", sa.String))
    op.add_column("trajectories", sa.Column("error_kind", sa.String))
    op.execute(
        """UPDATE trajectories SET error_kind = 'no-schedule'
        WHERE error LIKE '%No plan meets these rules together%'"""
    )
    # Rows that a deletion by hand left behind. No view showed them, and no key would accept them.
    op.execute("DELETE FROM trajectories WHERE campaign_id NOT IN (SELECT id FROM campaigns)")
    for table in _WEEK_PARTS:
        parent = f"SELECT 1 FROM trajectories t WHERE t.id = {table}.trajectory_id"
        op.execute(f"DELETE FROM {table} WHERE NOT EXISTS ({parent})")
    if op.get_bind().dialect.name == "sqlite":
        _foreign_keys_on_sqlite()
        _resources()
        _triggers()
    else:
        _foreign_keys()
        _resources()


def _resources() -> None:
    key: dict[str, Any] = {"trajectory_id": sa.Integer, "week": sa.Integer, "position": sa.Integer}
    own: dict[str, Any] = {
        "kind": sa.String,
        "name": sa.String,
        "cases": sa.Integer,
        "minutes": sa.Double,
    }
    own |= {"used": sa.Integer, "available": sa.Integer}
    op.create_table(
        "resources",
        *(sa.Column(name, kind, nullable=False) for name, kind in (key | own).items()),
        sa.PrimaryKeyConstraint(*key),
        sa.ForeignKeyConstraint(["trajectory_id"], ["trajectories.id"], ondelete="CASCADE"),
    )
    op.execute(
        f"""CREATE VIEW weekly_resources AS
        SELECT c.name AS campaign, t.policy, t.objective, t.scenario, t.replication, r.week,
            {", ".join(f"r.{name}" for name in own)}
        FROM campaigns c CROSS JOIN trajectories t CROSS JOIN resources r
        WHERE t.campaign_id = c.id AND r.trajectory_id = t.id"""
    )


def _foreign_keys() -> None:
    # PostgreSQL's name for the key of schema 0001. SQLite gave it none.
    named = {"fk": "%(table_name)s_%(column_0_name)s_fkey"}
    with op.batch_alter_table("trajectories", naming_convention=named) as change:
        key = "trajectories_campaign_id_fkey"
        change.drop_constraint(key, type_="foreignkey")
        change.create_foreign_key(key, "campaigns", ["campaign_id"], ["id"], ondelete="CASCADE")
    for table in _WEEK_PARTS:
        with op.batch_alter_table(table) as change:
            key, column = f"{table}_trajectory_id_fkey", ["trajectory_id"]
            change.create_foreign_key(key, "trajectories", column, ["id"], ondelete="CASCADE")


def _foreign_keys_on_sqlite() -> None:
    """SQLite adds a key by copying the table, which it refuses while any view exists over it."""
    db = op.get_bind()
    listed = "SELECT type, name, sql FROM sqlite_master WHERE type IN ('view', 'trigger')"
    kept = db.exec_driver_sql(f"{listed} ORDER BY type DESC").all()
    for kind, name, _ in reversed(kept):
        db.exec_driver_sql(f"DROP {kind} {db.dialect.identifier_preparer.quote_identifier(name)}")
    _foreign_keys()
    for *_, definition in kept:
        db.exec_driver_sql(definition)


def _triggers() -> None:
    """Most SQLite clients leave foreign keys switched off. Triggers work in all of them."""
    op.execute(
        """CREATE TRIGGER campaign_deleted AFTER DELETE ON campaigns
        BEGIN DELETE FROM trajectories WHERE campaign_id = OLD.id; END"""
    )
    tables = *_WEEK_PARTS, "resources"
    parts = " ".join(f"DELETE FROM {table} WHERE trajectory_id = OLD.id;" for table in tables)
    op.execute(f"CREATE TRIGGER trajectory_deleted AFTER DELETE ON trajectories BEGIN {parts} END")
