"""Booking over HTTP, and what the pages do when two people work at once."""

import datetime as dt
import html
import re
import subprocess

import pytest
from playwright.sync_api import expect

from api.web.pages.theatre_form import TABLES, form_of, posted_form, theatre_from
from api.web.templating import with_labels
from planner.booking.exports import with_theatre
from planner.files.base.source import Upload
from planner.files.theatre import load_theatre, theatre_text
from planner.model.list_format import ListOptions
from planner.week.options import BookOptions
from planner.workflows.book import book_list, first_theatre
from tests.web.browsing import follow, inspect, press
from tests.web.serving import CLINIC, THEATRE, WEEK, clinic_files, clinic_list, fault_of


@pytest.fixture
def hospital(server, request):
    """The path of a hospital whose first week is far enough off for the pages too."""
    name = request.node.name[5:30]
    monday = (day := dt.date.today() + dt.timedelta(14)) - dt.timedelta(day.weekday())
    files = clinic_files(theatre=CLINIC.replace("Riverside", name))
    made = server.api.post(
        "/hospitals", data={"week": max(str(monday), WEEK), "weeks": 2}, files=files
    )
    assert made.status_code == 201, made.text
    path = made.headers["location"].removeprefix("/api/v1")
    yield path
    assert server.api.delete(path).status_code == 204
    fault_of(server.api.get(path), 404, "not-found")


def rows(server, hospital):
    return server.api.get(f"{hospital}/booked_cases").json()["items"]


def test_a_program_tells_previews_changes_and_undoes(server, hospital):
    def post(route, **form):
        return server.api.post(f"{hospital}/{route}", data=form)

    first = rows(server, hospital)
    day = first[0]["operated_on"]
    assert post("changes", action="tell", until=day, revision=1).json()["revision"] == 2
    fault_of(post("changes", action="cancel", case_id="00001", revision=1), 409, "stale")
    close = {"action": "close", "date": day, "room": "1", "revision": 2}
    assert len(post("changes", **close, preview="true").json()["to_phone"]) == 4
    assert server.api.get(hospital).json()["to_phone"] == []
    assert len(post("changes", **close).json()["to_phone"]) == 4
    move = {"action": "move", "case_id": first[0]["case_id"], "date": day, "room": "2"}
    assert (
        fault_of(post("changes", **move, revision=3), 422, "bad-input")["setting"] == "discipline"
    )
    assert post("undo", revision=3).json()["to_phone"] == []
    assert [row["start"] for row in rows(server, hospital)] == [row["start"] for row in first]

    short = {"files": {"list": ("short.csv", clinic_list(others=2))}}
    refused = server.api.post(f"{hospital}/exports", data={"week": day}, **short)
    assert fault_of(refused, 422, "bad-input")["setting"] == "yes"
    taken = server.api.post(f"{hospital}/exports", data={"week": day, "yes": "true"}, **short)
    assert len(taken.json()["gone"]) == 25


def test_a_preview_is_refused_once_somebody_else_has_saved(server, hospital):
    def preview(case_id):
        form = {"action": "cancel", "case_id": case_id, "revision": 1}
        return server.web.post(f"{hospital}/changes", data=form).headers["location"]

    mine, theirs = preview("00001"), preview("00002")
    assert server.web.post(theirs).status_code == 303
    refused = server.web.post(mine)
    assert (refused.status_code, "Somebody else" in refused.text) == (409, True)
    assert {"00001", "00002"} & {row["case_id"] for row in rows(server, hospital)} == {"00001"}


