"""Put a campaign's report together: the opening, and then the sections with the details."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd
from sqlalchemy import Engine

from planner.report import charts, glossary, measures, published, studies, tables
from planner.report.answer import Answer, answer
from planner.report.cautions import cautions, reading_notes
from planner.report.comparison import Comparison
from planner.report.phases import Phases, backlog_table, phases
from planner.report.queries import CampaignRows, read_rows
from planner.report.service import service_table
from planner.report.table import ReportTable
from planner.simulation.campaign import Campaign

Item = ReportTable | charts.Panel


class Section(NamedTuple):
    """`parts` are tables and charts under their labels. The page unfolds only the first."""

    title: str
    paragraphs: Sequence[str]
    parts: Mapping[str, Sequence[Item]]


@dataclass(frozen=True, eq=False)
class Report:
    """With no week stored, only the first four fields are filled."""

    campaign: Campaign
    complete: bool
    cautions: Sequence[str]
    sections: Sequence[Section]
    answer: Answer | None = None
    #: The chart and the tables of the featured policies, under the first scenario and objective.
    opening: Sequence[Item] = ()
    performance: Mapping[measures.Conditions, ReportTable] = field(default_factory=dict)
    #: Tables too long for the page and the workbook, which only the CSV files hold.
    appendix: Sequence[ReportTable] = ()

    def items(self) -> list[Item]:
        parts = (part for section in self.sections for part in section.parts.values())
        return [*self.opening, *(item for part in parts for item in part)]

    def tables(self) -> list[ReportTable]:
        return [*(item for item in self.items() if isinstance(item, ReportTable)), *self.appendix]

    def sentences(self) -> list[str]:
        if self.answer is None:
            return []
        headline, sentences, command, _ = self.answer
        return [f"{headline}.", *sentences, *filter(None, [command])]


def build_report(engine: Engine, campaign: Campaign, margin: float | None = None) -> Report:
    """Report what is stored so far. `margin`, in cases a week, replaces the campaign's."""
    rows = read_rows(engine, campaign)
    unfinished = Section("Incomplete", [], {t.title: [t] for t in tables.unfinished(rows)})
    if not rows.horizon:
        return Report(campaign, False, list(cautions(rows, [], None)), [unfinished, _key(campaign)])

    runs, curves = measures.trajectory_measures(rows), measures.curves(rows)
    margin = campaign.targets.margin if margin is None else margin
    compared = [
        Comparison(conditions, conditions.of(runs).set_index("replication"), margin)
        for conditions in measures.conditions_run(rows)
    ]
    first, split = compared[0], {c: phases(rows, c) for c in compared}
    served = {str(c.conditions): service_table(rows, c.conditions) for c in compared}
    said = answer(rows, first, split[first], served[str(first.conditions)])
    performance = {
        c.conditions: published.numbered(campaign, tables.performance(c.conditions, runs))
        for c in compared
    }
    costs = {str(c.conditions): [studies.trade_off(c), *studies.flexibility(c)] for c in compared}
    average = tables.mean_curves(curves)
    sections = [
        Section(
            "Each class, under every policy", [], {at: [table] for at, table in served.items()}
        ),
        _backlog(rows, split),
        Section("What a steady schedule costs", [], costs),
        Section("What if?", [], {table.title: [table] for table in studies.what_if(compared)}),
        _uncertainty(rows, runs, first.featured),
        _performance(compared, performance),
        _lists(rows, compared),
        _recovery(rows, compared, average),
        _paper(rows, runs, curves),
        unfinished,
        _key(campaign),
    ]
    lengths = tables.mean_curves(rows.lists, "discipline")
    return Report(
        campaign,
        rows.complete,
        cautions=list(cautions(rows, compared, said.recommended)),
        sections=[section for section in sections if section.parts],
        answer=said,
        opening=_opening(
            rows, first, split[first], served[str(first.conditions)], said.recommended
        ),
        performance=performance,
        appendix=[
            *studies.every_pair(compared),
            ReportTable("trajectories", "Each trajectory's means", runs),
            ReportTable("recovery-curves", "The average discipline's list, by week", average),
            ReportTable("list-lengths", "Each discipline's list, by week", lengths),
        ],
    )


def _curves(frame: pd.DataFrame, comparison: Comparison, column: str) -> charts.Curves:
    groups = comparison.conditions.of(frame).groupby("policy", sort=False)
    return {str(policy): measures.hospital_curve(own, column) for policy, own in groups}


def _opening(
    rows: CampaignRows,
    comparison: Comparison,
    found: Phases,
    served: ReportTable,
    recommended: str | None,
) -> list[Item]:
    names = {p: glossary.capital(name) for p, name in glossary.names(comparison.featured).items()}
    for policy in names.keys() - comparison.at_equal_hours:
        names[policy] += " (more hours)"

    def featured(whole: ReportTable, name: str, title: str) -> ReportTable:
        frame = whole.frame.set_index("policy").loc[list(names)].reset_index()
        frame.insert(0, "choice", list(names.values()))
        return replace(
            whole,
            name=name,
            title=title,
            frame=frame[[*frame.columns.drop("policy"), "policy"]],
            columns={**whole.columns, "policy": ("Code", 0)},
            chosen=names.get(recommended or ""),
        )

    overdue = _curves(rows.lists, comparison, "late")
    return [
        charts.overdue_by_date(rows.campaign, {names[p]: overdue[p] for p in names}),
        featured(served, "service", "What patients get"),
        featured(backlog_table(rows, comparison, found), "choices", "The choices side by side"),
    ]


