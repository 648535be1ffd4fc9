"""The paper's figures beside ours, and its conclusions tested on ours. Both are data."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd

from planner.data import packaged
from planner.report.intervals import means
from planner.report.measures import INDICATORS, SERIES, Conditions, normal_levels, recovery_week
from planner.report.queries import KEY, CampaignRows
from planner.report.table import ReportTable
from planner.settings import Settings
from planner.simulation.campaign import Campaign
from planner.simulation.scenario import Scenario


class Term(Settings):
    """The least, greatest or mean value of a measure, over the policies that match a pattern."""

    take: Literal["min", "max", "mean"] = "mean"
    of: str
    policies: str = ".*"
    scenario: str | None = None
    objective: str | None = None


class Inequality(Settings):
    """Holds if low < high x times + plus."""

    low: Term | float
    high: Term | float
    times: float = 1
    plus: float = 0


class Conclusion(Settings):
    claim: str
    test: str
    scenarios: tuple[str, ...]
    objectives: tuple[str, ...] = ("f1", "f2")
    holds_if: tuple[Inequality, ...]


class Printed(Settings):
    number: int
    scenario: str
    objective: str
    rows: dict[str, tuple[float, ...]]


class Paper(Settings):
    weeks: int
    numbers: dict[str, dict[str, int]]
    tables: tuple[Printed, ...]
    conclusions: tuple[Conclusion, ...]


@cache
def paper() -> Paper:
    return Paper.model_validate(packaged("empoli-published.toml"))


def repeated_scenarios(campaign: Campaign) -> list[str]:
    """The scenarios that repeat one of the paper's. A name alone is not enough."""
    as_published = campaign.paper and not campaign.equal_hours
    theirs = packaged("empoli-campaign.toml")["scenarios"] if as_published else {}
    return [
        name
        for name, ours in campaign.scenarios.items()
        if name in theirs
        and ours.model_copy(update={"description": ""}) == Scenario.model_validate(theirs[name])
    ]


def comparable(rows: CampaignRows, runs: pd.DataFrame) -> pd.DataFrame:
    """The trajectories that repeat one of the paper's."""
    policies, scenarios = list(paper().tables[0].rows), repeated_scenarios(rows.campaign)
    return runs[runs["scenario"].isin(scenarios) & runs["policy"].isin(policies)]


def numbered(campaign: Campaign, table: ReportTable) -> ReportTable:
    """The table, titled with the number of its counterpart in the paper if it has one."""
    for scenario in repeated_scenarios(campaign):
        if number := paper().numbers[scenario].get(table.name):
            return replace(table, title=f"{table.title} (as the paper's Table {number})")
    return table


def side_by_side(runs: pd.DataFrame) -> Iterator[ReportTable]:
    for printed in paper().tables:
        conditions = Conditions(printed.scenario, printed.objective)
        if len(own := conditions.of(runs)):
            rows: list[dict[Any, Any]] = []
            for row in means(own, ["policy"], INDICATORS).to_dict("records"):
                theirs = dict(zip(INDICATORS, printed.rows[row["policy"]], strict=True))
                rows.append({"policy": row["policy"], "source": "ours", **row})
                rows.append({"policy": row["policy"], "source": "paper", **theirs})
            yield ReportTable(
                f"published-table-{printed.number}",
                f"The paper's Table {printed.number} beside ours: {conditions}",
                pd.DataFrame(rows),
                "Where the paper prints a computing time as under 1 s, it is given as 1.",
            )


def conclusions(rows: CampaignRows, runs: pd.DataFrame, curves: pd.DataFrame) -> ReportTable:
    measures = with_list_measures(rows, runs, curves)
    return ReportTable(
        "conclusions",
        "The paper's conclusions, tested on our results",
        pd.DataFrame(
            [judge(c, scenario, measures) for c in paper().conclusions for scenario in c.scenarios]
        ),
        "The tests are our reading of the paper's words. The figures are those nearest to failing.",
    )


def with_list_measures(
    rows: CampaignRows, runs: pd.DataFrame, curves: pd.DataFrame
) -> pd.DataFrame:
    """A recovery that never comes counts as the week after the last."""
    found, by_run = runs.set_index(KEY), curves.groupby(KEY)
    for column, line in normal_levels(rows.campaign).items():
        weeks = by_run[column].agg(recovery_week, line)
        found[f"{column}_recovery_week"] = weeks.fillna(rows.horizon + 1)
        found[f"{column}_growth"] = by_run[column].last() - by_run[column].first()
    lists = rows.lists.set_index([*KEY, "discipline"])
    first, last = (lists["waiting"][lists["week"] == week] for week in (0, rows.horizon))
    growth = (last - first).unstack()
    found["list_growth"] = growth.sum(axis=1)
    return found.join(growth.add_prefix("list_growth_")).reset_index()


def judge(conclusion: Conclusion, scenario: str, runs: pd.DataFrame) -> dict[str, str]:
    """Test it on the means over replications, and then on each replication alone."""
    row = {"conclusion": conclusion.claim, "test": conclusion.test, "scenario": scenario}
    tests = conclusion.holds_if
    used = list({t.of for test in tests for t in (test.low, test.high) if isinstance(t, Term)})
    worst = _worst(conclusion, scenario, runs.groupby(SERIES)[used].mean())
    if worst is None:
        return row | {"result": "not run", "figures": "", "holds_in_replications": ""}
    low, high, objective = worst
    singly = [
        one
        for _, own in runs.set_index(SERIES).groupby("replication")
        if (one := _worst(conclusion, scenario, own[used]))
    ]
    result, relation = ("holds", "under") if low < high else ("does not hold", "not under")
    return row | {
        "result": result,
        "figures": f"{low:,.2f} is {relation} {high:,.2f} ({objective})",
        "holds_in_replications": f"{sum(a < b for a, b, _ in singly)} of {len(singly)}",
    }


def _worst(
    conclusion: Conclusion, scenario: str, runs: pd.DataFrame
) -> tuple[float, float, str] | None:
    """The sides of the inequality nearest to failing, and its objective, among those run."""
    measures, sides = runs.to_dict(), []

    def value(term: Term | float, objective: str) -> float:
        if not isinstance(term, Term):
            return term
        where = term.objective or objective, term.scenario or scenario
        wanted = (p for p in paper().tables[0].rows if re.match(term.policies, p))
        values = np.array([measures[term.of].get((p, *where), math.nan) for p in wanted])
        return float(getattr(values, term.take)())

    for objective in conclusion.objectives:
        found = [
            (value(test.low, objective), value(test.high, objective) * test.times + test.plus)
            for test in conclusion.holds_if
        ]
        if not any(math.isnan(low + high) for low, high in found):
            sides += [(low, high, objective) for low, high in found]
    return max(sides, key=lambda side: side[0] - side[1], default=None)
