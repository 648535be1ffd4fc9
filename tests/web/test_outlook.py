"""Outlook and the campaigns' pages, as a clerk uses them."""

from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from api.web.offload.campaigns import connected
from api.web.offload.outlook import revision_prefix
from api.web.pages.timetable_changes import timetable_changes
from planner.files.base.source import Upload
from planner.files.campaign import campaign_of_hospital
from planner.files.theatre import load_theatre
from planner.store import bookings, campaigns
from tests.advice.hospital import CLEAR_BY, THEATRE, late, not_due, proposed, theatre
from tests.web.browsing import choose, follow, inspect, press
from tests.web.serving import WEEK, clinic_files

HOME = "/hospitals/T"
BACKLOG = "case_id,discipline,duration,priority,entered_on\n" + "".join(
    f"{c.case_id},GS,120,{c.priority},{c.entered_on}\n" for c in not_due(12) + late(16)
)
GUESSED = '[list.guessed]\nrooms = ["1", "2"]\n'


@pytest.fixture
def hospital(server):
    (server.folder / "now").write_text("2027-01-08T12:00Z")
    files = clinic_files(BACKLOG, THEATRE + GUESSED)
    made = server.api.post("/hospitals", data={"week": WEEK, "weeks": 3}, files=files)
    assert made.status_code == 201, made.text
    yield
    (server.folder / "now").unlink()
    server.api.delete(HOME)


@pytest.fixture
def answer(server, hospital):
    """The address of advice that the server's worker has tested, on fewer and shorter years."""
    with connected(f"sqlite:///{server.folder}/results/theatre.db") as engine:
        stored, name = bookings.read_hospital(engine, "T").hospital, revision_prefix("T", 1)[:-1]
        campaigns.submit(engine, test := proposed(stored, "GS=5.5", name, clear_by=CLEAR_BY))
    address = f"{HOME}/outlook?{urlencode({'test': test.name})}"
    server.web.get(address)
    assert server.ended(f"/campaigns/{test.name}")["state"] == "done"
    return address


def test_advice_is_found_again_previewed_in_full_and_refused_once_outdated(server, answer, page):
    server.api.post(f"{HOME}/changes", data={"revision": 1, "action": "tell", "case_id": "L0"})
    page.goto(f"{HOME}/outlook")
    follow(page, "All simulations")
    page.get_by_role("link", name="revision 1-advice").click()
    follow(page, "Read the advice")
    expect(page.locator(".note").first).to_contain_text("The number of rooms, 2, is a guess")
    page.goto(f"{HOME}/outlook")
    page.get_by_role("link", name="nobody overdue by 1 February 2027").click()
    expect(page.get_by_text("The hospital has changed since this was asked")).to_be_visible()
    expect(page.locator(".advice h2")).to_contain_text("From then on, add 1 session every week")
    inspect(page, "advice")
    test = page.locator("[name=test]").input_value()

    press(page, "Preview the bookings under this advice")
    sessions = page.locator("#sessions li")
    expect(sessions).to_contain_text(["Added: GS", "Added: GS", "February 2027"])
    expect(sessions).to_have_count(3)
    inspect(page, "advice-preview")
    press(page, "Save")
    page.wait_for_url(f"**{HOME}")
    saved = load_theatre(Upload("t.toml", server.web.get(f"{HOME}/theatre.toml").content))
    assert (len(saved.calendar.extra), len(saved.rota)) == (2, 1)

    refused = server.web.post(f"{HOME}/outlook/adopt", data={"test": test})
    assert (refused.status_code, "has changed since this advice" in refused.text) == (409, True)
    page.goto(answer)
    expect(page.get_by_text("so it cannot be saved")).to_be_visible()
    expect(page.get_by_role("button", name="Preview the bookings")).to_have_count(0)
    server.api.post(f"{HOME}/undo", data={"revision": 3})
    assert "Preview the bookings" in server.web.get(answer).text
    (server.folder / "now").write_text("2027-01-12T12:00Z")
    assert "has begun" in server.web.post(f"{HOME}/outlook/adopt", data={"test": test}).text


def test_a_preview_names_each_change_to_the_timetable():
    fortnightly = {"room": "2", "day": "Fri", "kind": "morning", "discipline": "GS"}
    fortnightly |= {"every_weeks": 2, "from": "2027-01-15"}
    after = theatre(schedule={"1": ["EYE/-", "-", "-", "GS/-", "-"]})
    assert list(timetable_changes(theatre(rota=[fortnightly]), after)) == [
        "Room 1, every Mon morning: EYE in place of GS.",
        "Room 2, every Tue morning: empty in place of EYE.",
        "Removed: GS in Room 2, morning, on Fri every 2 weeks from 15 January 2027.",
    ]


def test_a_comparison_has_ten_runs_starts_on_any_day_and_is_seen_to_go(server, hospital, page):
    def compared():
        asked = server.web.post(f"{HOME}/outlook", data={"arrivals": 4, "compare": "true"})
        assert asked.status_code == 303, asked.text
        return asked.headers["location"]

    first = compared()
    server.api.post(f"{first}/cancel")
    started = server.api.get(first).json()
    assert started["replications"] == 10
    assert "The number of rooms, 2, is a guess" in started["notes"][0]
    (server.folder / "now").write_text("2027-01-12T12:00Z")
    page.goto(second := compared())
    assert first != second == compared()
    server.api.delete(second)
    expect(page.get_by_role("status")).to_have_text("This campaign has been deleted.")
    expect(page.locator(".badge, main button")).to_have_count(0)


def test_a_finished_comparison_offers_more_runs_and_no_command(server, hospital, page):
    with connected(f"sqlite:///{server.folder}/results/theatre.db") as engine:
        stored, name = bookings.read_hospital(engine, "T").hospital, revision_prefix("T", 1)
        campaigns.submit(engine, campaign_of_hospital(stored, name=name, weeks=1))
    server.api.post(f"/campaigns/{name}/retry")
    page.goto(f"/campaigns/{name}")
    expect(page.locator(".findings")).to_contain_text("use the button on this campaign's page")
    assert "campaign.toml" not in server.web.get(f"/campaigns/{name}/report").text
    press(page, "Simulate 10 runs")
    expect(page.get_by_text("10 replications")).to_be_visible()


def test_a_campaigns_list_is_corrected_on_the_page(server, page):
    page.goto("/campaigns")
    page.get_by_label("Name", exact=True).fill("corrected")
    page.get_by_label("Weeks", exact=True).fill("1")
    listed = BACKLOG.replace("GS", "Cutters").replace("duration", "Knife to skin")
    choose(page.get_by_label("Waiting list (optional)"), "list.csv", listed)
    choose(page.get_by_label("Theatre file (optional)"), "theatre.toml", THEATRE)
    press(page, "Start the campaign")
    page.get_by_label("Duration", exact=True).select_option("Knife to skin")
    press(page, "Start the campaign")
    expect(page.get_by_role("alert")).to_contain_text("Cutters")
    expect(page.get_by_role("alert")).not_to_contain_text("list.disciplines")
    inspect(page, "campaign-reading")
    page.get_by_label("Cutters").select_option(label="GS")
    press(page, "Start the campaign")
    expect(page.get_by_text("T, 28 cases on the list")).to_be_visible()
    server.api.delete("/campaigns/corrected")
