"""The words that open the report. They recommend only what the evidence carries."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

from planner.report.comparison import SAME_HOURS, Comparison
from planner.report.glossary import counted, day, names, urgent_classes
from planner.report.intervals import Estimate
from planner.report.phases import Phases
from planner.report.published import repeated_scenarios
from planner.report.queries import CampaignRows
from planner.report.service import in_words
from planner.report.table import ReportTable

#: A run shorter than both this and the longest allowed wait cannot show whom a policy makes late.
HALF_A_YEAR = 182
#: Past this percentage of time empty while patients wait, more than packing is at fault.
MUCH_EMPTY = 10


class Answer(NamedTuple):
    """`command` is what to run next, and the last sentence says why."""

    headline: str
    sentences: list[str]
    command: str = ""
    recommended: str | None = None


def answer(
    rows: CampaignRows, comparison: Comparison, phases: Phases, served: ReportTable
) -> Answer:
    conclusion = _conclusion(rows, comparison, phases)
    if rows.campaign.booked and conclusion.command:
        conclusion = _for_the_pages(conclusion)
    recommended = conclusion.recommended
    others = [p for p in comparison.featured[1:] if p in comparison.at_equal_hours]
    rival = recommended if recommended in others else (others or [comparison.baseline])[-1]
    shown = recommended or comparison.baseline
    sentences = [
        *in_words(served, shown, names(comparison.featured)[shown]),
        *_backlog(rows, comparison, phases),
        *_afterwards(rows, comparison, phases, rival),
        *_gain(comparison, rival, recommended),
        *_urgent(comparison, phases, rival),
        *_shortage(rows, comparison, rival),
        *_added_hours(rows, comparison),
    ]
    return conclusion._replace(sentences=sentences + conclusion.sentences)


def _for_the_pages(conclusion: Answer) -> Answer:
    """A campaign that was started under Outlook has no file for a command to name."""
    step = "More runs would make this surer: use the button on this campaign's page."
    if conclusion.command.startswith("theatre advise"):
        step = "To find the extra sessions that would clear the backlog, get advice in Outlook."
    return conclusion._replace(sentences=[step], command="")


def _conclusion(rows: CampaignRows, comparison: Comparison, phases: Phases) -> Answer:
    """The headline and the next step. Each reason for doubt is ruled out before a choice."""
    campaign, favoured, fair = rows.campaign, comparison.favoured, comparison.at_equal_hours
    longest = max(priority.max_wait_days for priority in campaign.theatre.priorities.values())
    settle, date = _more_runs(rows, comparison), campaign.monday(rows.horizon // 2 + 1)
    advise = " ".join(["theatre advise", *_file(rows, comparison), f"--clear-by {date}"])
    more_sessions = ["To find the extra sessions that would clear the backlog by a date, run:"]
    if not rows.complete:
        return Answer("No recommendation yet: the simulation has not finished", [])
    if 7 * rows.horizon < min(longest, HALF_A_YEAR):
        why = f"Patients may wait up to {longest} days, so a fair test needs a longer run:"
        headline = f"No recommendation: a run of {counted(rows.horizon, 'week')} is too short"
        return Answer(headline, [why], settle)
    if fair != comparison.policies and all(policy[0] == "F" for policy in fair):
        return Answer("No recommendation: the flexible choices were given more hours", [])
    # A backlog counts as cleared if less than a week's operations are left of it.
    left = min(comparison.mean(policy, "still_overdue").mean for policy in fair)
    if left > comparison.mean(comparison.baseline, "cases").mean:
        basis = "In one simulated run, no" if campaign.replications == 1 else "No"
        return Answer(
            f"{basis} choice clears the backlog with today's hours", more_sessions, advise
        )
    if campaign.theatre.rota and campaign.theatre.schedule is None:
        return Answer("No policy moves a rota's sessions, so there is nothing to choose", [])
    if len(comparison.policies) == 1:
        return Answer("Only one policy was simulated, so there is nothing to choose", [])
    if campaign.replications == 1:
        headline = "No recommendation yet: one simulated run may be luck"
        return Answer(headline, ["Ten runs, each with other patients, would test it:"], settle)
    if favoured is None:
        headline = "No recommendation: no choice is clearly the best"
        return Answer(headline, ["More runs may settle it:"], settle)
    named = names(comparison.featured)
    headline = f"Recommended: {named[favoured]}"
    if unsure := [policy for policy in comparison.may_keep_up(favoured) if policy in named]:
        why = f"A steadier choice, {named[unsure[0]]}, may do about as well. More runs would tell:"
        return Answer(headline, [why], settle, favoured)
    if phases.cleared:
        return Answer(headline, [], recommended=favoured)
    return Answer(headline, more_sessions, advise, favoured)


def _file(rows: CampaignRows, comparison: Comparison) -> list[str]:
    """The paper's campaign needs no file. Any other's is not stored, so it has a draft's name."""
    papers = comparison.conditions.scenario in repeated_scenarios(rows.campaign)
    return [] if papers else ["campaign.toml"]


