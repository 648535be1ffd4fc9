"""Who is on the list at the start, and who joins it each week: (47) and (48)."""

import datetime as dt
import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import fields
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import Any, Self

from planner.draws import indices, poisson, uniforms
from planner.errors import InputError
from planner.model.cases import Case
from planner.model.given import usable_cases
from planner.simulation.campaign import Campaign, Trajectory, around

RECENT_WEEKS = 4

_COPIED = [field.name for field in fields(Case) if "personal" not in field.metadata]


class Patients:
    """The patients of one replication under one scenario, whatever the policy and objective.

    Scenarios share them too: more demand adds patients to the same ones, and less takes some away.
    """

    def __init__(self, campaign: Campaign, trajectory: Trajectory) -> None:
        self._campaign = campaign
        self._scenario = campaign.scenarios[trajectory.scenario]
        self._key = campaign.seed, trajectory.replication
        self._theatre = campaign.theatre_in(trajectory.scenario)
        self._listed = self._under_scenario(campaign.cases)
        self._replayed = self._under_scenario(campaign.replay or ())
        self._queues = _by_discipline(self._listed)
        joined = _by_discipline(
            self._under_scenario(campaign.additions.cases if campaign.additions else ())
        )
        #: By discipline, the cases that new ones are copies of.
        self.pools = self._queues | joined
        self._weights = {
            code: list(accumulate(map(campaign.additions.weekly, pool)))
            for code, pool in joined.items()
            if campaign.additions
        }
        self._leaving: dict[str, float] = {}
        self._prefix = "sim-"
        known = [*campaign.cases, *(campaign.booked.treated if campaign.booked else ())]
        while any(case.case_id.startswith(self._prefix) for case in [*known, *self._replayed]):
            self._prefix = f"sim{self._prefix}"

    def _under_scenario(self, cases: Sequence[Case]) -> tuple[Case, ...]:
        changed = self._scenario.applied_to_cases(self._campaign.theatre, cases) if cases else ()
        usable, faults = usable_cases(self._theatre, changed)
        if faults:
            raise InputError(*faults)
        return usable

    def at_start(self) -> list[Case]:
        """The campaign's list, and the scenario's backlog."""
        today = self._campaign.planning_day(1)
        cases = [*self._listed, *(case for case in self._replayed if case.entered_on <= today)]
        drawn = dict.fromkeys(self._queues, 0)
        for backlog in self._scenario.backlog:
            code, due_on = backlog.discipline, today - dt.timedelta(days=backlog.days_late)
            queue, first = self._queues[code], drawn[code]
            drawn[code] += backlog.cases
            positions = indices(drawn[code], len(queue), "cases", *self._key, 0, code)
            for number, at in enumerate(positions[first:], first + 1):
                cases.append(
                    _copy(queue[at], self._id(0, code, number), due_on - _allowed(queue[at]))
                )
        return cases

    def arriving_after(self, week: int) -> list[Case]:
        """The cases that first appear when the next week is planned.

        They joined on any of the seven days up to then. Copies of the list are dated on the last.
        """
        campaign, cases = self._campaign, list[Case]()
        today = campaign.planning_day(week + 1)
        if campaign.replay is not None:
            return [case for case in self._replayed if 0 <= (today - case.entered_on).days < 7]
        for code, pool in self.pools.items():
            count = self.count(week, code)
            ago = (
                indices(count, 7, "days", *self._key, week, code)
                if campaign.additions
                else [0] * count
            )
            for number, at in enumerate(self.positions(count, week, code)):
                entered_on = today - dt.timedelta(days=ago[number])
                cases.append(_copy(pool[at], self._id(week, code, number + 1), entered_on))
        return cases

    def leaves_after(self, case: Case) -> float:
        """The week after which the patient leaves the list, if still on it. It may be infinite."""
        if not (share := self._scenario.removals_for(case.discipline)):
            return math.inf
        if case.case_id not in self._leaving:
            joined = max(0, math.ceil((case.entered_on - self._campaign.planning_day(1)).days / 7))
            luck = uniforms(1, "removal", *self._key, case.case_id)[0]
            self._leaving[case.case_id] = joined + 1 + math.log(luck) // math.log1p(-share)
        return self._leaving[case.case_id]

    def is_cancelled(self, case: Case, week: int) -> bool:
        """Whether its operation is called off on the day, if it is booked in that week."""
        share = self._scenario.cancellations_for(case.discipline)
        return bool(share) and uniforms(1, "cancelled", *self._key, week, case.case_id)[0] < share

    def in_replication(self, replication: int) -> Self:
        other = copy(self)
        other._key, other._leaving = (self._campaign.seed, replication), {}
        return other

    def count(self, week: int, discipline: str) -> int:
        """How many of the discipline are drawn after the week."""
        given, key = self._campaign.arrivals, ("arrivals", *self._key, week)
        share = Fraction(str(self._scenario.demand_for(discipline)))
        if isinstance(given, dict):
            return poisson(float(share) * given.get(discipline, 0), *key, discipline)
        total = given[0] + indices(1, given[1] - given[0] + 1, *key)[0]
        if self._weights:
            rates = {code: weights[-1] for code, weights in self._weights.items()}
            # Rounding at random, so that a small discipline still gets its share.
            luck = uniforms(1, *key, discipline)[0]
            return math.floor(share * total * rates.get(discipline, 0) / sum(rates.values()) + luck)
        share *= Fraction(len(self.pools[discipline]), len(self._listed))
        return math.floor(share * total + Fraction(1, 2))

    def positions(self, count: int, week: int, discipline: str) -> list[int]:
        """Which cases of the discipline's pool are copied."""
        key = "cases", *self._key, week, discipline
        if weights := self._weights.get(discipline):
            return [bisect_left(weights, luck * weights[-1]) for luck in uniforms(count, *key)]
        return indices(count, len(self.pools[discipline]), *key)

    def _id(self, week: int, discipline: str, number: int) -> str:
        return f"{self._prefix}{week:03}-{discipline}-{number:03}"