def test_the_pages_of_a_deleted_hospital_cannot_change_its_namesake(server, hospital, tmp_path):
    """The command deletes it, so the server still holds its previews, upload and names."""

    def location(path, form, **files):
        return server.web.post(path, data=form, **files).headers["location"]

    first = rows(server, hospital)[0]
    name, day = first["hospital"], first["operated_on"]
    identity = {"identity": re.search('"identity" value="(.*?)"', server.web.get(hospital).text)[1]}
    export = {"hospital": name, "today": day, "weeks": 2, **identity}
    named = clinic_list().replace("\n", ",Rossi\n").replace("Rossi", "Surname", 1)
    files = {"list": ("list.csv", named)}
    upload = location("/uploads", export | {"again": 1}, files=files).rpartition("/")[2]
    again = {"earlier": upload, "today": day, "weeks": 2, "keep": "Surname"}
    location(location("/uploads", again), {})
    assert "Rossi" in server.web.get(f"{hospital}/patients").text
    upload = location("/uploads", export | {"again": 1}, files=files).rpartition("/")[2]
    cancel = {"action": "cancel", "case_id": "00001", "revision": 2, **identity}
    previews = [
        location(f"{hospital}/changes", form)
        for form in (cancel, {"action": "undo", "revision": 2})
    ]

    command = [*THEATRE, "book", "--hospital", name, "--delete", "--yes"]
    subprocess.run(command, cwd=server.folder, check=True, capture_output=True)
    theatre = CLINIC.replace("Riverside <i>clinic</i>", name)
    server.api.post("/hospitals", data={"today": day}, files=clinic_files(theatre=theatre))
    tell = {"action": "tell", "until": day, "revision": 1}
    assert server.api.post(f"{hospital}/changes", data=tell).json()["revision"] == 2

    answers = [
        *map(server.web.get, previews),
        *map(server.web.post, previews),
        server.web.post("/uploads", data=export, files=files),
        server.web.post("/uploads", data=again | {"earlier": upload}),
        server.web.post(f"{hospital}/changes", data=cancel | {"action": "tell"}),
        *(
            server.web.post(f"{hospital}/{form}", data={"revision": 2, "yes": "true", **identity})
            for form in ("setup", "outlook", "outlook/adopt", "delete")
        ),
    ]
    assert {(a.status_code, "was deleted and set up again" in a.text) for a in answers} == {
        (409, True)
    }
    assert server.api.get(hospital).json()["revision"] == 2
    for path in ("", "/setup", "/outlook"):
        for form in re.findall(
            r'<form[^>]*"post".*?</form>', server.web.get(hospital + path).text, re.S
        ):
            assert 'name="identity"' in form
    assert "Rossi" not in server.web.get(f"{hospital}/patients").text


def test_no_address_or_title_holds_a_patient_or_a_search(server, hospital, clinic, page):
    seen = []

    def look():
        page.wait_for_load_state()
        targets = "(all) => all.map((a) => a.href ?? a.value)"
        seen.extend([page.title(), *page.locator("a, [name=back]").evaluate_all(targets)])

    page.on("request", lambda request: seen.append(request.url))
    for path in ("", "/week", "/patients?group=told"):
        page.goto(hospital + path)
        look()
    page.get_by_role("searchbox").fill("urology 00005")
    page.get_by_label("Show").select_option("")
    press(page, "Search")
    follow(page, "00005")
    expect(page.locator("#chosen h2")).to_have_text("00005")
    look()
    press(page, "Mark as told")
    expect(page.locator("tbody tr")).to_contain_text(["told"])
    expect(page.get_by_role("searchbox")).to_have_value("urology 00005")
    inspect(page, "search")

    page.goto(f"{clinic}/case")
    page.get_by_label("Case id").fill("00005")
    press(page, "Find")
    expect(page.get_by_role("heading", name="Case 00005")).to_be_visible()
    look()
    page.locator("tbody a").first.click()
    expect(page.locator("mark")).to_have_text(["the case sought"])
    look()
    assert [text for text in seen if re.search(r"urology|\b000\d\d\b|alert", text)] == []
    assert "no longer remembered" in server.web.get(f"{hospital}/patients?search=old").text


def test_a_short_export_is_saved_only_once_it_is_confirmed(server, hospital):
    first = rows(server, hospital)[0]
    form = {"hospital": first["hospital"], "today": first["operated_on"]}
    files = {"list": ("short.csv", clinic_list(others=2))}
    preview = server.web.post("/uploads", data=form, files=files).headers["location"]
    assert "only a part of the list" in server.web.get(preview).text
    assert server.web.post(preview).status_code == 422
    assert server.web.post(preview, data={"yes": "true"}).status_code == 303
    assert len(rows(server, hospital)) == 5


