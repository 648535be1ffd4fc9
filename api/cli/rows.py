"""Print rows from the database as a table, JSON or CSV."""

import json
import math
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any

from api.cli.options import Format

# A table takes its column widths from this many rows, so that the rest can stream.
_MEASURED_ROWS = 10_000


def print_rows(names: Sequence[str], rows: Iterable[Sequence[Any]], format: Format) -> None:
    if format == "csv":
        from planner.files.base.spreadsheet import csv_text

        for row in chain([names], rows):
            print(csv_text([row]), end="")
    elif format == "json":
        _print_json(names, rows)
    else:
        _print_table(names, rows)


def _print_json(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A join may give two columns one name; the second then gets a number."""
    keys = [f"{n}_{names[:i].count(n) + 1}" if n in names[:i] else n for i, n in enumerate(names)]
    print("[", end="")
    for number, row in enumerate(rows):
        values = (None if isinstance(v, float) and not math.isfinite(v) else v for v in row)
        record = json.dumps(dict(zip(keys, values, strict=True)), default=str)
        print(f"{',' if number else ''}\n  {record}", end="")
    print("\n]")


def _print_table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    rest = iter(rows)
    first = list(islice(rest, _MEASURED_ROWS))
    columns = list(zip(names, *first, strict=True))
    widths = [max(len(_cell(value)) for value in column) for column in columns]
    numeric = [any(isinstance(value, int | float) for value in column) for column in columns]
    for row in chain([names, ["-" * width for width in widths]], first, rest):
        cells = zip(map(_cell, row), widths, numeric, strict=True)
        print("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip())


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.3f}".rstrip("0").rstrip(".")
    text = "" if value is None else " ".join(str(value).split())
    # An id from a list must not be able to steer the terminal.
    return text if text.isprintable() else text.encode("unicode_escape").decode()