def _backlog(rows: CampaignRows, split: Mapping[Comparison, Phases]) -> Section:
    drawn = {"late": "Overdue patients"}
    if glossary.urgent_classes(rows.campaign):
        drawn["urgent_late"] = "Urgent patients overdue"
    parts: dict[str, list[Item]] = {}
    for c, found in split.items():
        parts[str(c.conditions)] = [backlog_table(rows, c, found)] + [
            charts.by_policy(f"{name}: {c.conditions}", "Patients", _curves(rows.lists, c, column))
            for column, name in drawn.items()
        ]
    text = (
        "A mean over the whole run mixes the weeks spent on the starting backlog with those after "
        "it, so they are shown apart. A patient counts as overdue until their week is next."
    )
    return Section("The backlog and urgent patients, for every policy", [text], parts)


def _uncertainty(rows: CampaignRows, runs: pd.DataFrame, policies: list[str]) -> Section:
    parts: dict[str, list[Item]] = {}
    for table in studies.overtime(runs):
        panels = [
            charts.slack(str(objective), own, sweep, policies)
            for sweep in studies.slack_sweeps(rows.campaign, set(runs["scenario"]))
            for objective, own in table.frame.groupby("objective", sort=False)
        ]
        parts[table.title] = [*panels, table]
    text = (
        "Operations take a random time around the planned one. Overtime is counted from a "
        "session's end, after its slack. A cancelled patient goes back on the list."
    )
    return Section("Uncertain durations", [text], parts)


def _performance(
    compared: Sequence[Comparison], performance: Mapping[measures.Conditions, ReportTable]
) -> Section:
    text = (
        "Means over all the weeks, the backlog's included, for the patients who were operated on. "
        "A case is late if it is done after its due date. Lateness is the days after that date, "
        "negative if before; tardiness counts early cases as 0."
    )
    parts = {
        str(c.conditions): [performance[c.conditions], *studies.against_benchmark(c)]
        for c in compared
    }
    return Section("Those operated on", [text], parts)


def _lists(rows: CampaignRows, compared: Sequence[Comparison]) -> Section:
    campaign = rows.campaign
    parts: dict[str, list[Item]] = {
        str(c.conditions): [
            charts.list_lengths(c, rows.lists, campaign.theatre.disciplines),
            tables.by_discipline(rows, c.conditions),
        ]
        for c in compared
    }
    for name in dict.fromkeys(c.conditions.scenario for c in compared):
        stressed = dict.fromkeys(b.discipline for b in campaign.scenarios[name].backlog)
        own = [tables.final_lists(rows, name, code) for code in (None, *stressed)]
        parts[f"{name} scenario, by class"] = [published.numbered(campaign, t) for t in own]
    return Section("Those still waiting, by discipline and class", [], parts)


def _recovery(rows: CampaignRows, compared: Sequence[Comparison], curves: pd.DataFrame) -> Section:
    normal = measures.normal_levels(rows.campaign)["mean_wait"]
    parts: dict[str, list[Item]] = {}
    for c in compared:
        waits = c.conditions.of(curves).set_index("week").groupby("policy", sort=False)["mean_wait"]
        title = f"Mean wait of those on the list: {c.conditions}"
        parts[str(c.conditions)] = [
            tables.recovery(rows, c.conditions, curves),
            charts.by_policy(title, "Days", {str(p): wait for p, wait in waits}, normal),
        ]
    text = (
        "How soon the average discipline's list comes down to a normal level and stays there. "
        "Unless the campaign sets targets, a normal list has next to nobody overdue, and its "
        "patients have waited no more than half of the time that they are allowed."
    )
    return Section("Recovery", [text], parts)


def _paper(rows: CampaignRows, runs: pd.DataFrame, curves: pd.DataFrame) -> Section:
    runs = published.comparable(rows, runs)
    found = list(published.side_by_side(runs))
    text = (
        "Agnetis, Coppi, Dellino, Meloni and Pranzo, Long term evaluation of operating theater "
        "planning policies. The hospital's list was never published and ours is synthetic, so "
        "expect the same pattern, not the same figures. Its durations were set to give the paper's "
        "cases a week, so agreement there is calibration."
    )
    if rows.horizon != published.paper().weeks:
        text += (
            f" Our figures cover {rows.horizon} weeks and the paper's {published.paper().weeks}, "
            "so they are not comparable, and its conclusions are not tested."
        )
    elif found:
        found.insert(0, published.conclusions(rows, runs, curves))
    return Section("Against the paper", [text], {t.title: [t] for t in found})


def _key(campaign: Campaign) -> Section:
    text = (
        f"Week 1 starts on {glossary.day(campaign.monday(1))}, and each week is planned "
        f"{campaign.lead_days} days ahead. A run is one replication, and the seed is "
        f"{campaign.seed}. Give or take, or ±, is half of a 95% interval over the runs. It covers "
        "chance in arrivals and durations, not error in these assumptions, and about one "
        "comparison in twenty between equal policies will seem to show a difference."
    )
    paragraphs = [text, *reading_notes(campaign)]
    return Section("The codes, and what was simulated", paragraphs, {"": [glossary.key(campaign)]})