def test_ids_stay_text_on_every_page(server, hospital):
    for page in (
        "",
        "/week?case=%3Cb%3E%3D1%2B1",
        "/week?sheets=1",
        "/patients?find=SCRIPT",
        "/setup",
    ):
        answer = server.web.get(hospital + page)
        assert answer.status_code == 200
        assert not re.search("<script>alert|<b>=1|<i>clinic", answer.text), page
        assert ("alert(1)" in answer.text) == (page != "/setup")


def test_the_outlook_is_asked_for_and_goes_when_the_hospital_does(server, hospital):
    def tests():
        names = (own["name"] for own in server.api.get("/campaigns").json()["items"])
        return [name for name in names if name.startswith("Outlook for")]

    asked = server.web.post(f"{hospital}/outlook", data={"arrivals": "GS=11, URO=1", "changes": 1})
    assert asked.status_code == 303, asked.text
    assert "Simulating" in server.web.get(asked.headers["location"]).text
    assert tests()
    name = rows(server, hospital)[0]["hospital"]
    server.web.post(f"{hospital}/delete", data={"yes": "true"})
    assert not tests()
    files = clinic_files(theatre=CLINIC.replace("Riverside <i>clinic</i>", name))
    assert server.api.post("/hospitals", data={"week": WEEK}, files=files).status_code == 201


def test_a_page_calls_a_field_by_its_label_and_a_heading_by_its_name():
    said = with_labels("The list's entered_on may be 'due_on'")
    assert said == "The list's \u201cEntry date\u201d may be 'due_on'"


def test_a_day_that_passed_untold_is_shown_until_it_is_settled(server, hospital):
    booked = rows(server, hospital)
    form = {"action": "tell", "case_id": booked[-1]["case_id"], "revision": 1}
    server.api.post(f"{hospital}/changes", data=form | {"today": booked[-1]["operated_on"]})
    assert "patients?group=untold" in server.web.get(hospital).text
    page = server.web.get(f"{hospital}/patients?group=untold").text
    ids = {html.unescape(i) for i in re.findall('name="case_id" value="(.*?)"', page)}
    assert ids == {row["case_id"] for row in rows(server, hospital) if row["state"] == "done"}
    server.web.post(f"{hospital}/changes", data=form | {"case_id": sorted(ids), "revision": 2})
    assert "never told" not in server.web.get(hospital).text


def test_the_set_up_form_and_the_theatre_file_lose_nothing():
    more = {
        "surgeons": {"a b": {"available": ["Mon", "Wed morning"], "max_minutes_per_day": 400}},
        "wards": {"W": {"beds": [5, 5, 5, 5, 3, 2, 2]}, "ICU": {"beds": 1}},
        "intensive_care": "ICU",
        "equipment": {"robot": {"units": 1, "rooms": ["3"]}},
        "calendar": {
            "extra": [{"date": "2199-01-05", "room": "1", "discipline": "GS", "start": "09:00"}]
        },
        "urgent_share": 0.15,
        "time_zone": "Europe/Rome",
    }
    theatre = load_theatre(load_theatre().model_dump() | more)
    assert theatre_from(posted_form(as_sent(theatre)), theatre) == theatre
    assert load_theatre(Upload("theatre.toml", theatre_text(theatre).encode())) == theatre


def test_a_guess_that_was_left_standing_is_assumed_until_set_up_is_saved():
    file = Upload(
        "list.csv", b"Case No,Specialty,Minutes,Priority,Date added\n1,GS,60,P2,2026-11-02"
    )
    draft = first_theatre(file, "Guessed", ListOptions())
    form = posted_form(as_sent(draft))
    first = theatre_from(form, draft, confirmed=False)
    booked = book_list(None, first, file, ListOptions(), BookOptions(week=WEEK, weeks=1))[0].after
    assert "P2 28 days" in booked.assumptions[0]
    assert with_theatre(booked, first).after.assumptions == booked.assumptions
    assert with_theatre(booked, theatre_from(form, first)).after.assumptions == ()


def as_sent(theatre):
    """The Set up page's fields, left as they are."""
    form = form_of(theatre)
    fields = [(name, value) for name, value in form.items() if name not in TABLES]
    for table in TABLES:
        fields += [
            (f"{table}.{at}.{k}", v) for at, row in enumerate(form[table]) for k, v in row.items()
        ]
    return [(name, str(value)) for name, value in fields if value not in (None, "")]
