"""What each method hands back."""

from dataclasses import dataclass

from planner.model.schedule import Schedule
from planner.solve.base.demand import Filling


@dataclass(frozen=True)
class Solution:
    """A filling for each demand, in order.

    `bound` is in points, pinned cases left out, and -1 if it is proven that there is no plan.
    """

    schedule: Schedule
    fillings: list[Filling]
    bound: int
