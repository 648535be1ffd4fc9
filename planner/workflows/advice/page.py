"""The advice as tables, as JSON, as a page of its own, and as part of another page."""

import json
from typing import Any

import pandas as pd
from jinja2 import PackageLoader
from markupsafe import Markup

from planner.files.plans.timeline import templates
from planner.report.answer import Answer
from planner.report.charts import Panel, overdue_by_date
from planner.report.page import page_html
from planner.report.table import ReportTable
from planner.workflows.advice.advice import Advice
from planner.workflows.advice.proposing import ADVISED

_FRAMES = (
    "outcomes",
    "hours",
    "changes",
    "extra_sessions",
    "one_fewer",
    "overdue",
    "owners",
    "weekly_sessions",
)


def advice_tables(advice: Advice) -> list[ReportTable]:
    """Those that have rows, the main one first."""
    theatre, years = advice.campaign.theatre_in(ADVISED), advice.campaign.replications
    rows = theatre.schedule_rows(theatre.master_schedule() or frozenset())
    grid = pd.DataFrame(
        [[room, *row] for room, row in rows.items()], columns=["room", *theatre.days]
    )
    columns = {
        "hours": ("Hours a week", 1),
        "extra_hours": ("Extra hours in all", 0),
        "overdue": ("Overdue in an average week", 1),
        "overdue_at_end": ("Overdue at the end", 0),
        "late_cases": ("Late operations a week", 1),
        "waiting": ("Waiting at the end", 0),
        "overdue_then": ("Overdue on the date", 1),
        "clear_years": (f"Years clear, of {years}", 0),
        "most_overdue": ("In the worst year", 0),
        "sessions": ("Extra sessions", 0),
        "half_days": ("In half-days", 0),
        "needed": ("Hours needed", 1),
        "held_now": ("Hours now", 1),
        "spare": ("Hours to spare", 1),
        "held_advised": ("Hours proposed", 1),
        "overdue_now": ("Overdue, hours as now", 1),
        "overdue_advised": ("Overdue, as proposed", 1),
        "advised": ("Proposed", 0),
    }
    packing = "Hours are those that cases may fill. The need allows for time that cannot be packed."
    cells = '"X/Y" is a morning and an afternoon, and "-" is empty.'
    pooled = '"-" has the cases and the sessions of no owner. Those cases also use spare hours.'
    dated = advice.extra_sessions.query("purpose != 'keep up'")
    dated = dated.assign(date=[f"{date:%a} {date}" for date in dated["date"]])
    weekly = advice.weekly_sessions.astype({"from": str})
    if advice.owners.empty:
        dated, weekly = (table.drop(columns="surgeon") for table in (dated, weekly))
    tables = (
        ("outcomes", "What each choice gives", advice.outcomes, ""),
        ("hours", "Hours, and patients overdue, in an average week", advice.hours, packing),
        ("owners", "Whose sessions are short or spare", advice.owners, pooled),
        ("changes", "The half-days that change", advice.changes, ""),
        ("one_fewer", "With one extra session fewer in one discipline", advice.one_fewer, ""),
        ("schedule", "The schedule that was tested", grid if theatre.schedule else grid[:0], cells),
        ("extra_sessions", "The extra sessions", dated, ""),
        ("weekly_sessions", "The weekly sessions, each one entry of the rota", weekly, ""),
    )
    return [ReportTable(*table, columns=columns) for table in tables if len(table[2])]


def advice_record(advice: Advice) -> dict[str, Any]:
    frames = {name: getattr(advice, name) for name in _FRAMES}
    tested = advice.campaign.theatre_in(ADVISED)
    record = {
        "campaign": advice.campaign.name,
        "headline": advice.headline,
        "findings": advice.findings,
        "assumptions": advice.assumptions,
        "recommended": advice.recommended,
        "clear_on": advice.clear_on,
        "schedule": tested.schedule or {},
        **{name: frame.round(3).to_dict("records") for name, frame in frames.items()},
    }
    return dict(json.loads(json.dumps(record, default=str, allow_nan=False)))


def advice_html(advice: Advice) -> str:
    """A page that needs no other file and no network."""
    title = f"{advice.theatre.name}: which schedule, and how many sessions?"
    answer = Answer(advice.headline, advice.findings)
    cautions = ["The waiting list is synthetic."] * advice.campaign.synthetic
    opening: list[Panel | ReportTable] = [_chart(advice), *advice_tables(advice)]
    return page_html(title, " ".join(advice.assumptions), answer, opening, cautions=cautions)


def advice_fragment(advice: Advice) -> Markup:
    """For the served pages. It holds no script, so it draws the chart's lines itself."""
    template = (
        templates().overlay(loader=PackageLoader("planner.workflows")).get_template("advice.html")
    )
    return Markup(
        template.render(advice=advice, panel=_chart(advice), tables=advice_tables(advice))
    )


def _chart(advice: Advice) -> Panel:
    curves = advice.overdue.drop(columns="date")
    return overdue_by_date(advice.campaign, {str(name): own for name, own in curves.items()})
