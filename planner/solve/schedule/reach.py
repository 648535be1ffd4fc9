"""What one discipline can come to hold without changing the reference more than is allowed.

Both answers are dynamic programs over the room-days. They leave out the rules that tie one room to
another, so they may list too much, but never too little.
"""

import operator
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from planner.model.schedule import HALVES_OF, Session
from planner.solve.packing.by_duration import Counts
from planner.solve.schedule.rooms import RoomModel

_NEVER = 10**6


class _Use(NamedTuple):
    """What a discipline holds in one room on one day, pins aside. The counts are of half-days."""

    sizes: tuple[int, ...] = ()
    kept: int = 0
    new: int = 0
    #: Those of the new ones that the reference gives to another discipline.
    taken: int = 0


def shares_within_reach(
    rooms: RoomModel, code: str, sizes: Sequence[int], limit: int
) -> Counts | None:
    """Rows of counts for `sizes`, the empty share first. None if there are more than `limit`."""
    distance = min(rooms.week.policy.max_distance or 0, rooms.half_days)
    # A share is one integer, with a digit for each size.
    base = rooms.half_days + 1
    digits = {size: base**at for at, size in enumerate(sizes)}
    unchanged, steps = 0, Counter[frozenset[tuple[int, int]]]()
    for uses, times in _room_days(rooms, code):
        ways = [(own.taken - own.kept, sum(digits.get(n, 0) for n in own.sizes)) for own in uses]
        least, usual = min(ways)
        unchanged += usual * times
        steps[frozenset((cost - least, share - usual) for cost, share in ways) - {(0, 0)}] += times
    #: By the half-days changed, the shares that were reached with so many.
    reached = [{unchanged}, *(set[int]() for _ in range(distance))]
    for ways_on, times in sorted(steps.items(), key=lambda pair: sorted(pair[0])):
        for _ in range(times):
            before = sum(map(len, reached))
            for changes in range(distance, -1, -1):
                so_far = list(reached[changes])
                for cost, step in (way for way in ways_on if changes + way[0] <= distance):
                    reached[changes + cost].update(share + step for share in so_far)
            if (after := sum(map(len, reached))) > limit:
                return None
            if after == before:
                break
    shares = sorted({0}.union(*reached))
    counts = [[share // digit % base for digit in digits.values()] for share in shares]
    return np.array(counts, dtype=np.int64)


class Totals(NamedTuple):
    """Arrays with an entry for each total of session time. The first is nothing at all."""

    slots: Counts
    #: The half-days that are given up, of the `keepable` ones, and those that are held anew.
    lost: Counts
    new: Counts
    keepable: int


def totals_within_reach(rooms: RoomModel, code: str, most: int, step: int) -> Totals:
    """The totals up to `most` slots, all multiples of `step`, with the least change each needs."""
    distance = rooms.week.policy.max_distance
    #: By the half-days lost and the total, the fewest new half-days.
    fewest = np.full((1 + min(distance or 0, rooms.half_days), 1 + most // step), _NEVER)
    fewest[0, 0] = keepable = 0
    for uses, times in _room_days(rooms, code):
        whole = max(use.kept for use in uses)
        for _ in range(times):
            before, fewest, keepable = fewest, np.full_like(fewest, _NEVER), keepable + whole
            for use in uses:
                after = fewest[whole - use.kept :, sum(use.sizes) // step :]
                np.minimum(after, before[: after.shape[0], : after.shape[1]] + use.new, out=after)
    fewest[0, 0] = 0
    useful = fewest < (_NEVER if distance is None else 1 + distance + rooms.empty_half_days)
    # Losing more is only of use if it takes fewer new half-days.
    useful[1:] &= fewest[1:] < np.minimum.accumulate(fewest)[:-1]
    lost, steps = np.nonzero(useful)
    return Totals(step * steps, lost, fewest[useful], keepable)


def _room_days(rooms: RoomModel, code: str) -> Iterator[tuple[list[_Use], int]]:
    """For each group, the discipline's ways to use one of its room-days, and how many it has."""
    week, pinned = rooms.week, {(*s.room_day, h) for s in rooms.pinned for h in HALVES_OF[s.kind]}
    for group in rooms.groups:
        day, room, uses = group.days[0], group.rooms[0], {}
        for kind, halves in HALVES_OF.items():
            session, places = Session(day, room, kind, code), [(day, room, h) for h in halves]
            if session in group.sessions and pinned.isdisjoint(places):
                kept = rooms.credit.get(group.sessions[session], 0)
                taken = sum(rooms.holders.get(place, code) != code for place in places)
                uses[kind] = _Use((week.capacity(session),), kept, len(halves) - kept, taken)
        if len(uses) == 2 and (day, room, "full-day") not in week.offered:
            first, second = uses.values()
            uses["full-day"] = _Use._make(map(operator.add, first, second))
        if uses:
            yield [_Use(), *uses.values()], len(group.days) * len(group.rooms)
