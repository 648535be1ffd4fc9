"""The pieces of a plan: like sessions, a case in one of them, and a session's whole content.

Rows and variables are known by their positions in the problem's program.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from planner.solve.base.demand import Item
from planner.timetable.week import OpenSession


class Holders(NamedTuple):
    """The sessions of one offer that hold a `thing`, under one `rule`.

    The variable `sessions` says how many do, and the row `link` ties them to it. Each takes a unit
    of the rows `units`.
    """

    rule: str
    thing: str
    sessions: int
    link: int
    units: tuple[int, ...]


@dataclass(eq=False)
class Offer:
    """Sessions that no case can tell from `session`. The variable `count` has those held."""

    number: int
    session: OpenSession
    count: int
    link: int
    #: The schedule's variables that add up to `count`.
    rooms: list[int] = field(default_factory=list)
    holds: dict[tuple[str, str], Holders] = field(default_factory=dict)
    #: The rows of limits that each session has to itself, with what one session has.
    private: dict[int, float] = field(default_factory=dict)
    options: list["Option"] = field(default_factory=list, repr=False)


class Option(NamedTuple):
    """A case in a session of an offer. `loads` are (row, amount), the case's own row first."""

    number: int
    item: Item
    offer: Offer
    holds: tuple[Holders, ...]
    loads: tuple[tuple[int, float], ...]


class Column(NamedTuple):
    """One session's cases."""

    offer: Offer
    options: tuple[Option, ...]

    @property
    def points(self) -> int:
        return sum(option.item.points for option in self.options)

    def loads(self) -> dict[int, float]:
        loads: dict[int, float] = {self.offer.link: 1}
        for option in self.options:
            for row, amount in option.loads:
                loads[row] = loads.get(row, 0) + amount
            for hold in option.holds:
                loads[hold.link] = 1
        return loads
