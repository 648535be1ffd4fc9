"""How a hospital's export spells its waiting list: the `[list]` table of a theatre file."""

import codecs
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from planner.errors import Fault, InputError
from planner.settings import Settings

DateOrder = Literal["dmy", "mdy", "ymd"]
ListField = Literal[
    "case_id",
    "discipline",
    "duration",
    "priority",
    "entered_on",
    "days_waited",
    "weeks_waited",
    "due_on",
    "procedure",
    "not_before",
    "must_do",
    "pin_date",
    "pin_room",
    "pin_session",
    "spread",
]

_OTHER_NAMES = {"id": "case_id", "duration_minutes": "duration", "class": "priority"}
_UNIT = re.compile(r"(\d{1,4}(?:\.\d+)?)? ?(minutes?|mins?|m|hours?|hrs?|h|seconds?|s|slots?)")


def _usual_name(name: Any) -> Any:
    return _OTHER_NAMES.get(name, name)


_Named = Annotated[ListField, BeforeValidator(_usual_name)]


class ListFormat(Settings):
    """Whatever is not stated here is recognised, or asked for.

    `columns` gives a field's heading, or "" to leave the field unread. `defaults` fill a missing
    column or an empty cell. `disciplines` and `priorities` map the list's words to the theatre's.
    """

    sheet: str | None = None
    encoding: str | None = None
    date_order: DateOrder | None = None
    duration_unit: str | None = None
    columns: dict[_Named, str] = {}
    defaults: dict[_Named, str] = {}
    disciplines: dict[str, str] = {}
    priorities: dict[str, str] = {}
    procedure_minutes: dict[str, Annotated[float, Field(gt=0)]] = {}

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            if name and "a".encode(name):
                return codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not an encoding; try utf-8 or cp1252") from None
        return None

    @field_validator("duration_unit")
    @classmethod
    def _is_a_unit(cls, unit: str | None) -> str | None:
        match = _UNIT.fullmatch((unit or "").strip().lower())
        if unit is not None and not (match and float(match[1] or 1)):
            raise ValueError(f"{unit!r} is not a unit; use minutes, hours, slots or, say, 5min")
        return match[0] if match else None

    def unit_minutes(self, slot_minutes: int) -> float | None:
        """The minutes in one unit of duration, if a unit is stated."""
        if not (match := _UNIT.fullmatch(self.duration_unit or "")):
            return None
        sizes = {"m": 1, "h": 60, "s": 1 / 60}
        size = slot_minutes if match[2].startswith("slot") else sizes[match[2][0]]
        return float(match[1] or 1) * size


def spelling(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that override a `[list]` table, under its keys. Tables come as "A=B" pairs."""
    words = {key: given.get(key) for key in ("sheet", "encoding", "date_order", "duration_unit")}
    # A heading or a list's word may itself hold an equals sign; a field or a code does not.
    cuts = dict.fromkeys(["columns", "defaults"], str.partition)
    cuts |= dict.fromkeys(["disciplines", "priorities"], str.rpartition)
    tables = {key: given[key] for key in cuts if given.get(key)}
    if unpaired := [pair for pairs in tables.values() for pair in pairs if "=" not in pair]:
        remedy = "Write FIELD=HEADING, FIELD=VALUE or WORD=CODE"
        raise InputError(*(Fault(f"{pair!r} has no equals sign", remedy) for pair in unpaired))
    return words | {
        key: {left.strip(): right.strip() for left, _, right in (cuts[key](p, "=") for p in pairs)}
        for key, pairs in tables.items()
    }
