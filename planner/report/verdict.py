"""The three answers that open the report: what to adopt, what it gains, and how sure that is."""

from collections.abc import Sequence
from typing import NamedTuple

from planner.report.choice import MOSTLY_LATE, Choice
from planner.report.glossary import explained

_UNITS = {
    "distance": "half-days changed",
    "late_cases": "late cases",
    "missed_due_dates": "missed due dates",
}


class Answer(NamedTuple):
    question: str
    short: str
    detail: str

    def __str__(self) -> str:
        return f"{self.question}: {self.short}. {self.detail}"


def verdict(choices: Sequence[Choice]) -> list[Answer]:
    """For the first scenario and objective. The others tell how far the answer carries."""
    choice, chosen = choices[0], choices[0].steadiest
    if (rival := _rival(choice)) is None:
        return [Answer("Nothing to compare with", chosen, explained(chosen))]
    measure = _what_is_gained(choice, rival)
    short, detail = _certainty(choice, rival, measure)
    if choice.late_share > MOSTLY_LATE:
        short, detail = "Not at all", f"Most operations are late, even under {choice.benchmark}."
    return [
        Answer("Adopt", chosen, explained(chosen)),
        _gain(choice, rival, measure),
        Answer("How sure", short, detail + _reach(choices)),
    ]


def _rival(choice: Choice) -> str | None:
    """The fixed schedule, which is what a theatre has today, or else the benchmark."""
    rivals = [choice.fixed, choice.benchmark, *choice.ranking["policy"]]
    return next(
        (
            policy
            for policy in rivals
            if policy not in (None, choice.steadiest)
            and choice.difference(policy, choice.steadiest).replications
        ),
        None,
    )


def _what_is_gained(choice: Choice, rival: str) -> str:
    """A steadier schedule over a freer rival, and punctuality over any other."""
    if choice.difference(rival, choice.steadiest, "distance").mean > 0:
        return "distance"
    fewer_late = choice.difference(rival, choice.steadiest).mean > 0
    return "late_cases" if fewer_late else "missed_due_dates"


def _gain(choice: Choice, rival: str, measure: str) -> Answer:
    ours, theirs = choice.values(choice.steadiest, measure).align(
        choice.values(rival, measure), join="inner"
    )
    gain = theirs.mean() - ours.mean()
    short = f"{abs(gain):,.1f} {'fewer' if gain >= 0 else 'more'} {_UNITS[measure]} a week"
    name = f"a fixed schedule ({rival})" if rival == choice.fixed else rival
    share = f": {gain / theirs.mean():.0%} fewer" if gain > 0 and ours.any() else ""
    detail = f"It has {ours.mean():,.1f}, against {theirs.mean():,.1f} under {name}{share}."
    return Answer("What it gains", short, detail)


def _certainty(choice: Choice, rival: str, measure: str) -> tuple[str, str]:
    gain = choice.difference(rival, choice.steadiest, measure)
    if gain.replications == 1:
        return "Not yet known", "One replication cannot tell a gain from luck: run ten."
    if measure == "distance":
        # Nobody doubts that it is steadier. The doubt is over the price.
        price = "missed_due_dates" if choice.steadiest == choice.benchmark else "late_cases"
        gap = choice.difference(choice.steadiest, rival, price)
        safe = gap.mean + gap.ci <= choice.margin
        return "Clearly within the margin" if safe else "It may cost more than the margin", (
            f"Against {rival}, the 95% interval of its {_UNITS[price]} a week is "
            f"{gap.mean - gap.ci:+z,.1f} to {gap.mean + gap.ci:+z,.1f}. "
            f"The margin is {choice.margin:g}."
        )
    wins = (choice.values(rival, measure) - choice.values(choice.steadiest, measure) > 0).sum()
    detail = (
        f"The 95% interval of the gain is {gain.mean - gain.ci:z,.1f} to "
        f"{gain.mean + gain.ci:z,.1f}. It gained in {wins} of {gain.replications} replications."
    )
    short = {"more": "A clear gain", "fewer": "A clear loss", "the same": "No difference"}
    return short.get(gain.verdict, "Within the noise"), detail


def _reach(choices: Sequence[Choice]) -> str:
    chosen = choices[0].steadiest
    tried = [choice for choice in choices if len(choice.values(chosen))]
    if len(tried) == 1 or chosen == choices[0].benchmark:
        return ""
    close = sum(choice.is_close(chosen) for choice in tried)
    count = f"all {close}" if close == len(tried) else f"only {close} of the {len(tried)}"
    return f" It stays within the margin under {count} pairs of scenario and objective."
