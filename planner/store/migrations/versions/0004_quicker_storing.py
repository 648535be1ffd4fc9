"""Each hospital's identity as a column, and on PostgreSQL a cheaper way to store a week.

A foreign key runs a query for every new row. The triggers that replace the weeks' keys do not,
while `store_week` holds the trajectory. A function outlasts the restore of an older dump, so each
is replaced if it exists.
"""

import json
import zlib

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_WEEK_PARTS = "bookings", "sessions", "indicators", "lists", "loads", "resources"


def upgrade() -> None:
    _identities()
    if op.get_bind().dialect.name == "sqlite":
        return
    for table in _WEEK_PARTS:
        op.drop_constraint(f"{table}_trajectory_id_fkey", table, type_="foreignkey")
    _weeks_need_their_trajectory()
    _weeks_go_with_their_trajectory()
    _store_week()


def _identities() -> None:
    column = sa.Column("identity", sa.String, nullable=False, server_default="original")
    op.add_column("hospitals", column)
    db = op.get_bind()
    latest = """SELECT h.name, r.content FROM hospitals h JOIN hospital_revisions r
        ON r.hospital = h.name AND r.number = h.revision"""
    update = sa.text("UPDATE hospitals SET identity = :identity WHERE name = :name")
    for name, content in db.execute(sa.text(latest)).all():
        if identity := json.loads(zlib.decompress(content)).get("identity"):
            db.execute(update, {"name": name, "identity": identity})


def _weeks_need_their_trajectory() -> None:
    """The lock keeps the trajectory until the new rows are committed, as a key's does."""
    _function(
        "require_trajectory() RETURNS trigger",
        """PERFORM FROM trajectories WHERE id = NEW.trajectory_id FOR KEY SHARE;
        IF NOT FOUND THEN
            RAISE foreign_key_violation USING MESSAGE = 'A week needs its trajectory';
        END IF;
        RETURN NULL;""",
    )
    for table in _WEEK_PARTS:
        op.execute(
            f"""CREATE TRIGGER week_written AFTER INSERT OR UPDATE OF trajectory_id ON {table}
            FOR EACH ROW WHEN (current_setting('theatre.held', true) IS DISTINCT FROM 'on')
            EXECUTE FUNCTION require_trajectory()"""
        )
    _function(
        "refuse_new_id() RETURNS trigger",
        "RAISE foreign_key_violation USING MESSAGE = 'A trajectory keeps its id';",
    )
    op.execute(
        """CREATE TRIGGER id_changed AFTER UPDATE OF id ON trajectories
        FOR EACH ROW WHEN (OLD.id <> NEW.id) EXECUTE FUNCTION refuse_new_id()"""
    )


def _weeks_go_with_their_trajectory() -> None:
    """A delete first waits for the trajectory's row, so it also sees a week that was under way."""
    tables = ", ".join(f"'{table}'" for table in _WEEK_PARTS)
    _function(
        "delete_weeks() RETURNS trigger",
        f"""DECLARE part text;
        BEGIN
            FOREACH part IN ARRAY ARRAY[{tables}] LOOP
                part := quote_ident(TG_TABLE_SCHEMA) || '.' || part;
                IF TG_OP = 'TRUNCATE' THEN
                    EXECUTE 'DELETE FROM ' || part;
                ELSE
                    EXECUTE 'DELETE FROM ' || part || ' WHERE trajectory_id = $1' USING OLD.id;
                END IF;
            END LOOP;
        END;
        RETURN OLD;""",
    )
    op.execute(
        """CREATE TRIGGER trajectory_deleted BEFORE DELETE ON trajectories
        FOR EACH ROW EXECUTE FUNCTION delete_weeks()"""
    )
    op.execute(
        """CREATE TRIGGER trajectories_emptied AFTER TRUNCATE ON trajectories
        FOR EACH STATEMENT EXECUTE FUNCTION delete_weeks()"""
    )


def _store_week() -> None:
    """A session keeps a function's plans, also behind a pooler. It has only its caller's rights.

    A table's argument is the text of an array of its rows, or NULL if there are none.

    Only the last week waits for the disk, which makes the earlier ones durable too. If the server
    crashes before that, the checkpoint goes back with the weeks, and they are solved again.
    """
    parts = ", ".join(f"new_{table} text" for table in _WEEK_PARTS)
    inserts = "\n".join(
        f"""IF new_{table} IS NOT NULL THEN
            INSERT INTO {table} SELECT * FROM unnest(CAST(new_{table} AS {table}[]));
        END IF;"""
        for table in _WEEK_PARTS
    )
    _function(
        f"""store_week(
            held_id integer, held_token text, lease float8, new_week integer, is_last boolean,
            new_checkpoint text, seconds float8, {parts}
        ) RETURNS boolean""",
        f"""UPDATE trajectories SET weeks_done = new_week, checkpoint = new_checkpoint,
            solve_seconds = solve_seconds + seconds,
            lease_until = date_part('epoch', statement_timestamp()) + lease,
            state = CASE WHEN is_last THEN 'done' ELSE state END,
            token = CASE WHEN is_last THEN NULL ELSE token END,
            error = CASE WHEN is_last THEN NULL ELSE error END,
            finished_at = CASE WHEN is_last THEN date_part('epoch', statement_timestamp()) END
        WHERE id = held_id AND token = held_token AND weeks_done = new_week - 1;
        IF NOT FOUND THEN
            RETURN false;
        END IF;
        PERFORM set_config('theatre.held', 'on', true),
            CASE WHEN NOT is_last THEN set_config('synchronous_commit', 'off', true) END;
        {inserts}
        RETURN true;""",
    )


def _function(heading: str, body: str) -> None:
    op.execute(f"CREATE OR REPLACE FUNCTION {heading} LANGUAGE plpgsql AS $$ BEGIN {body} END $$")
