"""Which policy to adopt: the trade-off between changes to the schedule and late cases."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from planner.model.policy import Policy
from planner.report.intervals import Estimate, estimate, means, paired
from planner.report.measures import Cell

MOSTLY_LATE = 0.5


@dataclass(frozen=True, eq=False)
class Choice:
    """The policies of one cell. `runs` has a row for each trajectory, indexed by replication.

    The benchmark is UEE, or without it the policy that misses the fewest due dates. `steadiest`
    changes the schedule least among those within `margin` cases a week of the benchmark.
    """

    cell: Cell
    runs: pd.DataFrame
    margin: float
    benchmark: str
    fixed: str | None
    #: A row for each policy, steadiest first.
    ranking: pd.DataFrame

    @cached_property
    def steadiest(self) -> str:
        return str(next(filter(self.is_close, self.ranking["policy"])))

    @property
    def featured(self) -> list[str]:
        return list(dict.fromkeys(filter(None, [self.steadiest, self.benchmark, self.fixed])))

    @property
    def late_share(self) -> float:
        """Of the benchmark's operations. Near 1, the fewest late cases means the fewest cases."""
        return self.mean(self.benchmark).mean / (self.mean(self.benchmark, "cases").mean or 1)

    def values(self, policy: str, measure: str = "late_cases") -> "pd.Series[float]":
        return _values(self.runs, policy, measure)

    def mean(self, policy: str, measure: str = "late_cases") -> Estimate:
        return estimate(self.values(policy, measure))

    def difference(self, policy: str, other: str, measure: str = "late_cases") -> Estimate:
        return paired(self.values(policy, measure), self.values(other, measure))

    def is_close(self, policy: str) -> bool:
        """Late cases alone would favour a policy that never operates on its overdue patients."""
        return self.within_margin(policy) and self.within_margin(policy, "missed_due_dates")

    def within_margin(self, policy: str, measure: str = "late_cases") -> bool:
        return self.difference(policy, self.benchmark, measure).mean <= self.margin + 1e-9


def choose(cell: Cell, all_runs: pd.DataFrame, margin: float) -> Choice:
    runs = cell.of(all_runs).set_index("replication")
    left = ["still_waiting", "still_overdue", "missed_due_dates"]
    ranking = means(runs, ["policy"], ["distance", "late_cases", *left])
    # Where nothing tells them apart, a fixed schedule is the steadier promise.
    ranking = ranking.sort_values("policy", key=lambda codes: codes.str[0] != "F", kind="stable")
    ranking = ranking.sort_values(["distance", "late_cases"], kind="stable", ignore_index=True)
    policies, late, changes = list(ranking["policy"]), ranking["late_cases"], ranking["distance"]
    benchmark = "UEE" if "UEE" in policies else policies[int(ranking["missed_due_dates"].argmin())]

    gaps = [paired(_values(runs, policy), _values(runs, benchmark)) for policy in policies]
    ranking.insert(5, "late_cases_diff", [gap.mean for gap in gaps])
    ranking.insert(6, "late_cases_diff_ci", [gap.ci for gap in gaps])
    verdicts = [
        "benchmark" if p == benchmark else g.verdict for p, g in zip(policies, gaps, strict=True)
    ]
    ranking.insert(7, "verdict", verdicts)
    ranking["pareto"] = [
        not ((changes <= x) & (late <= y) & ((changes < x) | (late < y))).any()
        for x, y in zip(changes, late, strict=True)
    ]
    fixed = min((p for p in policies if Policy.parse(p).family == "F"), default=None)
    return Choice(cell, runs, margin, benchmark, fixed, ranking)


def _values(runs: pd.DataFrame, policy: str, measure: str = "late_cases") -> "pd.Series[float]":
    return runs[measure][runs["policy"] == policy]
