"""Match a list's priority classes to the theatre's, and warn where their order is in doubt."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import permutations

from planner.errors import Fault
from planner.files.base.sheets import Cell, as_text
from planner.files.base.values import UnreadableError
from planner.files.lists.columns import ListTable
from planner.files.lists.names import Names, loosely
from planner.files.lists.rows import Entry
from planner.files.lists.urgency import LEVELS, Urgency, priority_dictionary, urgencies, urgency_of
from planner.model.list_format import ListFormat
from planner.model.theatre import Theatre
from planner.wording import Option, Sentence, joined, quoted, some

#: The rarer words of a column that has more than this are not interpreted.
MOST_CLASSES = 100
_MOST_OPTIONS = 6


def implied_classes(heading: str, words: Collection[str], names: Names) -> dict[str, str]:
    """The class for each word that `names` lacks, but that stands for one: `3` for `P3`."""
    unknown = [word for word in words if not names.find(word)]
    meant = {word: found[0] for word in unknown if (found := re.match(r"(?i)p\d\b", word))}
    if dictionary := priority_dictionary(heading, words):
        meant |= {word: meaning for word in unknown if (meaning := dictionary.meaning(word))}
    else:
        # Under any other heading, numbers are P codes only if they all can be.
        bare = {word: f"P{loosely(word)}" for word in unknown if loosely(word).isdigit()}
        if all(names.find(code) or _is_postponed(code) for code in bare.values()):
            meant |= bare
    return {word: code for word, meaning in meant.items() if (code := names.find(meaning))}


def holding_remedy(heading: str, words: Iterable[str]) -> Sentence:
    """How to keep the patients who chose to wait from being booked."""
    options = [Option("hold", word, heading) for word in words][:_MOST_OPTIONS]
    return Sentence("To keep them from being booked, give ", joined(" ", options))


def _is_postponed(word: str) -> bool:
    return urgency_of(word).level == "postponed"


class Classes:
    """The priority column of one list, as one theatre reads it. Calling it reads a cell."""

    def __init__(
        self, table: ListTable, entries: Iterable[Entry], theatre: Theatre, form: ListFormat
    ) -> None:
        self._table, self._theatre, self._aliases = table, theatre, form.priorities
        self._heading = table.heading(table.columns.get("priority"))
        cells = Counter([entry.cells.get("priority") for entry in entries])
        self._counts = Counter[str]()
        for cell, count in cells.most_common(MOST_CLASSES):
            if cell is not None:
                self._counts[as_text(cell)] += count
        stated = Names("class", theatre.priorities, form.priorities)
        self._implied = implied_classes(self._heading, self._counts, stated)
        aliases = self._implied | form.priorities
        self._names = Names("priority class", theatre.priorities, aliases, "priorities")
        self._dictionary = priority_dictionary(self._heading, self._counts)
        # An alias may give a class's name another meaning than it has under this heading.
        others = [] if aliases else [*theatre.priorities][:MOST_CLASSES]
        self._said = urgencies(self._heading, dict.fromkeys([*self._counts, *others]))
        #: The list's words for patients who chose to wait.
        self.postponed = [
            word
            for word in self._counts
            if self._said[word].level == "postponed" or _is_postponed(self._implied.get(word, ""))
        ]

    def lacks_postponed(self, cell: Cell) -> bool:
        """Whether the patient chose to wait, and the theatre has no class for that."""
        return as_text(cell) in self.postponed and not self._names.find(as_text(cell))

    def __call__(self, cell: Cell) -> str:
        if self.lacks_postponed(cell):
            complaint = "means that the patient chose to wait, and is not a class of the theatre"
            remedy = holding_remedy(self._heading, self.postponed)
            raise UnreadableError(cell, complaint, remedy, "unknown")
        return self._names(cell)

    def warnings(self, held: Iterable[Entry]) -> Iterator[Fault]:
        """A doubt about the order of the classes has the setting `priorities`."""
        found = {word: code for word in self._said if (code := self._names.find(word))}
        days = {word: self._theatre.priorities[code].max_wait_days for word, code in found.items()}
        yield from self._reversed(found, days) or self._guessed_direction(days)
        if self._implied and not self._dictionary and any(map(str.isdigit, self._implied)):
            pairs = some(f"{word} as {code}" for word, code in self._implied.items())
            cause = f"The numbers under {quoted(self._heading)} are read as P codes: {pairs}"
            remedy = Sentence("If they mean something else, give ", Option("priorities"))
            yield self._table.warning(cause, remedy, "ambiguous", "priorities")
        bookable = self._counts - Counter(as_text(e.cells.get("priority", "")) for e in held)
        if words := [word for word in self.postponed if word in found and bookable[word]]:
            count = sum(bookable[word] for word in words)
            cause = (
                f"{count:,} case(s) are {some(map(quoted, words))}, which means that the patient "
                "chose to wait, yet they may be booked"
            )
            remedy = holding_remedy(self._heading, words)
            yield self._table.warning(cause, remedy, "ambiguous", "priority")

    def _reversed(self, found: Mapping[str, str], days: Mapping[str, int]) -> list[Fault]:
        """The worst pair in which the more urgent class may wait longer, or as long as routine."""
        ranks = {word: rank for word in days if (rank := _rank(self._said[word])) is not None}
        pairs = [
            (days[first] - days[second], first, second)
            for first, second in permutations(ranks, 2)
            if ranks[first] < ranks[second]
            and found[first] != found[second]
            and (first in self._counts or second in self._counts)
            and days[first] + (self._said[second].level == "routine") > days[second]
        ]
        if not pairs:
            return []
        _, first, second = max(pairs)
        cause = (
            f"The theatre's classes look reversed: {self._named(first)} is more urgent than "
            f"{self._named(second)}, yet may wait {days[first]} days against {days[second]}"
        )
        remedy = "Correct the longest waits and the weights in the theatre's priorities"
        return [self._table.warning(cause, remedy, "ambiguous", "priorities")]

    def _named(self, word: str) -> str:
        meaning = self._dictionary.meaning(word) if self._dictionary else None
        if not (self._dictionary and meaning):
            return quoted(word)
        return f"{quoted(word)} ({meaning} in {self._dictionary.name})"

    def _guessed_direction(self, days: Mapping[str, int]) -> list[Fault]:
        """For classes that are only numbers, while the theatre has the limits that were drafted."""
        guessed = self._theatre.list.guessed.priorities
        numbers = {
            word: number
            for word in days
            if guessed.get(word) == days[word]
            and word not in self._aliases
            and (number := self._said[word].number) is not None
            and not word.upper().startswith("P" + str(number))
        }
        if self._dictionary:
            is_settled = self._dictionary.certain
        else:
            is_settled = sum(self._said[word].is_stated for word in numbers) > 1
        if len(numbers) < 2 or is_settled or self._counts.keys().isdisjoint(numbers):
            return []
        order = sorted(numbers, key=numbers.__getitem__)
        if days[order[0]] > days[order[-1]]:
            order.reverse()
        cause = (
            f"It is a guess that {quoted(order[0])} is the most urgent class under "
            f"{quoted(self._heading)}, and {quoted(order[-1])} the least"
        )
        swaps = [
            Option("priorities", b, a) for a, b in zip(order, order[::-1], strict=True) if a != b
        ]
        remedy = Sentence("To reverse it, swap their longest waits and weights in the theatre")
        if len(swaps) <= _MOST_OPTIONS and not self._dictionary:
            remedy = Sentence(remedy, ", or give ", joined(" ", swaps))
        return [self._table.warning(cause, remedy, "ambiguous", "priorities")]


def _rank(said: Urgency) -> int | None:
    """Neither a cancer pathway nor a very urgent case need come before the other."""
    if said.level in (None, "postponed"):
        return None
    return LEVELS.index("cancer" if said.level == "very-urgent" else str(said.level))
