"""Turn what a user wrote into settings, or into every fault in it, each with its line."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import getitem
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from planner.errors import Code, Fault, InputError
from planner.wording import choose_from, nearest, quoted

Model = TypeVar("Model", bound=BaseModel)
Keys = tuple[str | int, ...]

_PART = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_PART}(?:\s*\.\s*{_PART})*"
_TABLE = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_KEY = re.compile(rf"\s*({_DOTTED})\s*=")
_EXPECTED = {
    "tuple_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
    "string_type": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "date": "a date such as 2027-01-11",
    "time": 'a time such as "08:00"',
}


@dataclass(frozen=True)
class Document:
    """Settings as they were written. `folder` is None unless they may name files beside them."""

    name: str | None
    data: Mapping[str, Any]
    text: str = field(default="", repr=False)
    folder: Path | None = None

    def settings(self, model: type[Model], data: Mapping[str, Any] | None = None) -> Model:
        """Validate the document, or `data` that was made from it."""
        data = self.data if data is None else data
        try:
            return model.model_validate(data)
        except ValidationError as error:
            faults = dict.fromkeys(self._faults(model, data, error.errors()))
            raise InputError(*sorted(faults, key=lambda fault: fault.row or 0)) from None

    def fault(
        self, keys: Sequence[str | int], cause: str, remedy: str = "", code: Code = "invalid"
    ) -> Fault:
        """A fault on the line of the key, or of the nearest table that holds it."""
        prefixes = (tuple(keys[:length]) for length in range(len(keys), 0, -1))
        line = next((self._lines[known] for known in prefixes if known in self._lines), None)
        return Fault(cause, remedy, self.name, line, code, _dotted(tuple(keys)) or None)

    def _line_naming(self, keys: Keys, cause: str) -> int | None:
        """Of a table's many entries, the line that holds the name which the cause ends with."""
        for place, line in self._lines.items():
            if place[: len(keys)] == keys and cause.endswith(f" {_value_at(self.data, place)!r}"):
                return line
        return None

    @cached_property
    def _lines(self) -> dict[Keys, int]:
        """tomllib keeps no positions, so the lines that open a table or a key are found again."""
        lines: dict[Keys, int] = {}
        entries: dict[Keys, int] = {}
        table: Keys = ()
        for number, line in enumerate(self.text.split("\n"), 1):
            if opened := _TABLE.match(line):
                keys = table = _parts(opened[2])
                if opened[1] == "[[":
                    entries[table] = entries.get(table, -1) + 1
                    keys = table = (*table, entries[table])
            elif assigned := _KEY.match(line):
                keys = (*table, *_parts(assigned[1]))
            else:
                continue
            for length in range(1, len(keys) + 1):
                lines.setdefault(keys[:length], number)
        return lines

    def _faults(
        self, model: type[BaseModel], data: Mapping[str, Any], errors: list[ErrorDetails]
    ) -> Iterator[Fault]:
        placed = [(_written_keys(data, error), error) for error in errors]
        misspelt = {
            (*keys[:-1], nearest(str(keys[-1]), _known_keys(model, keys[:-1])))
            for keys, error in placed
            if error["type"] == "extra_forbidden"
        }
        # A union fails once for each of its forms, and one bad item also makes its list too short.
        outer = {keys[:length] for keys, _ in placed for length in range(len(keys))}
        for keys, error in placed:
            if keys not in outer and not (error["type"] == "missing" and keys in misspelt):
                outer.add(keys)
                yield from self._explained(model, keys, error)

    def _explained(
        self, model: type[BaseModel], keys: Keys, error: ErrorDetails
    ) -> Iterator[Fault]:
        kind, where, given = error["type"], _dotted(keys), error["input"]
        if kind == "extra_forbidden":
            remedy = choose_from(str(keys[-1]), _known_keys(model, keys[:-1]))
            yield self.fault(keys, f"The key {where} is unknown", remedy, "unknown")
        elif kind == "missing":
            yield self.fault(keys, f"The key {where} is missing", "Add it", "missing")
        elif kind == "value_error":
            for line in error["msg"].removeprefix("Value error, ").splitlines():
                cause, _, remedy = line.partition("; ")
                named = keys or _undotted(cause.split()[0])
                cause = f"{where}: {cause}" if keys else cause
                fault = self.fault(named, cause, remedy[:1].upper() + remedy[1:])
                yield replace(fault, row=self._line_naming(named, cause) or fault.row)
        elif kind == "literal_error":
            known = re.findall(r"'([^']*)'", error["ctx"]["expected"]) or [error["ctx"]["expected"]]
            where = _dotted(keys[:-1]) if error["loc"][-1] == "[key]" else where
            cause = f"{where} cannot take {quoted(str(given))}"
            yield self.fault(keys, cause, choose_from(str(given), known), "unknown")
        elif kind == "too_long":
            cause = f"{where} has more entries than the limit of {error['ctx']['max_length']:,}"
            yield self.fault(keys, cause, "Shorten it", "too-large")
        elif kind == "too_short":
            yield self.fault(keys, f"{where} has too few entries", "Add to it")
        else:
            wanted = _EXPECTED.get(kind) or _EXPECTED.get(kind.split("_")[0])
            remedy = f"Write {wanted}" if wanted else error["msg"].replace("Input", "It")
            yield self.fault(keys, f"{where} cannot be {quoted(str(given))}", remedy)


def _value_at(data: Any, keys: Keys) -> Any:
    with suppress(LookupError, TypeError):
        return reduce(getitem, keys, data)


def _parts(dotted: str) -> Keys:
    return tuple(part.strip("\"'") for part in re.findall(_PART, dotted))


def _dotted(keys: Keys) -> str:
    return "".join(f"[{k + 1}]" if isinstance(k, int) else f".{k}" for k in keys).lstrip(".")


def _undotted(dotted: str) -> Keys:
    parts = re.findall(r"\[(\d+)\]|([^.\[]+)", dotted)
    return tuple(int(number) - 1 if number else name for number, name in parts)


def _written_keys(data: Any, error: ErrorDetails) -> Keys:
    """The error's place, without the labels that pydantic gives to the forms of a union."""
    keys = []
    for key in error["loc"]:
        if (isinstance(data, Mapping) and key in data) or (
            isinstance(data, list | tuple) and isinstance(key, int) and key < len(data)
        ):
            keys.append(key)
            data = data[key]  # type: ignore[index]
    return (*keys, error["loc"][-1]) if error["type"] == "missing" else tuple(keys)


def _known_keys(model: type[BaseModel], keys: Keys) -> list[str]:
    """The keys of the table at `keys`. Names of the user's own, such as a room's, are passed."""
    at = 0
    while at < len(keys) and (entry := model.model_fields.get(str(keys[at]))):
        inner, depth = next(_models_in(entry.annotation, 1), (model, len(keys)))
        model, at = inner, at + depth
    return [entry.alias or name for name, entry in model.model_fields.items()]


def _models_in(annotation: Any, depth: int) -> Iterator[tuple[type[BaseModel], int]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation, depth
    nested = getattr(annotation, "__origin__", None) in (dict, tuple, list)
    for argument in get_args(annotation):
        yield from _models_in(argument, depth + nested)
