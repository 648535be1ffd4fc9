"""Ask for advice and read it, by the same calls as `theatre advise`."""

import json

from api.web.forms import AdviceForm
from api.web.offload.campaigns import connected
from planner.files.campaign import load_campaign


def submit_advice(db: str, form: AdviceForm) -> str:
    """The name of the campaign that tests it."""
    from planner.workflows.advice.stored import start_advice

    campaign = load_campaign(
        form.campaign,
        theatre_file=form.theatre,
        list_file=form.list,
        additions=form.additions,
        replay=form.replay,
        scenarios=form.scenario and [form.scenario],
        **form.model_dump(include={"arrivals", "seed", "list_date", "skip_invalid"}),
    )
    with connected(db) as engine:
        return start_advice(engine, campaign, changes=form.changes, clear_by=form.clear_by)


def advice_file(db: str, name: str, format: str) -> tuple[str, str | None]:
    """The name of the latest test, and the advice if that test is done."""
    from planner.workflows.advice.page import advice_html, advice_record
    from planner.workflows.advice.stored import Testing, read_advice

    with connected(db) as engine:
        advice = read_advice(engine, name)
    if isinstance(advice, Testing):
        return advice.name, None
    content = advice_html(advice) if format == "html" else json.dumps(advice_record(advice))
    return advice.campaign.name, content
