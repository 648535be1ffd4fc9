"""A hospital whose consultants own their sessions, as its manager and its clerk see it."""

import pytest
from playwright.sync_api import expect

from planner.files.base.source import Upload
from planner.files.theatre import load_theatre
from tests.files.plans.consultants import ADA_AWAY, LIST, ROTA
from tests.servers import wait_for
from tests.web.browsing import choose, follow, inspect, press
from tests.web.serving import WEEK, clinic_files

HOME = "/hospitals/Consultants"
#: With these, B has more cases than two weeks can take.
MORE = "".join(f"bo-{n},GS,120,B,2026-12-2{n},B,,,Yes,\n" for n in range(3, 8))
MORE += "skiing,GS,120,C,2026-12-30,B,2027-01-25,2027-04-02,Yes,\n"


@pytest.fixture
def hospital(server):
    (server.folder / "now").write_text("2027-01-06T12:00Z")
    files = clinic_files(LIST + MORE, ROTA + ADA_AWAY)
    made = server.api.post("/hospitals", data={"week": WEEK, "weeks": 2}, files=files)
    assert made.status_code == 201, made.text
    yield made.json()
    (server.folder / "now").unlink()
    server.api.delete(HOME)


def days_booked(server):
    rows = server.api.get(f"{HOME}/booked_cases").json()["items"]
    return {row["case_id"]: row["operated_on"] for row in rows}


def stored_theatre(server):
    return load_theatre(Upload("theatre.toml", server.web.get(f"{HOME}/theatre.toml").content))


def test_a_vacant_session_is_given_to_someone_else_and_taken_back(server, hospital, page):
    assert hospital["weeks"][0]["capacity_minutes"] == 480
    page.goto(HOME)
    inspect(page, "rota-weeks")
    page.get_by_role("link", name="is away: free to give to someone else").click()
    expect(page.get_by_text("minutes free")).to_have_count(0)
    inspect(page, "rota-vacant")
    page.get_by_label("Give it to").select_option(label="No owner")
    press(page, "See who would fill it")
    press(page, "Save")
    expect(page.get_by_text("free to give")).to_have_count(0)

    page.goto(HOME)
    page.get_by_text("Add a session", exact=True).click()
    page.locator("#open-room").select_option("2")
    page.locator("#open-day").fill("2027-01-18")
    page.get_by_label("Whose session").select_option(label="Bo")
    press(page, "See who would fill it")
    press(page, "Save")
    entry = page.get_by_role("row").filter(has_text="in room 2, given to Bo")
    expect(entry).to_be_visible()
    assert days_booked(server)["bo-3"] == "2027-01-18"
    entry.get_by_role("button", name="Remove").click()
    press(page, "Save")
    expect(page.get_by_role("row").filter(has_text="Extra session")).to_have_count(1)
    assert "bo-3" not in days_booked(server)

    page.get_by_text("Add an urgent case", exact=True).click()
    page.get_by_label("Case id").fill("urgent")
    page.get_by_label("Minutes", exact=True).fill("120")
    page.get_by_label("Surgeon", exact=True).select_option(label="Bo")
    press(page, "Find a place")
    expect(page.get_by_text("urgent: Tue 12 Jan")).to_contain_text("Room 2")


def test_a_clerk_sees_what_binds_a_patient(server, hospital):
    def patients(**query):
        return server.web.get(f"{HOME}/patients", params=query).text

    assert "60 minutes, Ada &lt;i&gt;é&lt;/i&gt; + Bo." in patients(case="joint")
    assert "Remarks: <b>last on the list</b>" in patients(case="late")
    assert "away from 9 January 2027 until 15 January 2027" in patients(find="abroad")
    assert ">joint<" in patients(find="Bo")
    assert "<h2>1 patient</h2>" in patients(group="hold")
    assert "No date.</b> <small>It is on hold" in patients(group="hold")
    # B has four hours a fortnight, and eight hours of B's cases are ahead of this one.
    assert "Expected about the week of 22 February" in patients(find="bo-7")
    assert "Expected about the week of 5 April" in patients(find="skiing")
    sheets = server.web.get(f"{HOME}/week?sheets=1").text
    assert "08:00-12:00, Bo, 240 of 240 min" in sheets
    assert "first on the list" in sheets


