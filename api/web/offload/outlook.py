"""A stored hospital's outlook: advice and a comparison of policies, from its real bookings."""

import datetime as dt
from typing import NamedTuple

from api.web.forms import OutlookForm
from api.web.offload.campaigns import connected
from planner.booking.hospital import DAY
from planner.files.campaign import campaign_of_hospital
from planner.model.theatre import Theatre
from planner.store import bookings, campaigns
from planner.store.provenance import input_hash
from planner.store.status import Progress


class Advised(NamedTuple):
    """The theatre that was asked about, the one that is advised, and the first day simulated."""

    before: Theatre
    after: Theatre
    monday: dt.date
    headline: str


class Outlook(NamedTuple):
    """Until the test is done there is only its `progress`. `advised` is set if a change is."""

    progress: Progress | None = None
    html: str = ""
    advised: Advised | None = None


def revision_prefix(name: str, revision: int) -> str:
    """How the names of the campaigns start that were made from this revision of the hospital."""
    return f"{bookings.outlook_prefix(name)} revision {revision}-"


def start_outlook(db: str, name: str, form: OutlookForm) -> str:
    """Queue the simulation, and give its campaign's name, which differs for any other question."""
    from planner.workflows.advice.stored import start_advice

    with connected(db) as engine:
        hospital, revision, *_ = bookings.read_hospital(engine, name)
        label = revision_prefix(name, revision)
        # Nobody can be called in for today, so a week that starts today is already under way.
        hospital = hospital.on(hospital.theatre.today() + DAY)
        asked = {"name": label[:-1], "arrivals": form.arrivals, "weeks": form.weeks}
        asked |= {"equal_hours": True, "replications": form.runs} if form.compare else {}
        campaign = campaign_of_hospital(hospital, **asked)
        campaign = campaign.model_copy(update={"notes": (*hospital.assumptions, *campaign.notes)})
        if not form.compare:
            return start_advice(engine, campaign, changes=form.changes, clear_by=form.clear_by)
        label += f"comparison-{input_hash(campaign)[:8]}"
        campaigns.submit(engine, campaign.model_copy(update={"name": label}))
        return label


def read_outlook(db: str, test: str) -> Outlook:
    from planner.workflows.advice.page import advice_fragment
    from planner.workflows.advice.stored import Testing, read_advice

    with connected(db) as engine:
        advice = read_advice(engine, test)
    if isinstance(advice, Testing):
        return Outlook(advice.progress)
    tested = advice.campaign
    advised = Advised(tested.theatre, advice.theatre, tested.monday(1), advice.headline)
    return Outlook(None, advice_fragment(advice), advised if advice.recommended else None)
