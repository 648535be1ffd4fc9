"""Kept time, notice and late urgent patients, as a booking clerk sees them."""

import pytest
import tomlkit
from playwright.sync_api import expect

from tests import lived
from tests.web.browsing import follow, inspect, press
from tests.web.serving import WEEK, clinic_files

HOME = "/hospitals/consultants"
COLUMNS = "case_id", "discipline", "duration_minutes", "priority", "entered_on", "surgeon", "nights"


@pytest.fixture
def hospital(server):
    (server.folder / "now").write_text("2027-01-08T12:00Z")
    settings = lived.settings_of("consultants")
    cases, _ = lived.patients("consultants", "pages", 0)
    rows = [COLUMNS, *([str(getattr(case, column)) for column in COLUMNS] for case in cases)]
    rows.append(("too-soon", "ENT", "60", "P2", "2026-12-15", "ENT-1", "0"))
    files = clinic_files("\n".join(map(",".join, rows)), tomlkit.dumps(settings))
    made = server.api.post("/hospitals", data={"week": WEEK}, files=files)
    assert made.status_code == 201, made.text
    yield made.json()
    (server.folder / "now").unlink()
    server.api.delete(HOME)


def test_the_pages_show_who_will_be_late_what_is_kept_and_the_notice_given(server, hospital, page):
    assert hospital["notes"][0].startswith("Urgent case too-soon is due by Tue 12 Jan")
    assert [bool(week["kept_minutes"]) for week in hospital["weeks"]] == [False] * 2 + [True] * 4
    page.goto(HOME)
    expect(page.locator("main section").first).to_contain_text(
        "An extra ENT session of 75 minutes with ENT-1 by Tue 12 Jan would help."
    )
    expect(page.get_by_text("kept for urgent cases, until the first export from")).to_have_count(4)
    inspect(page, "notice-weeks")

    follow(page, "Week of 25 January 2027")
    expect(page.locator(".timeline li.kept").first).to_contain_text("kept for urgent cases")
    press(page, "Mark the week as told")
    page.get_by_text("Monday 25 January 2027").click()
    expect(page.locator("#day-2027-01-25 tr").nth(1).locator("td").last).to_have_text("17")
    inspect(page, "notice-week")
    assert "17 day(s) of notice" in server.web.get(f"{HOME}/patients?group=told").text


def test_a_replay_is_uploaded_with_its_campaign(server, tmp_path):
    lived.campaign_files(tmp_path, "steady", "pages", 2)
    named = {"campaign": "campaign.toml", "theatre": "theatre.toml", "list": "list.csv"}
    files = {key: (name, (tmp_path / name).read_bytes()) for key, name in named.items()}
    assert "Upload that file" in server.api.post("/campaigns", files=files).text
    files["replay"] = "joined.csv", (tmp_path / "joined.csv").read_bytes()
    server.api.post("/campaigns", data={"name": "replay"}, files=files).raise_for_status()
    assert server.ended("/campaigns/replay")["state"] == "done"
    rows = server.api.get("/campaigns/replay/weekly_plans", params={"week": 2}).json()["items"]
    assert "2027-01-08" in {row["told_on"] for row in rows}
    server.api.delete("/campaigns/replay")
