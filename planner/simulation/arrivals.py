"""Who is on the list at the start, and who joins it each week: (47) and (48)."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import fields
from fractions import Fraction
from functools import lru_cache
from typing import Any, Self

from planner.draws import indices, poisson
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
        self._scenario = scenario = campaign.scenarios[trajectory.scenario]
        self._key = campaign.seed, trajectory.replication
        self._listed, faults = usable_cases(
            campaign.theatre_in(trajectory.scenario),
            scenario.applied_to_cases(campaign.theatre, campaign.cases),
        )
        if faults:
            raise InputError(*faults)
        #: By discipline, the cases that new ones are copies of.
        self.pools: dict[str, list[Case]] = {}
        for case in self._listed:
            self.pools.setdefault(case.discipline, []).append(case)
        self._prefix = "sim-"
        while any(case.case_id.startswith(self._prefix) for case in campaign.cases):
            self._prefix = f"sim{self._prefix}"

    def at_start(self) -> list[Case]:
        """The campaign's list and the scenario's backlog."""
        cases, today = list(self._listed), self._campaign.planning_day(1)
        drawn = dict.fromkeys(self.pools, 0)
        for backlog in self._scenario.backlog:
            code, due_on = backlog.discipline, today - dt.timedelta(days=backlog.days_late)
            copied = list(self._drawn(drawn[code] + backlog.cases, 0, code))[drawn[code] :]
            cases += (_copy(case, case_id, due_on - _allowed(case)) for case_id, case in copied)
            drawn[code] += backlog.cases
        return cases

    def arriving_after(self, week: int) -> list[Case]:
        """The cases that first appear when the next week is planned, dated on that day."""
        today, cases = self._campaign.planning_day(week + 1), list[Case]()
        for code in self.pools:
            drawn = self._drawn(self.count(week, code), week, code)
            cases += (_copy(case, new_id, today) for new_id, case in drawn)
        return cases

    def in_replication(self, replication: int) -> Self:
        other = copy(self)
        other._key = self._campaign.seed, replication
        return other

    def count(self, week: int, discipline: str) -> int:
        """How many of the discipline arrive after the week."""
        given, key = self._campaign.arrivals, ("arrivals", *self._key, week)
        share = Fraction(str(self._scenario.demand_for(discipline)))
        if isinstance(given, dict):
            return poisson(float(share) * given[discipline], *key, discipline)
        share *= Fraction(len(self.pools[discipline]), len(self._listed))
        total = given[0] + indices(1, given[1] - given[0] + 1, *key)[0]
        return math.floor(share * total + Fraction(1, 2))

    def positions(self, count: int, week: int, discipline: str) -> list[int]:
        """Which cases of the discipline's pool are copied."""
        return indices(count, len(self.pools[discipline]), "cases", *self._key, week, discipline)

    def _drawn(self, count: int, week: int, discipline: str) -> Iterator[tuple[str, Case]]:
        pool = self.pools[discipline]
        for number, index in enumerate(self.positions(count, week, discipline), 1):
            yield f"{self._prefix}{week:03}-{discipline}-{number:03}", pool[index]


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
