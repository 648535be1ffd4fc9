"""The tables of the studies: paired differences, flexibility, what-ifs and uncertain durations."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import pandas as pd

from planner.model.policy import Policy
from planner.report.choice import Choice
from planner.report.glossary import half_days
from planner.report.intervals import Estimate, means, paired
from planner.report.table import Table
from planner.simulation.campaign import Campaign

_COMPARED = ["late_cases", "max_lateness", "mean_wait", "cases", "still_waiting", "still_overdue"]
_OVERDUE = {"still_overdue_diff": ("Difference in overdue at the end", 0)}


def trade_off(choice: Choice) -> Table:
    return Table(
        f"trade-off-{choice.cell.scenario}-{choice.cell.objective}",
        f"Policies from the steadiest to the freest: {choice.cell}",
        choice.ranking,
        "Missed due dates are the late cases plus, spread over the weeks, those left overdue. On "
        "the Pareto front, no other policy is steadier or more punctual without losing the other.",
        {"late_cases_diff": (f"Against {choice.benchmark}", 1)},
        chosen=choice.steadiest,
    )


def _differences(found: dict[str, Estimate]) -> dict[str, float | str]:
    row: dict[str, float | str] = {}
    for measure, gap in found.items():
        row |= {f"{measure}_diff": gap.mean, f"{measure}_diff_ci": gap.ci}
        if measure == "late_cases":
            row["verdict"] = gap.verdict
    return row | {"replications": found["late_cases"].replications}


def against_benchmark(choice: Choice) -> Iterator[Table]:
    rows = [
        {"policy": policy}
        | _differences({m: choice.difference(policy, choice.benchmark, m) for m in _COMPARED})
        for policy in choice.runs["policy"].unique()
        if policy != choice.benchmark
    ]
    if rows:
        yield Table(
            f"differences-{choice.cell.scenario}-{choice.cell.objective}",
            f"Each policy less {choice.benchmark}, on the same patients: {choice.cell}",
            pd.DataFrame(rows),
            columns=_OVERDUE,
        )


def every_pair(choices: Sequence[Choice]) -> Iterator[Table]:
    rows = []
    for choice in choices:
        late = {policy: choice.values(policy) for policy in choice.runs["policy"].unique()}
        rows += [
            choice.cell._asdict()
            | {"policy": first, "less": second}
            | _differences({"late_cases": paired(late[first], late[second])})
            for first, second in combinations(late, 2)
        ]
    if rows:
        yield Table("pairs", "Paired differences between all policies", pd.DataFrame(rows))


def flexibility(choice: Choice) -> Iterator[Table]:
    """Late cases by block length and distance, where the campaign sweeps them."""
    rows: dict[tuple[str, int], dict[str, float]] = {}
    limited = [p for p in map(Policy.parse, choice.runs["policy"].unique()) if p.family in "CR"]
    distances = sorted({policy.max_distance or 0 for policy in limited})
    for policy in limited:
        late, column = choice.mean(str(policy)), f"distance_{policy.max_distance}"
        row = rows.setdefault((str(policy)[:3], policy.block_weeks), {})
        row |= {column: late.mean, f"{column}_ci": late.ci}
    if len(limited) > len(rows):
        frame = pd.DataFrame(
            [{"family": f, "block_weeks": b} | rows[f, b] for f, b in sorted(rows)]
        )
        columns = [f"distance_{d}{suffix}" for d in distances for suffix in ("", "_ci")]
        yield Table(
            f"flexibility-{choice.cell.scenario}-{choice.cell.objective}",
            f"Late cases a week by flexibility: {choice.cell}",
            frame[["family", "block_weeks", *columns]],
            columns={"block_weeks": ("Weeks between changes", 0)}
            | {f"distance_{d}": (f"Up to {half_days(d)}", 1) for d in distances},
        )


def what_if(choices: Sequence[Choice]) -> Iterator[Table]:
    """Each scenario against the first, for each objective."""
    for objective in dict.fromkeys(choice.cell.objective for choice in choices):
        base, *others = (choice for choice in choices if choice.cell.objective == objective)
        rows = [
            {"scenario": other.cell.scenario, "policy": policy}
            | {"late_cases": other.mean(policy).mean, "late_cases_ci": other.mean(policy).ci}
            | _differences(
                {m: paired(other.values(policy, m), base.values(policy, m)) for m in _COMPARED}
            )
            for other in others
            for policy in other.runs["policy"].unique()
        ]
        if rows:
            title = f"Each scenario less {base.cell.scenario}: objective {objective}"
            yield Table(f"what-if-{objective}", title, pd.DataFrame(rows), columns=_OVERDUE)


def overtime(runs: pd.DataFrame) -> Iterator[Table]:
    if runs["overtime_minutes"].any():
        columns = ["overtime_minutes", "overrun_pct", "cancelled_cases", "cases", "late_cases"]
        frame = means(runs, ["objective", "policy", "scenario"], [*columns, "still_overdue"])
        overdue = {"still_overdue": ("Overdue at the end", 0)}
        yield Table("overtime", "Overtime and cancellations", frame, columns=overdue)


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