def _by_discipline(cases: Iterable[Case]) -> dict[str, list[Case]]:
    found: dict[str, list[Case]] = {}
    for case in cases:
        found.setdefault(case.discipline, []).append(case)
    return found


def estimated_arrivals(cases: Iterable[Case]) -> tuple[int, int]:
    """A range of new cases a week, from the entries of the list's latest weeks.

    Older entries say little, since most of their cases have been operated on.
    """
    entries = [case.entered_on.toordinal() for case in cases]
    latest = max(entries)
    days = min(7 * RECENT_WEEKS, max(7, latest - min(entries) + 1))
    return around(7 * sum(entry > latest - days for entry in entries) / days)


def estimated_by_discipline(cases: Sequence[Case], weekly: float) -> dict[str, float]:
    """Share out so many new cases a week, as the entries of the list's latest weeks are shared.

    The whole list overstates the slow disciplines. It counts for a fifth, so that none gets 0.
    """
    since = max(case.entered_on for case in cases) - dt.timedelta(weeks=RECENT_WEEKS)
    listed = Counter(case.discipline for case in cases)
    recent = Counter(case.discipline for case in cases if case.entered_on > since)
    return {
        code: round(weekly * (4 * recent[code] / recent.total() + count / len(cases)) / 5, 2)
        for code, count in listed.items()
    }


def _allowed(case: Case) -> dt.timedelta:
    return max(case.due_on - case.entered_on, dt.timedelta())


def _copy(case: Case, case_id: str, entered_on: dt.date) -> Case:
    """Another patient for the same operation, without the promises made to the first."""
    operation, allowed = _operation(case)
    return Case(case_id, entered_on=entered_on, due_on=entered_on + allowed, **operation)


@lru_cache(4096)
def _operation(case: Case) -> tuple[dict[str, Any], dt.timedelta]:
    values = ((name, getattr(case, name)) for name in _COPIED)
    return {
        name: value for name, value in values if value != Case.__dataclass_fields__[name].default
    }, _allowed(case)
