"""The pieces of a plan: like sessions, a case in one of them, and a session's whole content.

Rows and variables are known by their positions in the problem's program.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from planner.model.schedule import Half, Session
from planner.solve.base.demand import Item


class Hold(NamedTuple):
    """A surgeon or a kind of equipment, as the sessions of one offer may hold it.

    The variable `holders` counts those that do, and the row `link` ties them to it. `units` are the
    rows, one for each half-day, that limit it across all offers.
    """

    kind: str
    name: str
    holders: int
    link: int
    units: tuple[int, ...]


@dataclass(eq=False)
class Offer:
    """Sessions that no case can tell apart. The variable `count` says how many are held."""

    number: int
    session: Session
    capacity: int
    most_surgeons: int | None
    count: int
    link: int
    #: The schedule's variables that add up to `count`.
    rooms: list[int] = field(default_factory=list)
    holds: dict[tuple[str, str], Hold] = field(default_factory=dict)
    options: list["Option"] = field(default_factory=list, repr=False)


class Option(NamedTuple):
    """A case in a session of an offer. `loads` are (row, amount), the case's own row first."""

    number: int
    item: Item
    offer: Offer
    half: Half | None
    holds: tuple[Hold, ...]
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
