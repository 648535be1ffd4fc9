"""Submit a campaign and write its report, by the same calls as `theatre run` and `report`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from sqlalchemy import Engine

from api.web.forms import CampaignForm, ReportQuery
from planner.errors import InputError
from planner.files.base.source import Upload
from planner.files.campaign import load_campaign
from planner.files.lists.waiting_list import list_format
from planner.files.theatre import load_theatre, theatre_text
from planner.model.list_format import ListOptions
from planner.simulation.campaign import Campaign
from planner.store.campaigns import read_campaign, submit
from planner.store.engine import connect
from planner.store.provenance import input_hash
from planner.validation import Document
from planner.workflows.plan import read_list
from planner.workflows.survey import Survey, survey


@dataclass
class HeldFiles:
    """The files of a campaign that the page could not start, and `how` its list is to be read."""

    files: dict[str, Upload]
    how: ListOptions = field(default_factory=ListOptions)
    choices: Survey = field(default_factory=Survey)
    error: InputError | None = None


def surveyed(held: HeldFiles) -> HeldFiles:
    """With what its list offers to choose from, and the faults in reading it."""
    try:
        theatre = load_theatre(held.files.get("theatre"))
        with suppress(InputError):
            survey(held.files["list"], held.how, theatre, held.choices)
        read_list(held.files["list"], theatre, held.how, theatre.today())
    except InputError as error:
        held.error = error
    return held


def submit_campaign(db: str, form: CampaignForm, how: ListOptions | None) -> tuple[str, bool]:
    """The campaign's name, and whether it is new. `how` goes into the theatre's `[list]` table."""
    theatre_file = form.theatre
    if how and any(how.spelling().values()):
        theatre = load_theatre(form.theatre)
        spelt = theatre.model_copy(update={"list": list_format(theatre.list, how.spelling())})
        theatre_file = Upload("theatre.toml", theatre_text(spelt).encode())
    campaign = load_campaign(
        form.campaign,
        theatre_file=theatre_file,
        list_file=form.list,
        additions=form.additions,
        replay=form.replay,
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


def submit_more_runs(db: str, name: str) -> str:
    """Queue the campaign again with more replications, and give its new name."""
    with connected(db) as engine:
        campaign = read_campaign(engine, name)
        larger = campaign.model_copy(update={"replications": campaign.more_runs})
        name = f"{name[:170]}-{larger.replications}-runs-{input_hash(larger)[:8]}"
        submit(engine, Document(None, dict(larger) | {"name": name}).settings(Campaign))
    return name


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
