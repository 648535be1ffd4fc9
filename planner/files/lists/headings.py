"""What a heading says that its column holds. The vocabulary is in `data/headings.toml`."""

import fnmatch
import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

from planner.data import packaged
from planner.model.fields import FIELDS
from planner.wording import folded

_SMALL_WORDS = re.compile(r"\b(of|the|in|di|del|della|de|da|do|en|em|la|der|des|du|d(?=\W\w))\b")
_UNITS = re.compile(r"\b(min|mins|minutes|minuti|minutos|h|hrs|hours|ore|horas|seconds|slots)\b")
_NUMBER = re.compile(r"\b(n[oºr]?|num|n[uú]mero)\b|#")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
#: Longer text is a title or a note.
_MOST_WORDS = 8


class Match(NamedTuple):
    """A field that a heading may stand for. Of two matches, the lesser is the better."""

    by_parts: bool
    rank: int
    field: str


def matches(heading: str) -> tuple[Match, ...]:
    """The field whose usual heading this is, and then those that its parts suggest."""
    return (*usual_match(heading), *_by_parts(kinds_of_word(heading)))


@lru_cache(maxsize=4096)
def usual_match(heading: str) -> tuple[Match, ...]:
    words = _spaced(heading)
    bare = _BRACKETS.sub(" ", words)
    usual = (_usual().get(_key(form)) for form in (words, bare, _UNITS.sub(" ", bare)))
    # With a unit, `Theatre mins` is no longer a room, nor `Procedure (min)` a procedure.
    unlike = ("id", "text") if "minutes" in kinds_of_word(heading) else ()
    return tuple(match for match in usual if match and FIELDS[match.field].parser not in unlike)[:1]


@lru_cache(maxsize=4096)
def kinds_of_word(text: str) -> frozenset[str]:
    """Such as `planned` and `minutes` for `TheatreMinsNeeded`."""
    words = [folded(word) for word in re.findall(r"[^\W\d]+", _spaced(text))]
    if len(words) == 1 and len(stems := _stems().findall(words[0])) > 1:
        words += stems  # Run together, as in DECIDEDTOADMITDATE.
    known = _kinds().items() if len(words) <= _MOST_WORDS else ()
    return frozenset(kind for kind, pattern in known if any(map(pattern.match, words)))


def is_patients_number(heading: str) -> bool:
    """Only a usual heading will do, as a column such as `Hospital code` would link strangers."""
    key = _key(_BRACKETS.sub(" ", _spaced(heading)))
    return key in map(_key, _vocabulary()["usual"]["patient_id"])


def counts_patients(heading: str) -> bool:
    return bool(re.search(_vocabulary()["counts"].replace("\n", ""), plain_words(heading)))


def times_the_room(heading: str) -> bool:
    kinds = kinds_of_word(heading)
    return "place" in kinds and kinds.isdisjoint(("incision", "closure"))


def times_the_knife(heading: str) -> bool:
    """Whether a time is of the operation alone, which is shorter than the time in the room."""
    kinds = kinds_of_word(heading)
    return not (times_the_room(heading) or kinds.isdisjoint(("incision", "closure", "operation")))


def plain_words(text: str) -> str:
    """Without capitals, accents or punctuation: `Nível_Prioridade` is `nivel prioridade`."""
    letters = unicodedata.normalize("NFKD", _spaced(text))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"\w+", bare))


def _by_parts(kinds: frozenset[str]) -> Iterator[Match]:
    for field, parts in _vocabulary()["parts"].items():
        met = [rank for rank, rule in enumerate(parts["rules"]) if kinds.issuperset(rule.split())]
        if met and kinds.isdisjoint(parts["never"].split()):
            yield Match(True, met[0], field)


def _spaced(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|_", " ", heading[:100]).lower()


def _key(words: str) -> str:
    return folded(_NUMBER.sub("number", _SMALL_WORDS.sub(" ", words)))


@cache
def _vocabulary() -> Any:
    return packaged("headings.toml")


@cache
def _kinds() -> dict[str, re.Pattern[str]]:
    kinds = _vocabulary()["words"].items()
    return {kind: re.compile("|".join(map(fnmatch.translate, words))) for kind, words in kinds}


@cache
def _stems() -> re.Pattern[str]:
    """Any word of the vocabulary that is too long to occur within another by chance."""
    stems = {word.strip("*") for words in _vocabulary()["words"].values() for word in words}
    longest_first = sorted(stems, key=lambda stem: (-len(stem), stem))
    return re.compile("|".join(stem for stem in longest_first if len(stem) > 3))


@cache
def _usual() -> dict[str, Match]:
    """A patient's number is left out, since it may have to serve as the case's id."""
    return {
        _key(heading): Match(False, rank, field)
        for field in FIELDS
        if field != "patient_id"
        for rank, heading in enumerate(_vocabulary()["usual"].get(field, [_spaced(field)]))
    }
