"""A theatre manager's month in Chromium, with no file edited by hand."""

import datetime as dt
import random
import re
from contextlib import contextmanager

from playwright.sync_api import expect

from planner.files.theatre import load_theatre
from tests.web.browsing import choose, follow, inspect, press, watched
from tests.web.serving import Served

DAY = dt.timedelta(days=1)
#: The pages go by the real date. The first week starts at least two days after it.
MONDAY = (soon := dt.date.today() + 2 * DAY) + (7 - soon.weekday()) * DAY
CUT_OFF = """[...document.querySelectorAll(".session")]
  .filter((list) => list.scrollWidth > list.clientWidth).length"""
NAME = "St <i>é/Anne"
CONSULTANTS = {
    "General Surgery": ["Ms Okafor", "Mr Lindqvist"],
    "Orthopaedics": ["Mr Tanaka", "Ms Moreau"],
    "Urology": ["Dr Haddad"],
}


def export(numbers):
    """Synthetic, and the same for a number in every export."""
    rows = [
        "Case No;Patient name;Specialty;Procedure;Consultant;Expected minutes;Priority;"
        "Date added;Length of stay"
    ]
    for number in numbers:
        chance = random.Random(number)
        specialty = chance.choice([*CONSULTANTS, "Orthopaedics"])
        minutes, priority = (
            chance.choice([45, 60, 90, 120, 180]),
            chance.choice(["Urgent", "Soon", "Routine", "Routine"]),
        )
        added = MONDAY - (chance.randint(12, 80) if number < 600 else 1) * DAY
        cells = [
            f"W{number:04}",
            f"Surname{number}",
            specialty,
            f"{specialty} operation {minutes // 45}",
        ]
        cells += [
            chance.choice(CONSULTANTS[specialty]),
            minutes,
            priority,
            added,
            chance.choice([0, 0, 0, 1, 4]),
        ]
        rows.append(";".join(map(str, cells)))
    return "\n".join(rows)


def booked(server):
    (name,) = server.api.get("/hospitals").json()["items"]
    rows = server.api.get("/hospitals/St%20%3Ci%3E%C3%A9%2FAnne/booked_cases").json()["items"]
    assert name == NAME
    assert len({row["case_id"] for row in rows}) == len(rows)
    return {row["case_id"]: row for row in rows}


def look(page, name):
    """At both widths, and in a manager's words."""
    inspect(page, name)
    jargon = r"F_E|\bf[12]\b|entered_on|\s--[a-z]|Room Theatre|TOML|Empoli"
    assert re.findall(jargon, page.locator("main").inner_text()) == [], name


@contextmanager
def working(browser, folder):
    complaints = []
    with (
        Served(folder, "--workers", "1") as server,
        browser.new_context(base_url=server.url) as context,
    ):
        context.set_default_timeout(60_000)
        yield server, watched(context, complaints)
    assert complaints == []
    assert "Internal error" not in server.log.read_text()
    server.temporary.rename(folder / f"tmp-{server.process.pid}")


def set_up(page):
    page.goto("/")
    look(page, "setup-1")
    page.get_by_label("Name of the hospital").fill(NAME)
    choose(page.get_by_label("Export of the waiting list"), "export.csv", export(range(600)))
    press(page, "Read the export")
    expect(page.get_by_role("columnheader", name="Consultant Surgeon")).to_be_visible()
    page.get_by_label("Patient name", exact=True).check()
    look(page, "setup-2")
    press(page, "The columns are right")
    names = page.locator("[name^=rooms][name$=name]")
    expect(names.first).to_be_visible()
    for at in range(names.count()):
        names.nth(at).fill(f"Theatre {at + 1}" if at < 2 else "")
    for room, week in enumerate(["GGUGG", "OOOOU"]):
        for day, letter in enumerate(week):
            (specialty,) = (own for own in CONSULTANTS if own[0] == letter)
            for half in ("morning", "afternoon"):
                page.locator(f"[name='rooms.{room}.{day}-{half}']").select_option(specialty)
    page.get_by_label("Ms Okafor: Mon").select_option("")
    page.get_by_label("Ward: beds").fill("12")
    page.get_by_label("Book from").fill(str(MONDAY))
    page.get_by_label("Morning to").fill("14:00")
    press(page, "Book the weeks")
    expect(page.get_by_role("alert")).to_contain_text("The morning ends after the afternoon starts")
    page.get_by_label("Morning to").fill("13:00")
    look(page, "setup-3")
    press(page, "Book the weeks")
    expect(page.get_by_role("link", name=re.compile("^Week of"))).to_have_count(6, timeout=180_000)


