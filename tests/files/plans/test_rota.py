"""A rota's week in every output, and read back."""

import csv
import io
import json

import pytest
from openpyxl import load_workbook

from api.cli.plan_tables import print_plan
from planner.files.base.source import Upload
from planner.files.plans.output import writer_for
from planner.files.plans.reader import load_plan
from planner.workflows.check import judge
from planner.workflows.plan import plan_list
from tests.files.exports import read, theatre_from
from tests.files.plans.consultants import ADA_AWAY, LIST, ROTA, SCHEDULE
from tests.theatres import MONDAY, on

VACANT = "Ada <i>é</i> is away: free to give to someone else"


def planned(text):
    theatre = theatre_from(text)
    return plan_list(theatre, read(LIST, theatre), MONDAY)


def written(view, kind):
    content = writer_for(f"plan.{kind}")(view)
    return content.encode() if isinstance(content, str) else content


@pytest.fixture(scope="module")
def view():
    return planned(ROTA + ADA_AWAY)


def test_only_an_owned_session_has_an_owner():
    view = planned(ROTA + ADA_AWAY + SCHEDULE)
    sessions = json.loads(written(view, "json"))["sessions"]
    assert [(s.get("owner", "none"), s.get("vacant")) for s in sessions] == [
        ("A", False),
        ("none", None),
        ("A", True),
        ("B", False),
    ]
    rows = csv.DictReader(io.StringIO(written(view, "csv").decode("utf-8-sig")))
    assert {row["owner"] for row in rows} == {"A", "B", ""}


def test_a_vacant_session_is_named_and_is_not_wasted_time(view, capsys):
    """The other two sessions are full."""
    assert view.figures["of session time operating"] == "100%"
    assert view.figures["session free to give to someone else, not counted as session time"] == "1"
    book = load_workbook(io.BytesIO(written(view, "xlsx")))
    for sheet in ("Week", "Tue 12 Jan"):
        assert any(VACANT in str(cell) for row in book[sheet].values for cell in row)
    page = written(view, "html").decode()
    assert page.count("is away: free to give to someone else") == 2
    assert "<i>é" not in page
    print_plan(view)
    table = capsys.readouterr().out
    assert VACANT in table
    assert "joint (A + B)" in table
    assert "08:00 early (A, first)" in table


def test_a_case_is_on_the_list_of_each_surgeon_who_operates(view):
    lists = {
        code: {booking.case.case_id for _, booking in bookings}
        for code, bookings in view.resources.by_surgeon.items()
    }
    assert lists == {"A": {"early", "joint", "late", "pooled"}, "B": {"joint", "bo-1", "bo-2"}}


def test_waiting_cases_have_their_reasons_and_remarks(view):
    waiting = json.loads(written(view, "json"))["waiting"]
    assert {case["case_id"]: (case["reason"], case["remarks"]) for case in waiting} == {
        "held": ("on hold", "on hold"),
        "abroad": ("away", "away from 9 January 2027 until 15 January 2027"),
    }


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx"])
@pytest.mark.parametrize(("more", "policy"), [("", "F_E"), (SCHEDULE, "F_E"), (SCHEDULE, "UEE")])
def test_a_saved_plan_is_checked_replanned_and_followed(kind, more, policy):
    theatre = theatre_from(ROTA + ADA_AWAY + more)
    waiting = read(LIST, theatre)

    def saved(week, options, **plans):
        view = plan_list(theatre, waiting, week, options, **plans)
        plan = load_plan(Upload(f"plan.{kind}", written(view, kind)), theatre)
        verdict = judge(theatre, waiting, plan)
        assert (verdict.broken, verdict.plan.value) == ((), view.plan.value)
        return view, plan

    _, first = saved(MONDAY, {"policy": policy})
    again, second = saved(MONDAY, {"today": on(1)}, replan=first)
    assert again.changes == []
    following, _ = saved(on(7), {"policy": "F_E"}, reference=second)
    assert [case.case_id for s in following.plan.sessions for case in s.cases] == ["abroad"]
    # B's session is fortnightly, and is not handed on as a part of the schedule.
    assert set(following.plan.rules.owners.values()) == {"A"}
    if policy == "F_E":
        assert following.plan.schedule == theatre.master_schedule()
