"""What the name of a priority class says of its urgency. The words are in `data/urgency.toml`."""

import math
import re
from collections.abc import Collection
from functools import cache, lru_cache
from typing import Any, NamedTuple

from planner.data import packaged
from planner.files.lists.codes import Dictionary, dictionary_for
from planner.files.lists.headings import plain_words

#: The most urgent first.
LEVELS = ("emergency", "cancer", "very-urgent", "urgent", "soon", "routine", "postponed")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5}
_NUMBER = re.compile(r"^\d{1,3}\b|\d{1,3}(?=[a-z]?$)|^\D{1,9}\d\b|\b(i{1,3}|iv|v)$")


class Urgency(NamedTuple):
    """What a class's name holds: one of the `LEVELS`, a limit in `days`, and its own `number`."""

    level: str | None
    days: int | None
    number: int | None

    @property
    def is_stated(self) -> bool:
        return self.level is not None or self.days is not None


def priority_dictionary(heading: str, words: Collection[str]) -> Dictionary | None:
    """The classes may complete the heading, as `Nível 1` does under `Prioridade`."""
    completed = f"{heading} {min(words, default='')}"
    return dictionary_for("priority", heading) or dictionary_for("priority", completed)


def urgencies(heading: str, words: Collection[str]) -> dict[str, Urgency]:
    """What each of a column's classes says, by its own words or else by the heading's codes."""
    found = {word: urgency_of(word) for word in words}
    numbered = {word: said for word, said in found.items() if said.number is not None}
    if len(numbered) > 1 and {said.level for said in numbered.values()} in ({"urgent"}, {"soon"}):
        # In `Urgency 1` and `Urgency 2`, only the numbers tell the classes apart.
        found |= {word: said._replace(level=None) for word, said in numbered.items()}
    if dictionary := priority_dictionary(heading, words):
        for word, said in found.items():
            if not said.is_stated and (meaning := dictionary.meaning(word)):
                found[word] = said._replace(level=urgency_of(meaning).level)
    return found


@lru_cache(maxsize=4096)
def urgency_of(word: str) -> Urgency:
    # A dash between spaces ends a phrase, and so the reach of a "no" before it.
    text = "; ".join(plain_words(phrase) for phrase in re.split(r" - |[,;(]", word[:100].lower()))
    days, rest = None, text
    for units, days_each in _vocabulary()["units"].items():
        if stated := re.search(rf"(?<!\d)(\d{{1,3}}) ?({units})\b", text):
            days, rest = math.floor(int(stated[1]) * days_each), text.replace(stated[0], "")
    return Urgency(_level(text), days, _number(rest.strip()))


def _number(text: str) -> int | None:
    """The number in a class such as `2`, `P2`, `2 - Soon` or `Category II`."""
    found = _NUMBER.search(text)
    return (_ROMAN.get(found[0]) or int(re.sub(r"\D", "", found[0]))) if found else None


def _level(text: str) -> str | None:
    """With no other word to go by, `not urgent` is routine and `not routine` is urgent."""
    before, after = (_pattern(_vocabulary()[key]) for key in ("denied_before", "denied_after"))
    opposite = None
    for entry in _vocabulary()["words"]:
        for found in _pattern(entry["pattern"]).finditer(text):
            if not (before.search(text[: found.start()]) or after.search(text[found.end() :])):
                return str(entry["level"])
            opposite = opposite or ("urgent" if entry["level"] == "routine" else "routine")
    return opposite


@cache
def _pattern(lines: str) -> re.Pattern[str]:
    return re.compile(lines.replace("\n", ""))


@cache
def _vocabulary() -> Any:
    return packaged("urgency.toml")
