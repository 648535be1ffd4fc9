"""The report's plain sentences. Each is computed, and claims no more than the intervals allow."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile

from planner.report.choice import MOSTLY_LATE, Choice
from planner.report.intervals import Estimate, paired
from planner.report.queries import Stored
from planner.report.studies import slack_sweeps


def findings(stored: Stored, choices: Sequence[Choice]) -> Iterator[str]:
    first = choices[0]
    yield from _recommendation(first)
    yield from _misleading_counts(first)
    yield from _added_hours(stored, first)
    left = [
        f"{policy} leaves {first.mean(policy, 'still_waiting').mean:,.0f}{unit}, "
        f"{first.mean(policy, 'still_overdue').mean:,.0f} of them overdue"
        for policy, unit in zip(first.featured, (" patients waiting", "", ""), strict=False)
    ]
    yield f"After week {stored.horizon}, {'; '.join(left)}."
    yield from _shortage(stored, first)
    yield from _elsewhere(choices)
    yield from _slack(stored, choices)


def _recommendation(choice: Choice) -> Iterator[str]:
    chosen, benchmark = choice.steadiest, choice.benchmark
    late, changes = choice.mean(chosen).mean, choice.mean(chosen, "distance").mean
    facts = f"{late:,.1f} late cases and {changes:,.1f} half-days changed a week"
    margin = f"{choice.margin:g} late case{'' if choice.margin == 1 else 's'} a week"
    if len(choice.ranking) == 1:
        yield f"{chosen}, the only policy with results, has {facts} ({choice.cell})."
    elif chosen == benchmark:
        yield f"{chosen} has {facts} ({choice.cell})."
        steadier = choice.ranking[choice.ranking["distance"] < changes - 1e-9]
        if len(steadier):
            nearest = steadier["policy"].iloc[int(steadier["late_cases"].argmin())]
            yield (
                f"No steadier policy keeps its due dates to within {margin}. "
                f"The nearest is {nearest}, which changes "
                f"{choice.mean(nearest, 'distance').mean:,.1f} half-days a week and has "
                f"{_more_or_fewer(choice.difference(nearest, chosen))}."
            )
    else:
        gap = choice.difference(chosen, benchmark)
        yield (
            f"{chosen} is the steadiest policy within {margin} of {benchmark} ({choice.cell}). "
            f"It has {facts}."
        )
        doubt = (
            " The interval reaches past the margin." if gap.mean + gap.ci > choice.margin else ""
        )
        yield (
            f"{benchmark} changes {choice.mean(benchmark, 'distance').mean:,.1f} half-days a week. "
            f"Against it, {chosen} has {_more_or_fewer(gap)}.{doubt}"
        )


def _misleading_counts(choice: Choice) -> Iterator[str]:
    steadier = takewhile(lambda policy: policy != choice.steadiest, choice.ranking["policy"])
    if flattered := [policy for policy in steadier if choice.within_margin(policy)]:
        yield (
            f"{', '.join(flattered)} would be steadier and within the margin, but only by leaving "
            "more overdue patients waiting."
        )
    if choice.late_share > MOSTLY_LATE:
        yield (
            f"Even under {choice.benchmark}, {choice.late_share:.0%} of operations are late, so "
            "counting them says little. Compare lateness and waits too, or simulate more weeks."
        )


def _more_or_fewer(gap: Estimate) -> str:
    if not gap.replications:
        return "no finished replication in common to compare"
    if gap.mean == 0 and not gap.ci > 0:
        return "the same number of late cases"
    words = f"{abs(gap.mean):,.1f} {'more' if gap.mean > 0 else 'fewer'} late cases a week"
    if math.isnan(gap.ci):
        return words
    if gap.verdict == "within the noise":
        return f"{words} (± {gap.ci:,.1f}), a difference within the noise"
    return f"{words} (95% interval {abs(gap.mean) - gap.ci:,.1f} to {abs(gap.mean) + gap.ci:,.1f})"


def _added_hours(stored: Stored, choice: Choice) -> Iterator[str]:
    """An empty half-day opens at no distance, so more time could pass for more flexibility."""
    loads = choice.cell.of(stored.loads)
    weekly = loads.groupby(["policy", "replication"])["capacity_hours"].sum()
    hours = weekly.groupby("policy").mean()
    most = str(hours.idxmax())
    # Under 2% comes from swapping afternoons for the longer mornings, and the like.
    if choice.fixed and hours[most] > 1.02 * hours[choice.fixed]:
        policy = choice.steadiest if hours[choice.steadiest] > 1.02 * hours[choice.fixed] else most
        yield (
            f"{policy} holds {hours[policy]:,.1f} session hours a week and {choice.fixed} "
            f"{hours[choice.fixed]:,.1f}: it opens half-days that the schedule leaves empty, so "
            "part of any gain is added time. If they cannot be staffed, list them under "
            "[unstaffed] in the theatre file."
        )


def _shortage(stored: Stored, choice: Choice) -> Iterator[str]:
    loads = choice.cell.of(stored.loads)
    own = loads[loads["policy"] == choice.steadiest].groupby("replication")
    demand, capacity = (own[column].sum().mean() for column in ("demand_hours", "capacity_hours"))
    if demand > capacity:
        yield (
            f"New cases need {demand:,.1f} hours a week and the sessions hold {capacity:,.1f}, "
            "so the work waiting grows however they are filled."
        )


def _elsewhere(choices: Sequence[Choice]) -> Iterator[str]:
    first, chosen = choices[0], choices[0].steadiest
    others = [other for other in choices[1:] if len(other.values(chosen))]
    scenarios = [other for other in others if other.cell.objective == first.cell.objective]
    gaps = {o.cell.scenario: paired(o.values(chosen), first.values(chosen)) for o in scenarios}
    ordered = sorted((name for name in gaps if gaps[name].replications), key=lambda n: gaps[n].mean)
    for name in dict.fromkeys(ordered[-1:] + ordered[:1]):
        other = next(choice for choice in scenarios if choice.cell.scenario == name)
        left = paired(*(c.values(chosen, "still_overdue") for c in (other, first))).mean
        overdue = f" It leaves {abs(left):,.0f} {'more' if left > 0 else 'fewer'} overdue."
        yield (
            f"In the {name} scenario against {first.cell.scenario}, {chosen} has "
            f"{_more_or_fewer(gaps[name])}.{overdue if round(left) else ''}"
        )
    if others and len(first.ranking) > 1:
        differing = Counter(other.steadiest for other in others if other.steadiest != chosen)
        named = ", ".join(f"{policy} in {count}" for policy, count in differing.most_common())
        yield (
            f"Of the {len(others) + 1} pairs of scenario and objective, the choice is {chosen} in "
            f"{len(others) + 1 - differing.total()}, {named}."
            if differing
            else "The choice is the same under every scenario and objective."
        )


def _slack(stored: Stored, choices: Sequence[Choice]) -> Iterator[str]:
    policy, objective = choices[0].steadiest, choices[0].cell.objective
    own = {c.cell.scenario: c for c in choices if c.cell.objective == objective}
    own = {name: choice for name, choice in own.items() if len(choice.values(policy))}
    sweeps = slack_sweeps(stored.campaign, set(own))
    for sweep in sweeps:
        least, *_, most = sweep
        spans = [
            " to ".join(
                f"{own[name].mean(policy, measure).mean:,.{decimals}f}" for name in (least, most)
            )
            for measure, decimals in (
                ("overtime_minutes", 0),
                ("cancelled_cases", 1),
                ("late_cases", 1),
                ("still_overdue", 0),
            )
        ]
        yield (
            f"Raising the planned slack from {sweep[least]} to {sweep[most]} minutes a half-day "
            f"takes {policy}'s weekly overtime from {spans[0]} minutes, its cancellations from "
            f"{spans[1]}, its late cases from {spans[2]}, and those left overdue from {spans[3]}."
        )
    uncertain = [c for c in own.values() if c.mean(policy, "overtime_minutes").mean]
    for choice in () if sweeps else uncertain[:1]:
        yield (
            f"With uncertain durations ({choice.cell.scenario} scenario), {policy} has "
            f"{choice.mean(policy, 'overtime_minutes').mean:,.0f} minutes of overtime and "
            f"{choice.mean(policy, 'cancelled_cases').mean:,.1f} cancellations a week."
        )


def cautions(stored: Stored) -> Iterator[str]:
    """What a reader must know before trusting the figures."""
    campaign, progress = stored.campaign, stored.progress
    done = int((progress["weeks"] == campaign.weeks).sum())
    if not stored.horizon:
        yield "This campaign is incomplete: no week is stored yet."
    elif done < len(progress):
        covered = (
            "Only those are compared, and the findings may change."
            if done
            else f"The figures cover only weeks 1 to {stored.horizon} of {campaign.weeks}, "
            "which all the trajectories under way have reached."
        )
        failed = int((progress["state"] == "failed").sum())
        yield (
            f"This campaign is incomplete: {done} of {len(progress)} trajectories have finished"
            f"{f', and {failed} failed' if failed else ''}. {covered}"
        )
    if cut := progress["time_limit_weeks"].sum():
        yield (
            f"{cut:,} of {progress['weeks'].sum():,} weeks stopped at the time limit of "
            f"{campaign.time_limit:g} s. Their plans are valid, but not proven to be the best."
        )
    if released := stored.weeks["released_cases"].gt(0).sum():
        yield (
            f"In {released:,} week(s) the pins and must-do cases could not all be honoured, "
            "so those cases were planned like any other."
        )
    longest = max(priority.max_wait_days for priority in campaign.theatre.priorities.values())
    if 0 < 7 * stored.horizon < longest:
        yield (
            f"The {stored.horizon} week(s) simulated are shorter than the longest allowed wait, "
            f"{longest} days. A policy can leave patients waiting that it has not yet made late."
        )
    yield from campaign.notes
    if campaign.synthetic:
        yield "The waiting list is synthetic: it holds no real patient."
