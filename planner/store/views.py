"""Read the rows of a view, filtered and a page at a time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Engine, false, func, select
from sqlmodel import SQLModel

from planner.errors import Fault, InputError
from planner.simulation.campaign import Trajectory
from planner.store.tables import VIEWS

_CAMPAIGNS = SQLModel.metadata.tables["campaigns"]
_TRAJECTORIES = SQLModel.metadata.tables["trajectories"]


class Page(NamedTuple):
    """`total` counts the rows that match, on all pages."""

    rows: list[dict[str, Any]]
    total: int


def read_view(
    engine: Engine, view: str, where: Mapping[str, Any], *, limit: int = 1000, offset: int = 0
) -> Page:
    """The rows whose columns equal the values in `where`; a value of None matches any.

    They come in the campaign's order, then by week, then as planned. That order is not a column
    of the view, so this reads the tables behind it.
    """
    if view not in VIEWS:
        raise InputError(Fault(f"There is no view {view!r}", f"Choose from {', '.join(VIEWS)}"))
    table = VIEWS[view]
    columns: dict[str, ColumnElement[Any]] = {"campaign": _CAMPAIGNS.c.name}
    columns |= {name: _TRAJECTORIES.c[name] for name in Trajectory._fields}
    columns |= {c.name: c for c in table.c if c.name not in ("trajectory_id", "position")}
    if unknown := sorted(where.keys() - columns.keys()):
        cause = f"{view} has no column {unknown[0]!r}"
        raise InputError(Fault(cause, f"Choose from {', '.join(columns)}"))
    joined = _CAMPAIGNS.join(_TRAJECTORIES).join(table, table.c.trajectory_id == _TRAJECTORIES.c.id)
    matches = [_equal(columns[name], value) for name, value in where.items() if value is not None]
    page = (
        select(*(column.label(name) for name, column in columns.items()))
        .order_by(_TRAJECTORIES.c.id, table.c.week, table.c.position)
        .limit(_clamped(limit))
        .offset(_clamped(offset))
    )
    with engine.connect() as db:
        rows = db.execute(page.select_from(joined).where(*matches)).mappings().all()
        total = db.execute(select(func.count()).select_from(joined).where(*matches)).scalar_one()
    return Page([dict(row) for row in rows], total)


def _equal(column: ColumnElement[Any], value: Any) -> ColumnElement[bool]:
    """What a column cannot hold matches nothing, where the database would raise an error."""
    if isinstance(value, int) and abs(value) >= 2**31:
        return false()
    if isinstance(value, str) and any(c == "\0" or "\ud800" <= c <= "\udfff" for c in value):
        return false()
    return column.in_([value])


def _clamped(count: int) -> int:
    return min(max(count, 0), 2**31 - 1)
