"""The policies under one scenario and objective, and which of them the evidence favours."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from planner.model.policy import Policy
from planner.report.intervals import Estimate, estimate, means, paired
from planner.report.measures import Conditions

#: A policy with more than this share of extra session time is not compared at equal hours.
SAME_HOURS = 0.01
#: A steadier policy may leave this many weeks' margin of extra patients overdue at the end.
MARGIN_WEEKS = 4


@dataclass(frozen=True, eq=False)
class Comparison:
    """`runs` has a row for each trajectory, indexed by replication.

    `margin` is the missed due dates a week that a steadier schedule is worth.
    """

    conditions: Conditions
    runs: pd.DataFrame
    margin: float

    def values(self, policy: str, measure: str = "late_cases") -> "pd.Series[float]":
        return self.runs[measure][self.runs["policy"] == policy]

    def mean(self, policy: str, measure: str = "late_cases") -> Estimate:
        return estimate(self.values(policy, measure))

    def difference(self, policy: str, other: str, measure: str = "late_cases") -> Estimate:
        return paired(self.values(policy, measure), self.values(other, measure))

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """A row for each policy, from the one that changes the schedule least."""
        left = ["still_waiting", "still_overdue", "missed_due_dates", "capacity_hours"]
        found = means(self.runs, ["policy"], ["distance", "late_cases", *left])
        # Where nothing tells them apart, a fixed schedule is the steadier promise.
        found = found.sort_values("policy", key=lambda codes: codes.str[0] != "F", kind="stable")
        return found.sort_values(["distance", "late_cases"], kind="stable", ignore_index=True)

    @cached_property
    def policies(self) -> list[str]:
        return list(self.ranking["policy"])

    @cached_property
    def baseline(self) -> str:
        """The fixed schedule, which is what a theatre has today, or else the steadiest policy."""
        return min((p for p in self.policies if p[0] == "F"), default=self.policies[0])

    @cached_property
    def benchmark(self) -> str:
        """What the tables of differences subtract."""
        return "UEE" if "UEE" in self.policies else self.most_punctual(self.policies)

    @cached_property
    def at_equal_hours(self) -> list[str]:
        """The policies that hold no more session time than the baseline."""
        hours = self.ranking.set_index("policy")["capacity_hours"]
        return list(hours.index[hours <= (1 + SAME_HOURS) * hours[self.baseline]])

    def most_punctual(self, among: list[str]) -> str:
        return min(among, key=lambda policy: self.mean(policy, "missed_due_dates").mean)

    @cached_property
    def contenders(self) -> list[str]:
        """The policies at equal hours that end with about as few overdue as any.

        A policy can keep most due dates by letting one discipline's patients wait for ever.
        """
        left = {p: self.mean(p, "still_overdue").mean for p in self.at_equal_hours}
        return [p for p in left if left[p] <= min(left.values()) + MARGIN_WEEKS * self.margin]

    def keeps_up(self, policy: str) -> bool:
        """Whether it is a contender within the margin of the best one, and not just by luck."""
        gap = self.difference(policy, self.most_punctual(self.contenders), "missed_due_dates")
        return policy in self.contenders and gap.mean + gap.ci <= self.margin + 1e-9

    def may_keep_up(self, freer: str) -> list[str]:
        """The contenders steadier than `freer` that are within its margin on the mean alone."""
        steadier = self.contenders[: self.contenders.index(freer)]
        gaps = {p: self.difference(p, freer, "missed_due_dates").mean for p in steadier}
        return [policy for policy in steadier if gaps[policy] <= self.margin]

    @cached_property
    def favoured(self) -> str | None:
        """The steadiest policy that keeps up, if it is the baseline or clearly better than that.

        One replication gives no interval, and so favours none.
        """
        close = [policy for policy in self.policies if self.keeps_up(policy)]
        if self.baseline in close:
            return self.baseline
        for policy in close:
            measures = "missed_due_dates", "still_overdue"
            if any(self.difference(policy, self.baseline, m).verdict == "fewer" for m in measures):
                return policy
        return None

    @cached_property
    def featured(self) -> list[str]:
        """At most four policies, from the baseline to the freest.

        Apart from the favoured one they are picked by kind, since a good result may be luck.
        """
        kinds = {code: Policy.named(code) for code in self.policies}

        def freedom(code: str) -> tuple[bool, bool, float]:
            kind = kinds[code]
            changes = (kind.max_distance or 0) / kind.block_weeks
            return code != self.baseline, kind.family == "U", changes

        def interest(code: str) -> tuple[bool, int, tuple[bool, bool, float]]:
            return not kinds[code].exact, "FURC".index(kinds[code].family), freedom(code)

        usual = sorted(kinds, key=interest)
        picked = dict.fromkeys(filter(None, [self.baseline, self.favoured, *usual]))
        return sorted(list(picked)[:4], key=freedom)
