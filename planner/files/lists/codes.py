"""Codes whose meaning is fixed by their heading. The dictionaries are in `data/codes.toml`."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from planner.data import packaged
from planner.files.base import values
from planner.files.base.sheets import Cell, as_text
from planner.files.lists.headings import plain_words
from planner.wording import folded


class Dictionary(NamedTuple):
    """`codes` gives the word for each code. Unless `certain`, the heading only suggests it."""

    name: str
    heading: str
    codes: Mapping[str, str]
    certain: bool = True

    def meaning(self, text: str) -> str | None:
        """A code also comes as `02`, `2.0`, `Level 2` and `2 - Urgent`."""
        numbered = re.match(r"(?:[^\W\d]{3,} )?0*(\d+[ab]?)(?:[.,]0+)?(?:$|\s*[-:=(] | \D)", text)
        wanted = folded(numbered[1] if numbered else text)
        return next((word for code, word in self.codes.items() if folded(code) == wanted), None)


def dictionary_for(field: str, heading: str) -> Dictionary | None:
    entries = _dictionaries().get(field, ())
    words = plain_words(heading)
    return next((Dictionary(**e) for e in entries if re.search(e["heading"], words)), None)


def is_day_case(dictionary: Dictionary | None, cell: Cell) -> bool | None:
    """None for a code that does not say."""
    if dictionary is None:
        return values.is_day_case(cell)
    word = dictionary.meaning(as_text(cell))
    if word is None and values.is_number(cell):
        remedy = "Write Day case or Inpatient"
        raise values.UnreadableError(cell, "is not a known code", remedy, "unknown")
    return None if word == "" else values.is_day_case(word or cell)


@cache
def _dictionaries() -> Any:
    return packaged("codes.toml")
