"""Give a list's priority classes their limits in a draft, or ask what they mean."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from planner.errors import InputError
from planner.files.lists.classes import MOST_CLASSES, implied_classes
from planner.files.lists.columns import ListTable
from planner.files.lists.names import Names, loosely
from planner.files.lists.urgency import LEVELS, Urgency, priority_dictionary, urgencies
from planner.files.theatre import DEFAULT_PRESET, presets
from planner.wording import Option, Sentence, joined, quoted, some

#: A class as a theatre file has it: `max_wait_days` and `weight`.
Limit = Mapping[str, Any]

_EMERGENCY_DAYS = 3
#: The longest limit that a class can have. A patient who chose to wait is never overdue.
_LONGEST_DAYS = 3650
_MOST_ASKED = 6
#: What a user may say that an unknown class stands for.
ANSWERS = ("Emergency", "Cancer", "Urgent", "Soon", "Routine")


class UnrankedError(InputError):
    """A draft cannot be made until the user says how urgent these `words` are."""

    words: Sequence[str] = ()


def likeliest_preset(heading: str, words: Sequence[str]) -> str:
    """The one that knows the most of the list's classes. Bare numbers could be anyone's."""
    if dictionary := priority_dictionary(heading, words):
        words = [*dictionary.codes, *words]
    else:
        words = [word for word in words if not loosely(word).isdigit()]

    def known(preset: str) -> int:
        codes = [code for code in presets()[preset]["classes"] if not code.isdigit()]
        return len(_known(heading, words[:MOST_CLASSES], codes))

    return max([DEFAULT_PRESET, *presets()], key=known)


def drafted_classes(
    table: ListTable, words: Sequence[str], preset: str, settled: Collection[str]
) -> tuple[dict[str, Limit], list[str]]:
    """The classes of the draft, the most urgent first, and those that the preset lacks.

    `settled` are the classes that the user has named.
    """
    if len(words) > MOST_CLASSES:
        cause = f"The list has more priority classes than the limit of {MOST_CLASSES}"
        remedy = Sentence("Name the right column: ", Option("columns", "HEADING", "priority"))
        raise InputError(table.fault(cause, remedy, "too-large", "priority"))
    heading, usual = table.heading(table.columns.get("priority")), presets()[preset]["classes"]
    dictionary = priority_dictionary(heading, words)
    # Under a heading that has its own codes, a preset's numbers mean something else.
    codes = [code for code in usual if not (dictionary and code.isdigit())]
    known = _known(heading, [*words, *(dictionary.codes if dictionary else ())], codes)
    unknown = [word for word in words if word not in known]
    kept = usual if known or not words else {}
    if dictionary and not kept and all(word in dictionary.codes for word in words):
        unknown = list(dictionary.codes)  # The next export may have the others.
    said, limits = urgencies(heading, unknown), list(usual.values())
    guessed = {} if kept else _in_turn(said, limits)
    if dictionary:
        guessed = {word: limit for word, limit in guessed.items() if dictionary.meaning(word)}
    guessed |= _as_stated(said, limits)
    unranked = [word for word in unknown if word not in guessed]
    if any(map(_is_letter, unknown)) and "A" not in known.values():
        # Beside U and R, a C is no third class, and may stand for cancer.
        unranked += [word for word in known if _is_letter(word) and word not in settled]
    # A lone number or default has nothing to be ranked against.
    if unranked and (words[1:] or (heading and said[words[0]].number is None)):
        raise _question(table, heading, unranked)
    guessed |= dict.fromkeys(unranked, limits[-1])
    classes = sorted((kept | guessed).items(), key=lambda pair: pair[1]["max_wait_days"])
    return dict(classes), unknown


def _known(heading: str, words: Sequence[str], codes: Sequence[str]) -> dict[str, str]:
    """The code for each word that stands for one of these."""
    names = Names("class", codes, {})
    found = {word: code for word in words if (code := names.find(word))}
    return found | implied_classes(heading, words, names)


def _is_letter(word: str) -> bool:
    return len(word) == 1 and word.isalpha()


def _in_turn(said: Mapping[str, Urgency], limits: Sequence[Limit]) -> dict[str, Limit]:
    """Numbered classes take the limits from the lowest number on, unless their words disagree."""
    numbers = {word: name.number for word, name in said.items() if name.number is not None}
    turns = sorted(set(numbers.values()))
    ranks = [
        LEVELS.index(level)
        for word in sorted(numbers, key=numbers.__getitem__)
        if (level := said[word].level)
    ]
    is_flag = turns == [0, 1]
    if is_flag or (ranks and ranks[0] > ranks[-1]):
        turns.reverse()
    last = len(limits) - 1
    return {word: limits[min(turns.index(n), last)] for word, n in numbers.items() if turns[1:]}


def _as_stated(said: Mapping[str, Urgency], limits: Sequence[Limit]) -> dict[str, Limit]:
    """A class that names its days has those, and the others' guesses make way for them."""
    found: dict[str, Limit] = {}
    for word, (level, days, _) in said.items():
        if days is not None and level not in ("cancer", "postponed"):
            weight = next((x for x in limits if days <= x["max_wait_days"]), limits[-1])["weight"]
            found[word] = {"max_wait_days": min(days, _LONGEST_DAYS), "weight": weight}
    stated = [x["max_wait_days"] for word, x in found.items() if said[word].level != "emergency"]
    first, last = limits[0], limits[-1]
    shortest = min([first["max_wait_days"], *stated])
    very_urgent = {"max_wait_days": shortest // 2, "weight": 2 * first["weight"]}
    by_level = {
        "emergency": {"max_wait_days": _EMERGENCY_DAYS, "weight": 4 * first["weight"]},
        "cancer": very_urgent,
        "very-urgent": very_urgent,
        "urgent": {**first, "max_wait_days": shortest},
        "soon": limits[1],
        "routine": {**last, "max_wait_days": max([last["max_wait_days"], *stated])},
        "postponed": {**last, "max_wait_days": _LONGEST_DAYS},
    }
    return {word: by_level[name.level] for word, name in said.items() if name.level} | found


def _question(table: ListTable, heading: str, words: Sequence[str]) -> InputError:
    cause = (
        f"It is not known how urgent these are under {quoted(heading)}: {some(map(quoted, words))}"
    )
    options = [Option("priorities", "CLASS", word[:100]) for word in words[:_MOST_ASKED]]
    choices = f"{some(ANSWERS)}, or a limit such as '45 days'"
    remedy = Sentence("Give ", joined(" ", options), f", where CLASS is {choices}")
    error = UnrankedError(table.fault(cause, remedy, "ambiguous", "priorities"))
    error.words = words
    return error
