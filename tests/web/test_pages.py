"""The pages in Chromium, against a real server with its broker, worker and Flower."""

import re

import openpyxl
import pytest
from playwright.sync_api import expect

from planner.files.base.spreadsheet import workbook_bytes
from tests.web.browsing import choose, follow, inspect, press
from tests.web.serving import AWKWARD_IDS, CLINIC, TOKEN, WEEK, clinic_list


def test_a_stranger_plans_the_example_by_keyboard(page):
    page.goto("/plans")
    inspect(page, "upload")
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent") == "Try the example":
            break
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Empoli: week of")
    expect(page.get_by_text("proven optimal")).to_be_visible()
    booked = int(page.locator(".figures b").first.inner_text())
    assert page.locator(".timeline ol li").count() == booked > 100
    page.locator("details.day summary").first.press("Enter")
    expect(page.get_by_text("Room 1: Gynecology").first).to_be_visible()
    inspect(page, "example")


def test_an_export_is_corrected_planned_and_downloaded(page, server, tmp_path):
    rows = [["Case id", "Surname", "Specialty", "Knife to skin", "Priority", "Date added"]]
    rows += [[case_id, "<i>é", "Cutters", 60, "A", "01/10/2026"] for case_id in AWKWARD_IDS]
    rows += [[f"{n:03}", "Smith", "Urology", 45, "B", f"0{n}/12/2026"] for n in range(1, 10)]
    rows += [["099", "Jones", "Urology", "tbc", "B", "02/12/2026"]]
    page.goto("/plans")
    export = workbook_bytes({"December": rows[:3], "January": rows})
    choose(page.get_by_label("Waiting list"), "export.xlsx", export)
    choose(page.get_by_label("Theatre file"), "clinic.toml", CLINIC)
    page.get_by_label("Week starting").fill(WEEK)
    press(page, "Plan the week")

    alert = page.get_by_role("alert")
    expect(alert).to_contain_text("Several sheets hold a list")
    page.get_by_label("Sheet").select_option("January")
    press(page, "Plan again")
    expect(alert).to_contain_text("No column was recognised as duration")
    page.get_by_label("Duration", exact=True).select_option("Knife to skin")
    press(page, "Plan again")
    expect(alert).to_contain_text("may be 1 October 2026 or 10 January 2026")
    expect(alert).to_contain_text("row 14")
    inspect(page, "faults")
    page.get_by_label("Date order").select_option("dmy")
    page.get_by_label("Cutters").select_option(label="General surgery")
    page.get_by_label("Leave out faulty rows").check()
    press(page, "Plan again")

    title = page.get_by_role("heading", level=1)
    expect(title).to_have_text("Riverside <i>clinic</i>: week of 11 January 2027")
    expect(page.locator(".note").last).to_contain_text("row 14")
    expect(page.locator("#reading")).to_contain_text("'tbc' is not a duration")
    expect(page.locator("#reading")).to_contain_text(re.compile(r"Duration\s*Knife to skin"))
    assert set(AWKWARD_IDS) <= set(page.locator(".timeline ol li").all_inner_texts())
    assert "Smith" not in page.content()
    page.get_by_text("How to read the list").click()
    page.get_by_label("Surname", exact=True).check()
    with page.expect_navigation():
        press(page, "Plan again")
    page.locator("details.day summary").first.click()
    expect(page.get_by_role("cell", name="Smith").first).to_be_visible()
    inspect(page, "corrected")

    with page.expect_download() as started:
        follow(page, "Download the workbook")
    assert started.value.suggested_filename == f"plan-{WEEK}.xlsx"
    started.value.save_as(saved := tmp_path / "plan.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(saved) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value in AWKWARD_IDS} == {"s"}
    address = page.url
    for format, text in {"csv": "'=1+1", "json": '"<b>=1+1"', "html": "&lt;b&gt;=1+1"}.items():
        assert text in server.web.get(f"{address}/plan.{format}").text

    press(page, "Forget them now")
    expect(title).to_have_text("Plan a week")
    assert page.goto(address).status == 404
    inspect(page, "gone")


def test_a_theatre_file_is_drafted_from_the_list(page):
    export = "id,specialty,duration,priority,date added\n1,Cutters,60,P2,01/12/2026\n"
    page.goto("/plans")
    choose(page.get_by_label("Waiting list"), "export.csv", export)
    page.get_by_label("Week starting").fill(WEEK)
    press(page, "Plan the week")
    with page.expect_navigation():
        press(page, "Download a draft")
    expect(page.get_by_role("alert")).to_contain_text("may be 1 December 2026")
    page.get_by_label("Date order").select_option("dmy")
    with page.expect_navigation():
        press(page, "Plan again")
    inspect(page, "draft")
    page.get_by_label("Waiting-time limits").select_option("nhs")
    with page.expect_download() as started:
        press(page, "Download a draft")
    drafted = started.value.path().read_text()
    assert '"P2" = { max_wait_days = 28' in drafted
    choose(page.get_by_label("Theatre file"), "theatre.toml", drafted)
    press(page, "Plan again")
    expect(page.get_by_role("heading", level=1)).to_contain_text("My hospital: week of")


def test_the_draft_uses_the_columns_and_rows_just_chosen(page):
    export = (
        "id,specialty,procedure,Slot,date added,Status\n"
        "1,Eyes,Cataract,45,2026-11-16,Active\n2,Feet,Bunion,90,2026-11-16,Suspended\n"
    )
    page.goto("/plans")
    choose(page.get_by_label("Waiting list"), "export.csv", export)
    press(page, "Plan the week")
    expect(page.get_by_role("alert")).to_contain_text("It may be 'Slot'")
    page.get_by_label("Duration", exact=True).select_option("Slot")
    page.get_by_label("Leave out rows with Status=Suspended").check()
    inspect(page, "rows")
    with page.expect_download() as started:
        press(page, "Download a draft")
    drafted = started.value.path().read_text()
    assert 'duration = "Slot"' in drafted
    assert "placeholder" not in drafted
    assert "Feet" not in drafted


def test_a_campaign_is_started_watched_reported_and_browsed(page, server):
    page.goto("/campaigns")
    page.get_by_label("Name", exact=True).fill("winter")
    page.get_by_label("Weeks", exact=True).fill("6")
    page.get_by_label("Two half-days may change").uncheck()
    inspect(page, "start")
    press(page, "Start the campaign")
    expect(page.get_by_text("18 of 18 weeks planned")).to_be_visible()
    expect(page.locator(".findings")).to_contain_text("With a fixed schedule")
    inspect(page, "finished")

    with page.expect_popup() as opened:
        follow(page, "See the workers in Flower")
    opened.value.get_by_role("searchbox").fill("winter")
    tasks = opened.value.get_by_role("row").filter(has_text="winter")
    expect(tasks.filter(has_text="UEE f2 base #1")).to_be_visible()
    opened.value.close()

    follow(page, "Read the report")
    expect(page.locator(".chart .main-svg").first).to_be_visible()
    page.go_back()

    follow(page, "Weeks")
    expect(page.locator("#changes")).to_contain_text("None: every room")
    page.get_by_label("Policy").select_option("REE|1-1")
    press(page, "Show")
    follow(page, "Week 2 →")
    expect(page.get_by_role("heading", name="Week 2: 18 January 2027")).to_be_visible()
    where = {"policy": "REE|1-1", "scenario": "base"}

    def rows(view, **more):
        return server.api.get(f"/campaigns/winter/{view}", params=where | more).json()["items"]

    def rooms(week):
        held = ((r["held_on"], r["room"], r["session_kind"], r["discipline"]) for r in week)
        return {(int(day[-2:]) % 7, *rest) for day, *rest in held}

    differing = rooms(rows("master_schedules", week=1)) ^ rooms(rows("master_schedules", week=2))
    assert page.locator(".holder .was").count() == len({held[:2] for held in differing}) > 0
    booked = [row["case_id"] for row in rows("weekly_plans", week=2)]
    assert sorted(page.locator(".timeline ol li").all_inner_texts()) == sorted(booked)
    inspect(page, "week")

    page.locator("details.day summary").first.click()
    follow(page, booked[0])
    for policy in ("F_E", "REE|1-1", "UEE"):
        found = rows("weekly_plans", policy=policy, case_id=booked[0])
        row = page.get_by_role("row").filter(has_text=policy)
        expect(row).to_contain_text(f"week {found[0]['week']}" if found else "Not operated on")
    inspect(page, "case")


def test_a_running_campaign_is_watched_cancelled_and_carried_on(page):
    page.goto("/campaigns")
    press(page, "Run the paper's study")
    expect(page.locator(".badge")).to_have_text("running")
    page.evaluate("window.unreloaded = true")
    so_far = page.get_by_role("heading", name="weeks planned")
    expect(so_far).not_to_have_text(so_far.text_content())
    assert page.evaluate("window.unreloaded")
    inspect(page, "running")
    press(page, "Cancel the campaign")
    expect(page.locator(".badge")).to_have_text("cancelled")
    press(page, "Carry on")
    press(page, "Cancel the campaign")
    expect(page.locator(".badge")).to_have_text("cancelled")

    follow(page, "Campaigns")
    page.get_by_label("Name", exact=True).fill("empoli")
    press(page, "Start the campaign")
    expect(page.get_by_role("alert")).to_contain_text("That name is taken")
    expect(page.get_by_label("Name", exact=True)).to_have_value("empoli")
    inspect(page, "taken")
    page.get_by_label("Nearest to").uncheck()
    press(page, "Start the campaign")
    expect(page.get_by_role("alert")).to_contain_text("an objective are needed")


def test_a_running_policy_is_stopped_and_its_campaign_deleted(page, server):
    form = {"name": "endless", "policy": "F_H", "objective": "f2", "scenario": "base", "weeks": 520}
    assert server.api.post("/campaigns", data=form | {"replications": 9}).status_code == 201
    page.goto("/campaigns/endless")
    page.get_by_text("Delete this campaign").click()
    expect(page.locator(".badge")).to_have_text("running", timeout=60_000)
    inspect(page, "stoppable")
    press(page, "Stop F_H, base, f2")
    expect(page.locator(".badge")).to_have_text("cancelled")
    page.get_by_text("Delete this campaign").click()
    press(page, "Delete it for good")
    expect(page).to_have_url(f"{server.url}/campaigns")
    assert server.api.get("/campaigns/endless").status_code == 404


def test_ids_and_names_stay_text_in_a_campaigns_pages(page, clinic):
    page.goto("/campaigns")
    follow(page, 'a/b %2F "<i>é')
    expect(page.get_by_role("heading", level=1)).to_have_text('a/b %2F "<i>é')
    inspect(page, "awkward")
    follow(page, "Find a case")
    for case_id in [*AWKWARD_IDS, "<b>=1 unknown"][::-1]:
        page.get_by_label("Case id").fill(case_id)
        press(page, "Find")
        expect(page.get_by_text(f"case {case_id}")).to_be_visible()
        inspect(page, "awkward-case")
    page.get_by_role("row").get_by_role("link").first.click()
    expect(page.locator(".timeline ol .marked")).to_have_text("<b>=1+1")
    inspect(page, "awkward-week")
    follow(page, "Report")
    expect(page.get_by_role("heading", level=1)).to_contain_text("<i>clinic</i>")


@pytest.mark.parametrize("page", [{"java_script_enabled": False}], indirect=True)
def test_the_pages_work_without_scripts(page, clinic):
    page.goto("/plans")
    choose(page.get_by_label("Waiting list"), "list.csv", clinic_list())
    page.get_by_label("Week starting").fill(WEEK)
    press(page, "Plan the week")
    expect(page.locator(".timeline ol li")).to_have_count(30)
    page.goto(clinic)
    follow(page, "Weeks")
    page.get_by_label("Week", exact=True).fill("3")
    press(page, "Show")
    expect(page.get_by_role("heading", name="Week 3")).to_be_visible()


def test_a_browser_logs_in_and_out(page, locked):
    page.goto(f"{locked.url}/api")
    expect(page.get_by_label("Token")).to_have_attribute("type", "password")
    page.get_by_label("Token").fill("a guess")
    press(page, "Log in")
    expect(page.get_by_role("alert")).to_contain_text("That is not the token")
    inspect(page, "login")
    page.get_by_label("Token").fill(TOKEN)
    press(page, "Log in")
    page.get_by_text("/api/v1/plans").click()
    expect(page.get_by_text("The Monday of the week to plan")).to_be_visible()
    inspect(page, "reference")
    press(page, "Log out")
    page.goto(f"{locked.url}/campaigns")
    expect(page.get_by_label("Token")).to_be_visible()
