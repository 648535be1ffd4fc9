"""How long weeks take to solve, to order the jobs and to tell the time left."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Row

from planner.model.policy import Policy

#: Fewer weeks than this say little about the others.
_TELLING_WEEKS = 8


class Work(NamedTuple):
    """Seconds of solving, summed over all workers.

    Of those `left`, some are `guessed`, as no trajectory like theirs has been timed yet. `longest`
    is the most that any one trajectory has left, which no number of workers can shorten.
    """

    done: float
    left: float
    guessed: float
    longest: float


@cache
def effort(code: str) -> float:
    """Ratios seen on Empoli. The search for a schedule costs most, if less so in blocks."""
    policy = Policy.named(code)
    search = 0 if policy.family == "F" else 1.5 + 1.5 / policy.block_weeks
    return (1.5 if policy.exact_cases else 1) + search


def work_left(groups: Sequence[Row[Any]]) -> Work | None:
    """From trajectories grouped by state, policy, objective and scenario. None until one is timed.

    A group's weeks will take as long as those of its other replications did. Failing those, as
    its policy's did, or else as the campaign's did, scaled by `effort`.
    """
    seconds: dict[tuple[str, ...], float] = defaultdict(float)
    weeks, efforts = seconds.copy(), seconds.copy()
    for group in groups:
        for key in _likes(group):
            seconds[key] += group.seconds
            weeks[key] += group.done
            efforts[key] += group.done * effort(group.policy)
    if not seconds[()]:
        return None
    left = guessed = longest = 0.0
    for group in (group for group in groups if group.state in ("queued", "running")):
        keys, telling = _likes(group), min(_TELLING_WEEKS, group.weeks / group.jobs / 2)
        key = next((key for key in keys if weeks[key] >= telling), ())
        pace = seconds[key] / efforts[key] * effort(group.policy)
        left += (own := pace * (group.weeks - group.done))
        guessed += 0 if key == keys[0] else own
        longest = max(longest, pace * group.most_left)
    return Work(seconds[()], left, guessed, longest)


def _likes(group: Row[Any]) -> list[tuple[str, ...]]:
    """The sets that a group belongs to, narrowest first."""
    return [(group.policy, group.objective, group.scenario), (group.policy,), ()]
