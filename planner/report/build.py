"""Put a campaign's report together, section by section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd
from sqlalchemy import Engine

from planner.report import charts, glossary, measures, published, studies, summary, tables
from planner.report.charts import Panel, Pen
from planner.report.choice import Choice, choose
from planner.report.queries import Stored, read_stored
from planner.report.table import Table
from planner.report.verdict import Answer, verdict
from planner.simulation.campaign import Campaign


class Part(NamedTuple):
    """Tables and charts under one label. The page shows a section's first part unfolded."""

    label: str
    items: Sequence[Table | Panel]


class Section(NamedTuple):
    name: str
    title: str
    text: str
    parts: Sequence[Part]


@dataclass(frozen=True, eq=False)
class Report:
    """With no week stored, only the first four fields are filled."""

    campaign: Campaign
    complete: bool
    cautions: Sequence[str]
    sections: Sequence[Section]
    verdict: Sequence[Answer] = ()
    findings: Sequence[str] = ()
    #: The trade-off under the first scenario and objective.
    headline: Part | None = None
    performance: Mapping[measures.Cell, Table] = field(default_factory=dict)
    #: Tables too long for the page, which only the CSV files and the workbook hold.
    appendix: Sequence[Table] = ()

    def tables(self) -> list[Table]:
        parts = [*filter(None, [self.headline]), *(p for s in self.sections for p in s.parts)]
        shown = [item for part in parts for item in part.items if isinstance(item, Table)]
        return [*shown, *self.appendix]


def build_report(engine: Engine, campaign: Campaign, margin: float | None = None) -> Report:
    """Report what is stored so far. `margin`, in late cases a week, replaces the campaign's."""
    stored = read_stored(engine, campaign)
    cautions = list(summary.cautions(stored))
    unfinished = [Part(table.title, [table]) for table in tables.unfinished(stored)]
    closing = [Section("incomplete", "Incomplete", "", unfinished), _key(campaign)]
    if not stored.horizon:
        return Report(campaign, False, cautions, closing)

    runs, curves = measures.trajectory_measures(stored), measures.curves(stored)
    margin = campaign.targets.margin if margin is None else margin
    choices = [choose(cell, runs, margin) for cell in measures.cells(stored)]
    performance = {
        c.cell: published.numbered(campaign, tables.performance(c.cell, runs)) for c in choices
    }
    average = tables.mean_curves(curves)
    by_discipline = tables.mean_curves(stored.lists, "discipline")
    trade_offs = [
        Part(str(c.cell), [charts.trade_off(c), studies.trade_off(c), *studies.flexibility(c)])
        for c in choices
    ]
    sections = [
        Section("choice", "The choice under other conditions", "", trade_offs[1:]),
        _what_if(choices),
        _uncertainty(stored, runs, _pens(stored, choices[0])),
        _performance(choices, performance),
        _lists(stored, choices, by_discipline),
        _recovery(stored, choices, average),
        _final_lists(stored, choices),
        _paper(stored, runs, curves),
        *closing,
    ]
    return Report(
        campaign,
        complete=not unfinished,
        cautions=cautions,
        sections=[section for section in sections if section.parts],
        verdict=verdict(choices),
        findings=list(summary.findings(stored, choices)),
        headline=trade_offs[0],
        performance=performance,
        appendix=[
            *studies.every_pair(choices),
            Table("trajectories", "Each trajectory's means", runs),
            Table("recovery-curves", "The average discipline's list, week by week", average),
            Table("list-lengths", "Each discipline's list, week by week", by_discipline),
        ],
    )


def _pens(stored: Stored, choice: Choice) -> dict[str, Pen]:
    return charts.pens(stored.campaign.policies, choice.featured)


def _what_if(choices: Sequence[Choice]) -> Section:
    text = (
        "What each scenario changes, for the same policy and as far as possible the same patients."
    )
    return Section(
        "what-if", "What if?", text, [Part(t.title, [t]) for t in studies.what_if(choices)]
    )


