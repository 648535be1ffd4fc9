"""Store one week: all its rows or none, and only for the holder of the token.

A week is solved in a few hundredths of a second, so its rows go in bulk, past the ORM.
"""

import json
import re
from collections.abc import Sequence
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import Engine

from planner.simulation.rows import ListRow
from planner.simulation.step import WeekResult
from planner.store.engine import execute, is_sqlite, transaction
from planner.store.jobs import Claim

_ADVANCE = """
    UPDATE trajectories SET weeks_done = :week, checkpoint = :checkpoint,
        solve_seconds = solve_seconds + :seconds, lease_until = {now} + :lease,
        state = CASE WHEN :last THEN 'done' ELSE state END,
        token = CASE WHEN :last THEN NULL ELSE token END,
        error = CASE WHEN :last THEN NULL ELSE error END,
        finished_at = CASE WHEN :last THEN {now} END
    WHERE id = :id AND token = :token AND weeks_done = :week - 1 RETURNING id"""
# PostgreSQL's week is one round trip, so no lock is ever held while it waits for a worker.
# The function, which migration 0004 defines, advances the trajectory as above and adds the rows.
_STORE_WEEK = """
    SELECT store_week(:id, :token, :lease, :week, :last, :checkpoint, :seconds,
        :bookings, :sessions, :indicators, :lists, :loads, :resources)"""
_NEEDS_NO_QUOTES = re.compile(r"[\w-]+")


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
    parts = {table: _table_rows(held.job.id, part) for table, part in rows.items()}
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
        arrays = {table: _array_text(part) if part else None for table, part in parts.items()}
        return bool(execute(engine, _STORE_WEEK, **values, **arrays)[0][0])
    # A week that a power cut takes is solved again.
    with transaction(engine, durable=False) as db:
        if not execute(db, _ADVANCE, **values):
            return False
        for table, part in parts.items():
            if part:
                marks = ", ".join("?" * len(part[0]))
                db.exec_driver_sql(f"INSERT INTO {table} VALUES ({marks})", part)
    return True


def operated(engine: Engine, trajectory_id: int) -> list[str]:
    """The ids that have left the trajectory's list so far."""
    sql = "SELECT case_id FROM bookings WHERE trajectory_id = :id AND NOT cancelled"
    return [row.case_id for row in execute(engine, sql, id=trajectory_id)]


def _table_rows(trajectory_id: int, rows: Sequence[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """The simulation's rows with their keys, in the order of their table's columns."""
    # Through JSON, both databases get the same plain values: no numpy integer, NaN or infinity.
    text = to_json(list(map(tuple, rows)), inf_nan_mode="null", fallback=lambda n: n.item())
    return [
        (trajectory_id, week, position, *fields)
        for position, (week, *fields) in enumerate(from_json(text), 1)
    ]


def _array_text(rows: list[tuple[Any, ...]]) -> str:
    """PostgreSQL's notation for an array of rows, which it reads more quickly than JSON."""
    records = (",".join(map(_field_text, row)) for row in rows)
    return "{" + ",".join(_quoted(f"({record})") for record in records) + "}"


def _field_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str) and not _NEEDS_NO_QUOTES.fullmatch(value):
        return _quoted(value)
    return str(value)


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'
