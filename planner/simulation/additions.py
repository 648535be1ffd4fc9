"""The patients who joined a list in a past period, from whom new ones take their rate and mix."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Self

from pydantic import Field

from planner.booking.forecast import days_seen
from planner.limits import MAX_CASES
from planner.model.cases import Case
from planner.settings import Name, Settings


class Additions(Settings):
    """`days` has, by class, the length of the period in which its `cases` joined.

    They are `estimated` if they are a waiting list's recent entries, and no record of all who came.
    """

    cases: tuple[Case, ...] = Field(min_length=1, max_length=MAX_CASES, repr=False)
    days: dict[Name, int]
    estimated: bool = False

    @classmethod
    def recorded(cls, cases: Iterable[Case]) -> Self:
        """The period runs from the first entry to the last, in whole weeks."""
        ordered = tuple(sorted(cases, key=lambda case: case.case_id))
        entries = [case.entered_on for case in ordered]
        days = 7 * ((max(entries) - min(entries)).days // 7 + 1)
        return cls(cases=ordered, days={case.priority: days for case in ordered})

    @classmethod
    def recent(cls, cases: Iterable[Case], watched_after: dt.date | None = None) -> Self:
        """Each class's latest entries, or all since `watched_after` if the treated are given."""
        by_class, found, days = defaultdict[str, list[Case]](list), list[Case](), dict[str, int]()
        for case in sorted(cases, key=lambda case: case.case_id):
            by_class[case.priority].append(case)
        until = max(case.entered_on for listed in by_class.values() for case in listed)
        for name, listed in sorted(by_class.items()):
            days[name] = days_seen([(until - case.entered_on).days for case in listed])
            days[name] = max(days[name], (until - (watched_after or until)).days)
            found += (case for case in listed if (until - case.entered_on).days < days[name])
        return cls(cases=tuple(found), days=days, estimated=True)

    def weekly(self, case: Case) -> float:
        """How many like this one join in a week."""
        return 7 / self.days[case.priority]

    def by(self, field: str) -> dict[str, float]:
        """New cases a week, for each discipline or each class."""
        rates = Counter[str]()
        for case in self.cases:
            rates[getattr(case, field)] += self.weekly(case)  # type: ignore[assignment]
        return {name: round(rate, 3) for name, rate in sorted(rates.items())}