def test_a_month(browser, tmp_path):
    with working(browser, tmp_path) as (server, page):
        set_up(page)
        look(page, "coming-weeks")
        first = booked(server)
        assert len(first) > 200
        assert not any(
            r["surgeon"] == "Ms Okafor" and dt.date.fromisoformat(r["operated_on"]).weekday() == 0
            for r in first.values()
        )

        for week in (0, 1):
            page.get_by_role("link", name=re.compile("^Week of")).nth(week).click()
            press(page, "Mark the week as told")
            expect(page.get_by_text(", 0 proposed")).to_be_visible()
            follow(page, "Coming weeks")
        told = {i: row for i, row in booked(server).items() if row["state"] == "told"}
        assert told.keys() == {
            i for i, r in first.items() if r["operated_on"] < str(MONDAY + 14 * DAY)
        }

        # Cancel the second week's first patient, by keyboard.
        page.get_by_role("link", name=re.compile("^Week of")).nth(1).click()
        page.wait_for_url("**/week?*", wait_until="load")
        page.locator(".timeline .holder a").first.focus()
        page.keyboard.press("ArrowRight")
        page.keyboard.press("Enter")
        cancelled, surname = page.locator("#chosen h2").inner_text().split()
        assert surname == f"Surname{int(cancelled[1:])}"
        page.locator("details.day summary").first.click()
        look(page, "week")
        assert page.evaluate(CUT_OFF) == 0
        page.locator("#session").select_option(index=page.locator("#session option").count() - 1)
        page.get_by_label("Start (optional)").fill("23:00")
        press(page, "Move")
        expect(page.get_by_role("alert")).to_contain_text(
            re.compile("minutes free|not within|no bed|is away")
        )
        page.go_back()
        press(page, "Take off the list")
        assert cancelled in booked(server)
        press(page, "Save")
        press(page, f"Phoned {cancelled}")
        page.locator(f"a.chip[href*='session={MONDAY + 7 * DAY}']").first.click()
        expect(page.get_by_role("button", name=re.compile("^Book W")).first).to_be_visible()
        look(page, "gap")

        page.get_by_text("Add an urgent case", exact=True).click()
        page.get_by_label("Case id").fill("URGENT-1")
        page.get_by_label("Specialty", exact=True).select_option("Urology")
        page.get_by_label("Minutes", exact=True).fill("180")
        press(page, "Find a place")
        expect(page.get_by_text("Nobody who was told is affected")).to_be_visible()
        press(page, "Save")
        follow(page, "Sheets to print")
        expect(page.locator(".room-sheet h2")).to_contain_text(["Theatre 1", "Theatre 2"])
        expect(page.locator(".room-sheet").first).to_contain_text("Surname")
        look(page, "sheets")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 718, "height": 1047})  # A4, less its margins.
        assert page.evaluate(CUT_OFF) == 0
        page.emulate_media(media="screen")

        closed = str(MONDAY + 9 * DAY), "Theatre 2"
        hit = {i for i, row in told.items() if (row["operated_on"], row["room"]) == closed}
        follow(page, "Coming weeks")
        page.get_by_text("Close a room", exact=True).click()
        page.get_by_label("Room to close").select_option(closed[1])
        page.locator("#room-from").fill(closed[0])
        page.get_by_role("button", name="See who is affected").first.click()
        expect(page.get_by_role("heading", name=f"To phone: {len(hit)}")).to_be_visible()
        look(page, "preview")
        press(page, "Save")
        expect(page.locator("#phone tbody tr")).to_have_count(len(hit))

    with working(browser, tmp_path) as (server, page):
        page.goto("/")
        expect(page.locator("#phone tbody tr")).to_have_count(len(hit))
        assert "Surname" not in page.content()
        # The export lags: it still has the cancelled patient, and a third of last week's.
        done = {i for i, row in told.items() if row["operated_on"] < str(MONDAY + 7 * DAY)}
        numbers = [n for n in range(640) if f"W{n:04}" not in done or n % 3 == 0]
        choose(page.get_by_label("New export of the waiting list"), "next.csv", export(numbers))
        page.get_by_label("Book from").fill(str(MONDAY + 7 * DAY))
        press(page, "Upload a new export")
        expect(page.get_by_text("New export: 40 new, 0 gone")).to_be_visible(timeout=180_000)
        look(page, "export")
        press(page, "Save")
        expect(page.get_by_role("link", name=re.compile("^Week of"))).to_have_count(6)
        look(page, "next-week")

        last = booked(server)
        place = lambda row: row and (row["operated_on"], row["start"], row["room"])  # noqa: E731
        assert hit
        assert {i for i in told if place(last.get(i)) != place(told[i])} == {*hit, cancelled}
        assert {last[i]["state"] for i in done} == {"done"}
        assert cancelled not in last
        assert "URGENT-1" in last

        follow(page, "Patients")
        look(page, "patients")
        page.get_by_role("searchbox").fill("SURNAME639")
        press(page, "Search")
        expect(page.locator("tbody tr")).to_have_count(1)
        follow(page, "Set up")
        page.get_by_text("Advanced: the theatre file").click()
        with page.expect_download() as download:
            follow(page, "Download the theatre file")
        theatre = load_theatre(download.value.path())
        assert (theatre.rooms, theatre.calendar.closed[0].rooms) == (
            ("Theatre 1", "Theatre 2"),
            closed[1:],
        )
        look(page, "setup")
        press(page, "See what changes")
        expect(page.get_by_text("Nobody who was told is affected.")).to_be_visible()
    assert not any(
        b"Surname" in file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()
    )
