"""Store one week: all its rows or none, and only for the holder of the token.

A week is solved in a few hundredths of a second, so its rows go in bulk, past the ORM.
"""

import json
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import Column, Engine, Table
from sqlalchemy.dialects import postgresql

from planner.simulation.rows import ListRow
from planner.simulation.step import WeekResult
from planner.store.engine import execute, is_sqlite, transaction
from planner.store.jobs import Claim
from planner.store.tables import VIEWS

_ADVANCE = """
    UPDATE trajectories SET weeks_done = :week, checkpoint = :checkpoint,
        solve_seconds = solve_seconds + :seconds, lease_until = {now} + :lease,
        state = CASE WHEN :last THEN 'done' ELSE state END,
        token = CASE WHEN :last THEN NULL ELSE token END,
        error = CASE WHEN :last THEN NULL ELSE error END,
        finished_at = CASE WHEN :last THEN {now} END
    WHERE id = :id AND token = :token AND weeks_done = :week - 1 RETURNING id"""


def store_week(
    engine: Engine,
    held: Claim,
    result: WeekResult,
    checkpoint: dict[str, Any],
    seconds: float,
    at_start: Sequence[ListRow] = (),
) -> bool:
    """False, with nothing stored, if the claim is void or this is not the job's next week.

    `seconds` is what the week took to simulate. `at_start` is week 0, which comes with week 1.
    The last week also ends the job.
    """
    rows: dict[str, Sequence[tuple[Any, ...]]] = {
        "bookings": result.bookings(),
        "sessions": result.sessions(),
        "indicators": [result.indicators],
        "lists": [*at_start, *result.lists],
        "loads": result.loads,
        "resources": result.resources,
    }
    # Through JSON, both databases get the same plain values: no numpy integer, NaN or infinity.
    as_json = partial(to_json, inf_nan_mode="null", fallback=lambda number: number.item())
    parts = {table: as_json(list(map(tuple, own))).decode() for table, own in rows.items()}
    values = {
        "id": held.job.id,
        "token": held.token,
        "lease": held.lease_seconds,
        "week": result.week,
        "last": result.week == held.job.weeks,
        "checkpoint": json.dumps(checkpoint, separators=(",", ":")),
        "seconds": seconds,
    }
    if not is_sqlite(engine):
        return bool(execute(engine, _one_statement(), **values, **parts))
    numbered = {
        table: [(held.job.id, position, *row) for position, row in enumerate(from_json(part), 1)]
        for table, part in parts.items()
    }
    # A week that a power cut takes is solved again.
    with transaction(engine, durable=False) as db:
        if not execute(db, _ADVANCE, **values):
            return False
        for table in VIEWS.values():
            if part := numbered[table.name]:
                marks = ", ".join("?" * len(table.columns))
                db.exec_driver_sql(f"{_insert(table)} VALUES ({marks})", part)
    return True


def operated(engine: Engine, trajectory_id: int) -> list[str]:
    """The ids that have left the trajectory's list so far."""
    sql = "SELECT case_id FROM bookings WHERE trajectory_id = :id AND NOT cancelled"
    return [row.case_id for row in execute(engine, sql, id=trajectory_id)]


@cache
def _one_statement() -> str:
    """PostgreSQL's week is one round trip, so no lock is ever held while it waits for a worker.

    Only the last week waits for the disk, which makes the earlier ones durable too. If the server
    crashes before that, the checkpoint goes back with the weeks, and they are solved again.
    """
    dialect = postgresql.dialect()  # type: ignore[no-untyped-call]
    steps = [f"held AS ({_ADVANCE})"]
    for table in VIEWS.values():
        fields = ", ".join(
            f"CAST(item ->> {index} AS {column.type.compile(dialect)})"
            for index, column in enumerate(_fields(table))
        )
        steps.append(
            f"""new_{table.name} AS ({_insert(table)} SELECT held.id, number, {fields} FROM held,
            jsonb_array_elements(CAST(:{table.name} AS jsonb)) WITH ORDINALITY r(item, number))"""
        )
    hurry = "CASE WHEN NOT :last THEN set_config('synchronous_commit', 'off', true) END"
    return f"WITH {', '.join(steps)} SELECT {hurry} FROM held"


def _fields(table: Table) -> list[Column[Any]]:
    """The columns that the simulation's rows fill, in their order."""
    return [column for column in table.columns if column.name not in ("trajectory_id", "position")]


@cache
def _insert(table: Table) -> str:
    names = ", ".join(column.name for column in _fields(table))
    return f"INSERT INTO {table.name} (trajectory_id, position, {names})"
