"""Whose midnight ends the day. The clock is injected: see hooks/sitecustomize.py."""

import datetime as dt
import re

import pytest
from playwright.sync_api import expect

from planner.errors import InputError
from planner.files.base.source import Upload
from planner.files.theatre import load_theatre
from tests.web.browsing import choose, inspect, press
from tests.web.serving import CLINIC, clinic_files, clinic_list


def clinic_in(zone):
    return f'time_zone = "{zone}"' + CLINIC.replace("Riverside <i>clinic</i>", "Zoned")


@pytest.fixture
def set_clock(server):
    yield (server.folder / "now").write_text
    (server.folder / "now").unlink()
    server.api.delete("/hospitals/Zoned")


@pytest.mark.parametrize(
    ("zone", "midnights"),
    [
        # Sunday 28 March has 23 hours in London, and Sunday 4 April has 25 in Auckland.
        ("Europe/London", {"2027-03-28": "2027-03-28T00:00Z", "2027-03-29": "2027-03-28T23:00Z"}),
        (
            "Pacific/Auckland",
            {"2027-04-04": "2027-04-03T11:00Z", "2027-04-05": "2027-04-04T12:00Z"},
        ),
        ("America/Los_Angeles", {"2027-03-23": "2027-03-23T07:00Z"}),
    ],
)
def test_the_pages_day_ends_at_the_hospitals_midnight(server, set_clock, zone, midnights):
    def today_at(moment):
        set_clock(moment.isoformat())
        page = server.web.get("/hospitals/Zoned").text
        return dt.date.fromisoformat(re.search('name="today" value="(.*?)"', page)[1])

    files = clinic_files(theatre=clinic_in(zone))
    server.api.post("/hospitals", data={"week": "2027-03-22", "weeks": 3}, files=files)
    for day, moment in midnights.items():
        date, midnight = dt.date.fromisoformat(day), dt.datetime.fromisoformat(moment)
        assert today_at(midnight - dt.timedelta(seconds=1)) == date - dt.timedelta(days=1)
        assert today_at(midnight) == date


@pytest.mark.parametrize("page", [{"timezone_id": "Pacific/Auckland"}], indirect=True)
def test_set_up_suggests_the_browsers_zone_and_books_nobody_for_its_today(server, set_clock, page):
    """It is Sunday in UTC, and already Monday in Auckland."""
    set_clock("2027-01-10T20:00Z")
    page.goto("/setup")
    page.get_by_label("Name of the hospital").fill("Zoned")
    choose(page.get_by_label("Export of the waiting list"), "list.csv", clinic_list())
    press(page, "Read the export")
    press(page, "The columns are right")
    expect(page.get_by_label("Time zone")).to_have_value("Pacific/Auckland")
    page.get_by_label("Book from").fill("2027-01-11")
    press(page, "Book the weeks")
    expect(page.get_by_role("link", name="Week of 11 January 2027")).to_be_visible()
    booked = server.api.get("/hospitals/Zoned/booked_cases").json()["items"]
    assert booked[0]["operated_on"] == "2027-01-12"

    page.goto("/hospitals/Zoned/setup")
    expect(page.get_by_label("Time zone")).to_have_value("Pacific/Auckland")
    inspect(page, "time-zone")
    page.get_by_label("Time zone").select_option("")
    press(page, "See what changes")
    press(page, "Save")
    page.wait_for_url("**/hospitals/Zoned")
    assert "time_zone" not in server.web.get("/hospitals/Zoned/theatre.toml").text


@pytest.mark.parametrize(
    ("zone", "remedy"),
    [
        ("Europe/Londn", "Did you mean 'Europe/London'?"),
        ("rome", "Did you mean 'Europe/Rome'?"),
        ("america/new york", "Did you mean 'America/New_York'?"),
        ("+01:00", "Name a region and city, as 'Europe/London'"),
    ],
)
def test_an_unknown_zone_is_refused_with_the_near_match(zone, remedy):
    with pytest.raises(InputError) as refusal:
        load_theatre(Upload("theatre.toml", clinic_in(zone).encode()))
    (fault,) = refusal.value.faults
    assert (fault.setting, fault.row, fault.remedy) == ("time_zone", 1, remedy)
