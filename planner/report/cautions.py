"""What a reader must know before trusting the figures."""

from collections.abc import Iterator, Sequence

from planner.model.policy import Policy
from planner.report.comparison import Comparison
from planner.report.queries import CampaignRows
from planner.simulation.campaign import Campaign


def cautions(
    rows: CampaignRows, compared: Sequence[Comparison], recommended: str | None
) -> Iterator[str]:
    campaign, progress, weeks = rows.campaign, rows.progress, rows.weeks
    done = int((progress["weeks"] == campaign.weeks).sum())
    if not rows.horizon:
        yield "This campaign is incomplete: no week is stored yet."
    elif not rows.complete:
        covered = (
            "Only those are compared, and the findings may change."
            if done
            else f"The figures cover only weeks 1 to {rows.horizon} of {campaign.weeks}, "
            "which all the trajectories under way have reached."
        )
        failed = int((progress["state"] == "failed").sum())
        yield (
            f"This campaign is incomplete: {done} of {len(progress)} trajectories have finished"
            f"{f', and {failed} failed' if failed else ''}. {covered}"
        )
    if recommended and (behind := [c for c in compared if not c.keeps_up(recommended)]):
        yield (
            f"The choice recommended is not shown to keep up in {len(behind)} of the "
            f"{len(compared)} cases simulated, such as the {behind[0].conditions}."
        )
    if cut := progress["time_limit_weeks"].sum():
        yield (
            f"{cut:,} of {progress['weeks'].sum():,} weeks stopped at the time limit of "
            f"{campaign.time_limit:g} s. Their plans are valid, but not proven to be the best."
        )
    exact = [code for code in campaign.policies if Policy.named(code).exact]
    unproven = weeks[weeks["policy"].isin(exact) & (weeks["status"] == "heuristic")]
    if len(gaps := (1 - unproven["value"] / unproven["bound"]).dropna()):
        caution = (
            f"{len(gaps):,} of {len(weeks):,} weekly plans keep every rule but are not proven to "
            f"be the best. They score at most {gaps.mean():.1%} less than the best on average, "
            f"and {gaps.max():.1%} less in the worst week."
        )
        if campaign.theatre.has_resources and campaign.gap in (None, 1):
            caution += (
                " That comes from a loose bound, and the plans are usually much closer. "
                "For a tight bound, which takes longer, set gap = 0.01 in the campaign file."
            )
        yield caution
    if released := weeks["released_cases"].gt(0).sum():
        yield (
            f"In {released:,} week(s) the pins and must-do cases could not all be honoured, "
            "so those cases were planned like any other."
        )
    if held := sum(case.hold for case in campaign.cases):
        yield (
            f"{held:,} case(s) on the list are on hold. No simulated week books them, so they "
            "count as waiting to the end, and as overdue once they are due."
        )
    if not (campaign.additions or campaign.replay):
        yield (
            "New patients are copies of those on the list, and all join on a planning day. A real "
            "list holds fewer urgent patients than arrive, so too few may be simulated. To mend "
            'that, give additions in the campaign file: a record of who joined, or "recent".'
        )
    if not any(map(campaign.books_ahead, campaign.scenarios)):
        yield (
            "Each week is planned by itself, and nobody is told further ahead. To simulate booking "
            "with notice, set notice_weeks in the theatre file."
        )
    yield from (note for note in campaign.notes if note not in reading_notes(campaign))
    if campaign.synthetic:
        yield "The waiting list is synthetic: it holds no real patient."


def reading_notes(campaign: Campaign) -> list[str]:
    """How the list was read. Guessed arrivals and rows left out change the answer, and lead."""
    return [n for n in campaign.notes if "arrivals" not in n and "left out" not in n]
