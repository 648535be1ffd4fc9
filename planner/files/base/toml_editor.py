"""Change values in TOML text, and leave every other line as it is.

tomlkit moves and drops keys when it edits a file with dotted keys or split arrays of tables. So it
is given one statement at a time.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import tomlkit

Keys = tuple[str, ...]
_ENDS_A_LONG_VALUE = re.compile("]|\"\"\"|'''")


@dataclass
class _Statement:
    """A table's header, a `key` with its value, or a line with neither, in the given `table`."""

    text: str
    table: Keys
    key: Keys = ()

    @property
    def path(self) -> Keys:
        return self.table + self.key


class TomlEditor:
    """Takes valid TOML with plain line ends. `str` gives it back, with the changes."""

    def __init__(self, text: str) -> None:
        self._statements = list(_statements(text.removesuffix("\n") + "\n"))

    def __str__(self) -> str:
        return "".join(statement.text for statement in self._statements)

    def set(self, keys: Keys, value: Any) -> None:
        if holder := self._holder(keys):
            with _editing(holder, keys) as table:
                table[keys[-1]] = value
            return
        if self._last_in(keys[:-1]) is None:
            self._statements += _statements(f"\n[{_dotted(keys[:-1])}]\n")
        last = self._last_in(keys[:-1]) or 0
        table = self._statements[last].table
        key = keys[len(table) :]
        line = f"{_dotted(key)} = {tomlkit.item(value).as_string()}\n"
        self._statements.insert(last + 1, _Statement(line, table, key))

    def append(self, keys: Keys, entry: Mapping[str, Any]) -> None:
        """Add an entry to an array of tables."""
        if holder := self._holder(keys):
            inline = tomlkit.inline_table()
            inline.update(entry)
            with _editing(holder, keys) as table:
                table.setdefault(keys[-1], tomlkit.array()).append(inline)
        else:
            self._statements += _statements(f"\n[[{_dotted(keys)}]]\n{tomlkit.dumps(entry)}")

    def _holder(self, keys: Keys) -> _Statement | None:
        """The statement that gives this value, or an inline table around it."""
        assignments = (statement for statement in self._statements if statement.key)
        return next((one for one in assignments if one.path == keys[: len(one.path)]), None)

    def _last_in(self, table: Keys) -> int | None:
        """The place of the last statement after which a key can be added to the table."""
        places = [
            place
            for place, statement in enumerate(self._statements)
            if statement.path[: len(table)] == table
            and len(statement.table) <= len(table)
            and not _is_remark(statement.text)
        ]
        return max(places, default=None)


@contextmanager
def _editing(statement: _Statement, keys: Keys) -> Iterator[Any]:
    """The table that holds the last of the `keys`."""
    document = tomlkit.parse(statement.text)
    table: Any = document
    for key in keys[len(statement.table) : -1]:
        table = table.setdefault(key, tomlkit.inline_table())
    yield table
    statement.text = tomlkit.dumps(document)


def _statements(text: str) -> Iterator[_Statement]:
    """A statement ends with the first line at which it is valid by itself."""
    table: Keys = ()
    pending = ""
    for line in re.findall(r"[^\n]*\n", text):
        may_end = not pending or _ENDS_A_LONG_VALUE.search(line)
        pending += line
        if not may_end or (data := _parsed(pending)) is None:
            continue
        if pending.lstrip().startswith("["):
            table = _only_path(data)
            yield _Statement(pending, table)
        else:
            yield _Statement(pending, table, _key_of(pending) if data else ())
        pending = ""
    if pending:
        yield _Statement(pending, table)


def _key_of(assignment: str) -> Keys:
    """A quoted key may hold an equals sign."""
    signs = re.finditer("=", assignment)
    keys = (_parsed(f"{assignment[: sign.end()]} 0") for sign in signs)
    return _only_path(next(filter(None, keys)))


def _only_path(data: Any) -> Keys:
    if not (isinstance(data, dict) and data):
        return ()
    [(key, inner)] = data.items()
    return (key, *_only_path(inner))


def _parsed(text: str) -> dict[str, Any] | None:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    return None


def _is_remark(text: str) -> bool:
    return text.lstrip()[:1] in ("", "#")


def _dotted(keys: Keys) -> str:
    return ".".join(tomlkit.key(key).as_string() for key in keys)
