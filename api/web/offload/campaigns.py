"""Submit a campaign and write its report, by the same calls as `theatre run` and `report`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Engine

from api.web.forms import CampaignForm, ReportQuery
from planner.files.campaign import load_campaign
from planner.store.campaigns import read_campaign, submit
from planner.store.engine import connect


def submit_campaign(db: str, form: CampaignForm) -> tuple[str, bool]:
    """The campaign's name, and whether it is new."""
    campaign = load_campaign(
        form.campaign,
        theatre_file=form.theatre,
        list_file=form.list,
        policies=form.policy,
        objectives=form.objective,
        scenarios=form.scenario,
        equal_hours=form.equal_hours,
        arrivals=form.arrivals,
        **form.model_dump(
            include={"name", "weeks", "replications", "seed", "list_date", "skip_invalid"},
            exclude_none=True,
        ),
    )
    with connected(db) as engine:
        return campaign.name, submit(engine, campaign)


def report_file(db: str, name: str, asked: ReportQuery) -> str | bytes:
    # Only the process that runs this needs Plotly.
    from planner.report.build import build_report
    from planner.report.page import report_html
    from planner.report.saving import report_record, report_xlsx

    with connected(db) as engine:
        report = build_report(engine, read_campaign(engine, name), asked.margin)
    if asked.format == "json":
        return json.dumps(report_record(report), allow_nan=False)
    return report_html(report) if asked.format == "html" else report_xlsx(report)


@contextmanager
def connected(db: str) -> Iterator[Engine]:
    engine = connect(db)
    try:
        yield engine
    finally:
        engine.dispose()