def _more_runs(rows: CampaignRows, comparison: Comparison) -> str:
    campaign, (scenario, objective) = rows.campaign, comparison.conditions
    count = campaign.more_runs
    words = ["theatre", "run", *_file(rows, comparison), "--name", f"{campaign.name}-{count}"]
    words += ["--replications", str(count), "--weeks", str(max(52, campaign.weeks))]
    words += ["--scenario", scenario, "--objective", objective]
    for policy in comparison.featured:
        words += ["--policy", policy.lower().replace("|", "-")]
    return shlex.join(words)


def _backlog(rows: CampaignRows, comparison: Comparison, phases: Phases) -> Iterator[str]:
    lists = comparison.conditions.of(rows.lists)
    start = lists[lists["week"] == 0].groupby(["policy", "replication"])["late"].sum().mean()
    opening = f"The list starts with {counted(start, 'overdue patient')}."
    if not phases.cleared:
        yield f"{opening} With today's hours, late operations go on throughout the run."
    elif phases.split:
        yield (
            f"{opening} Catching up takes {counted(phases.split, 'week')} at best, until "
            f"{day(rows.campaign.monday(phases.split + 1))}."
        )


def _afterwards(
    rows: CampaignRows, comparison: Comparison, phases: Phases, rival: str
) -> Iterator[str]:
    named, has_urgent = names(comparison.featured), bool(urgent_classes(rows.campaign))
    figures, when = phases.frame, f" from week {phases.split + 1}" if phases.split else ""
    late = f"patients a week are operated on late{when}"
    for policy in dict.fromkeys([comparison.baseline, rival]):
        urgent = f" ({figures['urgent_late_cases_after'][policy]:,.1f} of them urgent)"
        yield (
            f"With {named[policy]}, "
            f"{figures['late_cases_after'][policy]:,.1f} {late}{urgent if has_urgent else ''}, "
            f"and the run ends with {figures['still_overdue'][policy]:,.0f} overdue."
        )
        late = "a week are late"


def _urgent(comparison: Comparison, phases: Phases, policy: str) -> Iterator[str]:
    late = phases.frame["urgent_late_cases_after"][policy]
    if late >= 1 and comparison.conditions.objective != "urgent-first":
        yield "The objective urgent-first would book urgent patients before the rest."


def _gain(comparison: Comparison, rival: str, recommended: str | None) -> Iterator[str]:
    baseline = comparison.baseline
    missed = comparison.difference(rival, baseline, "missed_due_dates")
    left = comparison.difference(rival, baseline, "still_overdue")
    if rival != baseline and missed.replications > 1:
        yield (
            f"Over the whole run that is {_more_or_fewer(missed, 'missed due dates a week')}, and "
            f"{_more_or_fewer(left, 'overdue at the end', 0)}."
        )
    if recommended == rival and missed.mean > 0 and baseline not in comparison.contenders:
        yield "It is recommended all the same, because it leaves fewer patients stranded overdue."
    if recommended and recommended != comparison.most_punctual(comparison.contenders):
        yield (
            f"A freer schedule than the one recommended would save at most {comparison.margin:g} "
            "missed due dates a week, which this report takes a steady schedule to be worth."
        )


def _more_or_fewer(gap: Estimate, unit: str, decimals: int = 1) -> str:
    if gap.verdict == "the same":
        return f"no more or fewer {unit}"
    words = f"{abs(gap.mean):,.{decimals}f} {'more' if gap.mean > 0 else 'fewer'} {unit}"
    doubt = ", so it may be chance" if gap.verdict == "within the noise" else ""
    return f"{words} (give or take {gap.ci:,.{decimals}f}{doubt})"


def _shortage(rows: CampaignRows, comparison: Comparison, policy: str) -> Iterator[str]:
    needed, held, empty, idle = (
        comparison.mean(policy, measure).mean
        for measure in ("demand_hours", "capacity_hours", "empty_pct", "empty_no_demand_pct")
    )
    if needed > (1 + SAME_HOURS) * held:
        yield f"New cases need {needed:,.0f} hours a week, and the sessions hold only {held:,.0f}."
    if rows.campaign.theatre.has_resources and empty - idle > MUCH_EMPTY:
        yield (
            f"{empty - idle:.0f}% of session time stays empty while patients wait, so surgeons, "
            "equipment or beds may be what is short."
        )


def _added_hours(rows: CampaignRows, comparison: Comparison) -> Iterator[str]:
    if added := [p for p in comparison.policies if p not in comparison.at_equal_hours]:
        hours = comparison.ranking.set_index("policy")["capacity_hours"]
        remedy = (
            "The time comes from an opened room, or from sessions of unequal length."
            if rows.campaign.equal_hours
            else "To compare at equal hours, set equal_hours = true in the campaign file."
        )
        baseline = names(comparison.featured)[comparison.baseline]
        yield (
            f"{len(added)} of the {len(hours)} policies held more session time than {baseline}, by "
            f"up to {hours.max() - hours[comparison.baseline]:,.1f} hours a week, and cannot be "
            f"recommended. {remedy}"
        )