def test_set_up_and_a_new_export_keep_the_rota_and_the_marks(server, hospital, page):
    before = stored_theatre(server)
    page.goto(f"{HOME}/setup")
    expect(page.get_by_text("This theatre has a rota of 3 recurring sessions")).to_be_visible()
    inspect(page, "rota-setup")
    page.get_by_label("Weeks ahead that patients are told").fill("3")
    press(page, "See what changes")
    press(page, "Save")
    page.wait_for_url(f"**{HOME}")
    assert stored_theatre(server).model_dump() == before.model_dump() | {"notice_weeks": 3}

    choose(page.get_by_label("New export of the waiting list"), "list.csv", LIST + MORE)
    press(page, "Upload a new export")
    follow(page, "See how it was read")
    page.evaluate("document.querySelectorAll('details').forEach((part) => part.open = true)")
    expect(page.get_by_label("Away until")).to_be_visible()
    expect(page.get_by_role("row", name="On hold Fit")).to_be_visible()
    page.get_by_label("On hold").fill("case_id=pooled")
    inspect(page, "rota-reading")
    press(page, "The columns are right")
    press(page, "Save")
    page.wait_for_url(f"**{HOME}")
    assert not {"held", "pooled"} & days_booked(server).keys()
    marks = stored_theatre(server).list
    assert marks.hold == {"Fit": ("No",), "case_id": ("pooled",)}
    assert (marks.first, marks.last) == (before.list.first, before.list.last)


def test_a_rota_is_simulated_and_advised_on(server, hospital):
    outlook = server.web.get(f"{HOME}/outlook").text
    assert "Simulate the year" in outlook
    assert "Get advice" in outlook
    campaign = 'weeks = 13\narrivals = 2\nlist_date = 2027-01-04\npolicies = ["F_E", "UEE"]'
    files = clinic_files(LIST, ROTA + ADA_AWAY) | {"campaign": ("rota.toml", campaign)}
    path = server.api.post("/advice", files=files).headers["location"].removeprefix("/api/v1")
    wait_for(lambda: server.api.get(path).status_code != 202, "the advice")
    owners = server.api.get(path).json()["owners"]
    assert {row["surgeon"]: row["held_now"] for row in owners} == {"A": 8, "B": 2, "-": 0}

    assert server.api.post("/campaigns", files=files).status_code == 201
    assert server.ended("/campaigns/rota")["state"] == "done"
    week = server.web.get("/campaigns/rota/weeks").text
    assert "free to give to someone else" in week
    assert 'class="was"' not in week
    report = server.api.get("/campaigns/rota/report?format=html").text
    assert "so there is nothing to choose" in report
    assert "1 case(s) on the list are on hold" in report
    server.api.delete("/campaigns/rota")


def test_a_told_patient_who_is_held_or_away_is_to_be_phoned(server, hospital):
    server.api.post(f"{HOME}/changes", data={"revision": 1, "action": "tell", "until": WEEK})
    export = LIST.replace("A,,,Yes,End", "A,,,No,End")
    export = export.replace("A,,,Yes,1st", f"A,{WEEK},{WEEK},Yes,1st")
    files = {"list": ("list.csv", export + MORE)}
    changed = server.api.post(f"{HOME}/exports", data={"week": WEEK}, files=files).json()
    calls = {call["case_id"]: call["now"] and call["now"]["date"] for call in changed["to_phone"]}
    assert calls.keys() == {"late", "early"}
    assert calls["late"] is None
    assert calls["early"] in ("2027-01-18", "2027-01-19")
