"""A stored hospital's outlook: advice and a comparison of policies, on its list as it stands."""

from dataclasses import replace
from typing import NamedTuple

from api.web.forms import OutlookForm
from api.web.offload.campaigns import connected
from planner.booking.hospital import DAY, WEEK, monday_of
from planner.files.campaign import campaign_of
from planner.model.theatre import Theatre
from planner.store import bookings, campaigns
from planner.store.status import Progress


class Outlook(NamedTuple):
    """Until the test is done there is only its `progress`. `theatre` is set if it is advised."""

    progress: Progress | None = None
    html: str = ""
    theatre: Theatre | None = None


def start_outlook(db: str, name: str, form: OutlookForm) -> str:
    """Queue the simulation, and give its campaign's name. Whoever is booked counts as waiting."""
    from planner.workflows.advice.stored import start_advice

    with connected(db) as engine:
        hospital, revision, *_ = bookings.read_hospital(engine, name)
        hospital = hospital.on(hospital.theatre.today())
        cases = [replace(c, pin=None, must_do=False) for c in hospital.to_operate().values()]
        label = f"{bookings.outlook_prefix(name)} revision {revision}"
        label += f" at {form.arrivals[:40]} a week" if form.arrivals else ""
        first_monday = monday_of(hospital.today + 6 * DAY)
        asked = {"name": label, "list_date": first_monday - WEEK, "arrivals": form.arrivals}
        if not form.compare:
            campaign = campaign_of(hospital.theatre, cases, **asked)
            return start_advice(engine, campaign, changes=form.changes, clear_by=form.clear_by)
        campaigns.submit(
            engine, campaign := campaign_of(hospital.theatre, cases, **asked, equal_hours=True)
        )
        return campaign.name


def read_outlook(db: str, test: str) -> Outlook:
    from planner.workflows.advice.page import advice_fragment
    from planner.workflows.advice.stored import Testing, read_advice

    with connected(db) as engine:
        advice = read_advice(engine, test)
    if isinstance(advice, Testing):
        return Outlook(advice.progress)
    return Outlook(None, advice_fragment(advice), advice.theatre if advice.recommended else None)
