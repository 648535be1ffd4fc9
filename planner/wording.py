"""The parts of a message to the user."""

import datetime as dt
import unicodedata
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, Self

#: Forms and the command line take a table one pair at a time, under these names.
_ONE_OF = {
    "columns": "column",
    "defaults": "default",
    "disciplines": "discipline_alias",
    "priorities": "priority_alias",
}
#: No message has more lines of one kind than this.
_MOST_LINES = 50


class Option(NamedTuple):
    """Something that the user can set, by its Python keyword. `key` is a key within a table."""

    name: str
    value: str = ""
    key: str = ""

    def __str__(self) -> str:
        """As a settings file would have it: `columns.duration = "Minutes"`."""
        name = f"{self.name}.{self.key}" if self.key else self.name
        return f'{name} = "{self.value}"' if self.value else name

    def as_field(self) -> tuple[str, str]:
        """The name and the value in a form: `column` and `duration=Minutes`."""
        value = f"{self.key}={self.value}" if self.key else self.value
        return _ONE_OF.get(self.name, self.name), value


class Sentence(str):
    """Text that remembers the options in it, so that each front door can name them its own way."""

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: str | Option) -> Self:
        sentence = super().__new__(cls, "".join(map(str, parts)))
        sentence.parts = tuple(inner for part in parts for inner in getattr(part, "parts", [part]))
        return sentence


def worded(text: str, naming: Callable[[Option], str]) -> str:
    """The text, with `naming`'s words for each option that it holds."""
    return "".join(naming(p) if isinstance(p, Option) else p for p in Sentence(text).parts)


def joined(separator: str, parts: Iterable[str | Option]) -> Sentence:
    """As `str.join`, but the options stay options."""
    return Sentence(*[piece for part in parts for piece in (separator, part)][1:])


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Without letter case, accents, spaces or punctuation: `Unità  op.` is `unitaop`."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(filter(str.isalnum, letters)) or letters.strip()


def shortened(text: str, most: int = 60) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def quoted(text: str) -> str:
    return repr(shortened(text))


def some(names: Iterable[object], most: int = 12) -> str:
    """A list for a message, cut short if it is long."""
    shown = list(map(str, names))
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shortened(name, 200) for name in shown[:most]) + rest


def some_lines(lines: Iterable[str], count: int, what: str) -> list[str]:
    """The first of `count` lines, and then how many more of `what` there are."""
    rest = [f"There are {count - _MOST_LINES:,} more {what}."] if count > _MOST_LINES else []
    return [*islice(lines, _MOST_LINES), *rest]


def nearest(word: str, known: Iterable[str]) -> str | None:
    by_form = {folded(name): name for name in known}
    near = get_close_matches(folded(word[:100]), by_form, n=1)
    return by_form[near[0]] if near else None


def choose_from(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word."""
    known = list(known)
    near = nearest(word, known)
    return f"Did you mean {near!r}?" if near else f"Use one of {some(known, 20)}."


def long_date(date: dt.date) -> str:
    return f"{date.day} {date:%B %Y}"


def short_date(date: dt.date) -> str:
    return f"{date:%a} {date.day} {date:%b}"


def room_name(room: str) -> str:
    """`Room 1` and `Room B2`, but `Theatre 1` as it is."""
    return room if sum(map(str.isalpha, room)) > 1 else f"Room {room}"