def _uncertainty(stored: Stored, runs: pd.DataFrame, pens: dict[str, Pen]) -> Section:
    parts = []
    for table in studies.overtime(runs):
        panels = [
            charts.slack(str(objective), own, sweep, pens)
            for sweep in studies.slack_sweeps(stored.campaign, set(runs["scenario"]))
            for objective, own in table.frame.groupby("objective", sort=False)
        ]
        parts.append(Part(table.title, [*panels, table]))
    text = (
        "Operations take a random time around the planned one. Overtime is counted from a "
        "session's end, after its slack. A cancelled patient goes back on the list."
    )
    return Section("overtime", "Uncertain durations", text, parts)


def _performance(choices: Sequence[Choice], performance: dict[measures.Cell, Table]) -> Section:
    text = (
        "Weekly figures, averaged over the weeks, for the patients who were operated on. A case is "
        "late if it is done after its due date. Lateness is the days after that date, negative if "
        "before; tardiness counts early cases as 0."
    )
    parts = [
        Part(str(c.cell), [performance[c.cell], *studies.against_benchmark(c)]) for c in choices
    ]
    return Section("performance", "Performance", text, parts)


def _lists(stored: Stored, choices: Sequence[Choice], curves: pd.DataFrame) -> Section:
    parts, disciplines = [], stored.campaign.theatre.disciplines
    for choice in choices:
        table, pens = tables.by_discipline(stored, choice.cell), _pens(stored, choice)
        lengths = charts.list_lengths(choice, curves, disciplines, pens)
        parts.append(
            Part(str(choice.cell), [lengths, charts.demand(choice, table.frame, pens), table])
        )
    text = "The figures above see only those who were operated on. These show who is left."
    return Section("lists", "Those still waiting", text, parts)


def _recovery(stored: Stored, choices: Sequence[Choice], curves: pd.DataFrame) -> Section:
    lines, targets = measures.lines(stored.campaign), stored.campaign.targets
    parts = [
        Part(
            str(c.cell),
            [
                charts.recovery(c, curves, lines, _pens(stored, c)),
                tables.recovery(stored, c.cell, curves),
            ],
        )
        for c in sorted(
            choices, key=lambda c: not stored.campaign.scenarios[c.cell.scenario].backlog
        )
    ]
    text = "How soon the list comes down to its normal level, and whether it stays there."
    if None in (targets.normal_wait_days, targets.normal_late_cases):
        text += " Where the campaign sets no target, normal is the level of its own starting list."
    return Section("recovery", "Recovery", text, parts)


def _final_lists(stored: Stored, choices: Sequence[Choice]) -> Section:
    parts = []
    for name in dict.fromkeys(choice.cell.scenario for choice in choices):
        stressed = dict.fromkeys(b.discipline for b in stored.campaign.scenarios[name].backlog)
        own = [tables.final_lists(stored, name, code) for code in (None, *stressed)]
        parts.append(
            Part(f"{name} scenario", [published.numbered(stored.campaign, t) for t in own])
        )
    return Section("classes", "The list by priority class", "", parts)


def _paper(stored: Stored, runs: pd.DataFrame, curves: pd.DataFrame) -> Section:
    runs = published.comparable(stored, runs)
    found = list(published.side_by_side(runs))
    text = (
        "Agnetis, Coppi, Dellino, Meloni and Pranzo, Long term evaluation of operating theater "
        "planning policies. The hospital's list was never published and ours is synthetic, so "
        "expect the same pattern, not the same figures. Its durations were set to give the paper's "
        "cases a week, so agreement there is calibration."
    )
    if stored.horizon != published.paper().weeks:
        text += (
            f" Our figures cover {stored.horizon} weeks and the paper's {published.paper().weeks}, "
            "so they are not comparable, and its conclusions are not tested."
        )
    elif found:
        found.insert(0, published.conclusions(stored, runs, curves))
    return Section("paper", "Against the paper", text, [Part(t.title, [t]) for t in found])


def _key(campaign: Campaign) -> Section:
    text = (
        f"{len(campaign.cases):,} cases were waiting on {campaign.list_date}, and "
        f"{campaign.arrivals_in_words()} like them arrive each week. Week 1 "
        f"starts on {campaign.monday(1)}, and each week is planned {campaign.lead_days} days "
        f"ahead. The seed is {campaign.seed}. After ± stands half of a 95% interval over "
        "replications. It covers chance in arrivals and durations, not error in these assumptions, "
        "and about one comparison in twenty between equal policies will seem to show a difference."
    )
    return Section("key", "What was simulated", text, [Part("Key", [glossary.key(campaign)])])
