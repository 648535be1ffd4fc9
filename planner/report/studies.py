"""The tables of the studies: paired differences, flexibility, what-ifs and uncertain durations."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import pandas as pd

from planner.model.policy import Policy
from planner.report.comparison import Comparison
from planner.report.glossary import counted
from planner.report.intervals import Estimate, means, paired
from planner.report.table import ReportTable
from planner.simulation.campaign import Campaign

_COMPARED = ["late_cases", "max_lateness", "mean_wait", "cases", "still_waiting", "still_overdue"]
_OVERDUE = {"still_overdue_diff": ("Difference in overdue at the end", 0)}


def trade_off(comparison: Comparison) -> ReportTable:
    frame, benchmark = comparison.ranking.copy(), comparison.benchmark
    gaps = {policy: comparison.difference(policy, benchmark) for policy in comparison.policies}
    frame.insert(5, "late_cases_diff", [gap.mean for gap in gaps.values()])
    frame.insert(6, "late_cases_diff_ci", [gap.ci for gap in gaps.values()])
    frame.insert(7, "verdict", ["benchmark" if p == benchmark else gaps[p].verdict for p in gaps])
    late, changes = frame["late_cases"], frame["distance"]
    frame["pareto"] = [
        not ((changes <= x) & (late <= y) & ((changes < x) | (late < y))).any()
        for x, y in zip(changes, late, strict=True)
    ]
    return ReportTable(
        f"trade-off-{comparison.conditions.suffix}",
        f"Policies from the steadiest to the freest: {comparison.conditions}",
        frame,
        "Missed due dates are the late cases plus, spread over the weeks, those left overdue. On "
        "the Pareto front, no other policy is steadier or more punctual without losing the other. "
        "A policy may owe its place to more hours.",
        {"late_cases_diff": (f"Against {benchmark}", 1)},
    )


def _differences(found: dict[str, Estimate]) -> dict[str, float | str]:
    row: dict[str, float | str] = {}
    for measure, gap in found.items():
        row |= {f"{measure}_diff": gap.mean, f"{measure}_diff_ci": gap.ci}
        if measure == "late_cases":
            row["verdict"] = gap.verdict
    return row | {"replications": found["late_cases"].replications}


def against_benchmark(comparison: Comparison) -> Iterator[ReportTable]:
    benchmark = comparison.benchmark
    rows = [
        {"policy": policy}
        | _differences({m: comparison.difference(policy, benchmark, m) for m in _COMPARED})
        for policy in comparison.runs["policy"].unique()
        if policy != benchmark
    ]
    if rows:
        yield ReportTable(
            f"differences-{comparison.conditions.suffix}",
            f"Each policy less {benchmark}: {comparison.conditions}",
            pd.DataFrame(rows),
            columns=_OVERDUE,
        )


def every_pair(compared: Sequence[Comparison]) -> Iterator[ReportTable]:
    rows = []
    for comparison in compared:
        late = {policy: comparison.values(policy) for policy in comparison.runs["policy"].unique()}
        rows += [
            comparison.conditions._asdict()
            | {"policy": first, "less": second}
            | _differences({"late_cases": paired(late[first], late[second])})
            for first, second in combinations(late, 2)
        ]
    if rows:
        yield ReportTable("pairs", "Paired differences between all policies", pd.DataFrame(rows))


def flexibility(comparison: Comparison) -> Iterator[ReportTable]:
    """Late cases by block length and distance, where the campaign sweeps them."""
    rows: dict[tuple[str, int], dict[str, float]] = {}
    limited = [p for p in map(Policy.named, comparison.runs["policy"].unique()) if p.family in "CR"]
    distances = sorted({policy.max_distance or 0 for policy in limited})
    for policy in limited:
        late, column = comparison.mean(str(policy)), f"distance_{policy.max_distance}"
        row = rows.setdefault((str(policy)[:3], policy.block_weeks), {})
        row |= {column: late.mean, f"{column}_ci": late.ci}
    if len(limited) > len(rows):
        frame = pd.DataFrame(
            [{"family": f, "block_weeks": b} | rows[f, b] for f, b in sorted(rows)]
        )
        columns = [f"distance_{d}{suffix}" for d in distances for suffix in ("", "_ci")]
        yield ReportTable(
            f"flexibility-{comparison.conditions.suffix}",
            f"Late cases a week by flexibility: {comparison.conditions}",
            frame[["family", "block_weeks", *columns]],
            columns={"block_weeks": ("Weeks between changes", 0)}
            | {f"distance_{d}": (f"Up to {counted(d, 'half-day')}", 1) for d in distances},
        )


def what_if(compared: Sequence[Comparison]) -> Iterator[ReportTable]:
    """Each scenario against the first, for each objective."""
    for objective in dict.fromkeys(c.conditions.objective for c in compared):
        base, *others = (c for c in compared if c.conditions.objective == objective)
        rows = [
            {"scenario": other.conditions.scenario, "policy": policy}
            | {"late_cases": other.mean(policy).mean, "late_cases_ci": other.mean(policy).ci}
            | _differences(
                {m: paired(other.values(policy, m), base.values(policy, m)) for m in _COMPARED}
            )
            for other in others
            for policy in other.runs["policy"].unique()
        ]
        if rows:
            title = f"Each scenario less {base.conditions.scenario}: objective {objective}"
            yield ReportTable(f"what-if-{objective}", title, pd.DataFrame(rows), columns=_OVERDUE)


def overtime(runs: pd.DataFrame) -> Iterator[ReportTable]:
    if runs["overtime_minutes"].any():
        columns = ["overtime_minutes", "overrun_pct", "cancelled_cases", "cases", "late_cases"]
        frame = means(runs, ["objective", "policy", "scenario"], [*columns, "still_overdue"])
        overdue = {"still_overdue": ("Overdue at the end", 0)}
        yield ReportTable("overtime", "Overtime and cancellations", frame, columns=overdue)


def slack_sweeps(campaign: Campaign, present: set[str]) -> list[dict[str, int]]:
    """The sets of scenarios that differ only in the minutes of slack per half-day."""
    sweeps: dict[str, dict[str, int]] = {}
    for name, scenario in campaign.scenarios.items():
        if name in present and isinstance(scenario.slack_minutes, int):
            rest = scenario.model_dump_json(exclude={"slack_minutes", "description"})
            sweeps.setdefault(rest, {})[name] = scenario.slack_minutes
    return [
        dict(sorted(s.items(), key=lambda item: item[1])) for s in sweeps.values() if len(s) > 1
    ]
