"""Find the theatre's codes from a list's words for them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from planner.files.base.sheets import Cell, as_text
from planner.files.base.values import UnreadableError
from planner.model.resources import Surgeon
from planner.model.theatre import Discipline, Theatre
from planner.wording import Option, Sentence, folded, some

_KIND_OF_CODE = re.compile(
    r"(?i)^(classe?|clase|klasse|cat|category|priority|room|theatre|sala|saal|salle)\W+(?=\w)"
)


class Names:
    """The theatre's codes, found from the list's words for them.

    `key` is the table of `[list]` that holds such `aliases`, if there is one.
    """

    def __init__(self, what: str, codes: Iterable[str], aliases: Mapping[str, str], key: str = ""):
        self._what, self._key, self._codes = what, key, list(codes)
        self._exact = {code: code for code in self._codes} | dict(aliases)
        self._loose: dict[str, set[str]] = {}
        for word, code in self._exact.items():
            self._loose.setdefault(loosely(word), set()).add(code)

    def find(self, word: str) -> str | None:
        codes = {self._exact[word]} if word in self._exact else self._loose.get(loosely(word), ())
        return next(iter(codes)) if len(codes) == 1 else None

    def __call__(self, cell: Cell) -> str:
        if code := self.find(as_text(cell)):
            return code
        mapped = (", or map it with ", Option(self._key)) if self._key else ()
        remedy = Sentence(f"Use one of {some(self._codes)}", *mapped)
        raise UnreadableError(cell, f"is not a {self._what} of the theatre", remedy, "unknown")


def loosely(word: str) -> str:
    """A code such as 2 also comes as `2.0`, `02` and `Category 2`."""
    word = _KIND_OF_CODE.sub("", word)
    number = re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", word)
    signed = re.search(r"[+\-]$|\d[.,]\d", word)
    return number[1] if number else word.casefold() if signed else folded(word)


def discipline_names(theatre: Theatre, aliases: Mapping[str, str]) -> Names:
    names = full_names(theatre.disciplines) | dict(aliases)
    return Names("discipline", theatre.disciplines, names, "disciplines")


def full_names(codes: Mapping[str, Discipline | Surgeon]) -> dict[str, str]:
    """The code for each name, unless two share it."""
    count = Counter(named.name for named in codes.values())
    unique = {named.name: code for code, named in codes.items() if count[named.name] == 1}
    return {name: code for name, code in unique.items() if name and name not in codes}
