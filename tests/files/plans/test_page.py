"""The page, in a real browser."""

import pytest
from playwright.sync_api import sync_playwright

from planner.files.lists.waiting_list import load_list
from planner.files.plans.output import plan_html
from planner.files.plans.timeline import timeline
from planner.files.theatre import load_theatre
from planner.model.schedule import Session
from planner.workflows.plan import plan_list
from tests.files.exports import MONDAY, read, theatre_from
from tests.files.ward import LIST, THEATRE, A, B, C
from tests.theatres import WEEKS

CLOSED = theatre_from(
    THEATRE + 'calendar.closed = [{ date = 2027-01-11, rooms = [2], note = "<s>" }]'
)
VIEW = plan_list(CLOSED, read(LIST, CLOSED, keep=["Ward"]), MONDAY, {"spread": 0.2})


@pytest.fixture(scope="module")
def page(chromium):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_context(offline=True).new_page()
        browser.close()


def test_users_text_stays_text_and_nothing_is_fetched(page):
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.set_content(plan_html(VIEW))
    assert page.locator(".timeline ol li").all_inner_texts() == [A, B, C]
    assert page.locator("h1").inner_text() == "Ward <i>: week of 11 January 2027"
    for text in ("<u>West", "Closed: <s>", "overrun risk", "no session", "too long"):
        assert text in page.inner_text("body")
    assert "Rossi" not in page.content()
    assert [url for url in fetched if not url.startswith("data:")] == []


def test_cases_stand_under_their_hours(page):
    """The second case runs from 10:00 to 12:00."""
    page.set_content(plan_html(VIEW))
    case = page.locator(".timeline ol li").nth(1).bounding_box()
    ten, noon = (
        page.locator(".axis span", has_text=t).bounding_box()["x"] for t in ("10:00", "12:00")
    )
    assert (case["x"], case["x"] + case["width"]) == pytest.approx((ten, noon), abs=1)


def test_changes_are_marked_in_words(page):
    before = frozenset({Session(0, "1", "full-day", "Y"), Session(0, "2", "morning", "X")})
    page.set_content(
        timeline(VIEW.plan.rules, VIEW.plan.sessions, before=before, marks={C: "moved"})
    )
    assert page.locator(".was").all_inner_texts() == ["was Y", "was X", "was empty"]
    assert page.locator("li.marked").all_inner_texts() == [C]


def test_empoli_prints_a_page_for_the_week_and_for_each_day_and_fits_a_phone(page):
    empoli = load_theatre()
    waiting = load_list(WEEKS / "running-dry.csv", empoli)
    page.set_content(plan_html(plan_list(empoli, waiting, MONDAY, {"policy": "F_H"})))
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.evaluate("document.getElementById('waiting').remove()")
    assert page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") == 6
