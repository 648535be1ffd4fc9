"""What each method hands back, and the bounds that come with it."""

import math
from typing import NamedTuple

from planner.model.schedule import Schedule
from planner.solve.base.demand import Filling, points_of

#: The best value among no plans at all. As a bound, it is the proof that there is none.
IMPOSSIBLE = -math.inf


class Solution(NamedTuple):
    """A schedule and its cases. No plan has more than `bound` points, pinned cases aside."""

    schedule: Schedule
    filling: Filling
    bound: float

    @property
    def points(self) -> int:
        return points_of(self.filling)


def rounding_error(points: float) -> float:
    """More than floating point can be out by, in a sum of so many points."""
    return 1e-4 + 1e-14 * abs(points)


def floored(bound: float) -> float:
    """The whole points that a computed bound allows, giving rounding error the benefit."""
    return math.floor(bound + rounding_error(bound)) if bound >= -1e-4 else IMPOSSIBLE
