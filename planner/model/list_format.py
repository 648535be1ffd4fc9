"""How a hospital's export spells its waiting list: the `[list]` table of a theatre file."""

import codecs
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, GetPydanticSchema, field_validator
from pydantic_core.core_schema import literal_schema

from planner.model.fields import FIELDS
from planner.settings import Date, Settings, option

DateOrder = Literal["dmy", "mdy", "ymd"]
PLACEHOLDER_MINUTES = 60
#: The fields of a case that are set where its row has one of some values under a heading.
MARKS = ("hold", "first", "last")
#: All the keys that pick rows in that way.
ROW_KEYS = ("only", "without", *MARKS)
_OTHER_NAMES = {"id": "case_id", "duration_minutes": "duration", "class": "priority"}
_UNIT = re.compile(r"(\d{1,4}(?:\.\d+)?)? ?(minutes?|mins?|m|hours?|hrs?|h|seconds?|s|slots?)")
_ONE_OF_FIELDS = GetPydanticSchema(lambda *_: literal_schema([*FIELDS]))
_Named = Annotated[str, _ONE_OF_FIELDS, BeforeValidator(lambda name: _OTHER_NAMES.get(name, name))]


def _by_heading(given: Any) -> Any:
    """Also take pairs such as "Status=Active", and one value in place of a list of them."""
    if isinstance(given, list | tuple):
        pairs = [[side.strip() for side in _pair(pair).split("=", 1)] for pair in given]
        return {key: [value for heading, value in pairs if heading == key] for key, _ in pairs}
    if isinstance(given, dict):
        return {key: v if isinstance(v, list | tuple) else [v] for key, v in given.items()}
    return given


_RowFilter = Annotated[dict[str, tuple[str, ...]], BeforeValidator(_by_heading)]


class Guessed(Settings):
    """What `theatre init` guessed, by the key of the theatre file that it went into.

    A guess is among a plan's assumptions for as long as the file still holds the guessed value.
    """

    rooms: tuple[str, ...] = ()
    #: Each session's minutes, and each class's limit in days.
    sessions: dict[str, int] = {}
    priorities: dict[str, int] = {}
    #: The procedures that were given `PLACEHOLDER_MINUTES`.
    procedure_minutes: tuple[str, ...] = ()
    #: The surgeons who were taken to be always available; the units; the beds.
    surgeons: tuple[str, ...] = ()
    equipment: dict[str, int] = {}
    wards: dict[str, int] = {}
    hold: _RowFilter = {}
    first: _RowFilter = {}
    last: _RowFilter = {}
    #: The number of the rota's entries.
    rota: int = 0


class ListFormat(Settings):
    """Whatever is not stated here is recognised, or asked for.

    `columns` gives a field's heading or its column's number, or "" to leave the field unread.
    `defaults` fill a missing column or an empty cell. `disciplines` and `priorities` map the list's
    words to the theatre's. `only` and `without` choose rows by their values under a heading,
    and each of `MARKS` marks rows in the same way.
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
    procedure_spread: dict[str, Annotated[float, Field(ge=0, le=3)]] = {}
    only: _RowFilter = {}
    without: _RowFilter = {}
    hold: _RowFilter = {}
    first: _RowFilter = {}
    last: _RowFilter = {}
    guessed: Guessed = Guessed()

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


def _pair(value: Any) -> Any:
    if not isinstance(value, str) or "=" not in value:
        raise ValueError("there is no equals sign; write a pair, such as priority=Urgency")
    return value


_Pairs = tuple[Annotated[str, BeforeValidator(_pair), Field(pattern="=")], ...]


class ListOptions(Settings):
    """How to read a list, as the command line and the web's forms say it: tables come as pairs."""

    sheet: str | None = option("The list's sheet.")
    column: _Pairs = option("FIELD=HEADING: a field's column, or its number.", ())
    default: _Pairs = option("FIELD=VALUE: for a missing column or an empty cell.", ())
    discipline_alias: _Pairs = option("WORD=CODE: the list's word for a discipline.", ())
    priority_alias: _Pairs = option("WORD=CLASS: the list's word for a class.", ())
    only: _Pairs = option("HEADING=VALUE: only such rows are waiting.", ())
    without: _Pairs = option("HEADING=VALUE: such rows are not waiting.", ())
    hold: _Pairs = option("HEADING=VALUE: such cases wait, but are not to be booked yet.", ())
    first: _Pairs = option("HEADING=VALUE: such cases go first in their session.", ())
    last: _Pairs = option("HEADING=VALUE: such cases go last in their session.", ())
    date_order: DateOrder | None = option("How to read dates such as 01/02/2027.")
    duration_unit: str | None = option("minutes, hours, slots or, say, 5min.")
    encoding: str | None = option("A CSV's, such as cp1252.")
    as_of: Date | None = option("The list's date. In a plan, by default the Monday planned.")
    skip_invalid: bool = option("Leave out faulty rows, and list them.", False)

    def spelling(self) -> dict[str, Any]:
        """What overrides the theatre's `[list]` table, under its keys."""
        # A heading or a list's word may itself hold an equals sign; a field or a code does not.
        tables = {
            "columns": [pair.split("=", 1) for pair in self.column],
            "defaults": [pair.split("=", 1) for pair in self.default],
            "disciplines": [pair.rsplit("=", 1) for pair in self.discipline_alias],
            "priorities": [pair.rsplit("=", 1) for pair in self.priority_alias],
        }
        rows = {key: _by_heading(getattr(self, key)) for key in ROW_KEYS}
        return (
            self.model_dump(include=set(ListFormat.model_fields))
            | rows
            | {
                key: {left.strip(): right.strip() for left, right in pairs}
                for key, pairs in tables.items()
            }
        )
