"""What each format holds, and that it can be read back."""

import datetime as dt
import io
import json

import openpyxl
import pytest

from planner.errors import InputError
from planner.files.base.source import Upload
from planner.files.plans.output import writer_for
from planner.files.plans.reader import load_plan
from planner.model.schedule import Session
from planner.week.options import Options
from planner.workflows.check import judge
from planner.workflows.plan import next_reference, plan_list
from tests.files.exports import MONDAY, read, theatre_from
from tests.files.ward import LIST, THEATRE, VALUE, A, B, C

WARD = theatre_from(THEATRE)
WAITING = read(LIST, WARD, keep=["Ward"])
VIEW = plan_list(WARD, WAITING, MONDAY)
MON, TUE = (Session(day, "1", "full-day", "X") for day in (0, 1))
FORMATS = ["json", "csv", "xlsx"]


def written(extension, view=VIEW):
    content = writer_for(f"plan.{extension}")(view)
    return content.encode() if isinstance(content, str) else content


def loaded(data, theatre=WARD):
    return load_plan(Upload("plan", data), theatre)


def edited(edit):
    book, out = openpyxl.load_workbook(io.BytesIO(written("xlsx"))), io.BytesIO()
    edit(book)
    book.save(out)
    return out.getvalue()


def test_the_json_says_who_waits_and_why():
    plan = json.loads(written("json"))
    assert [(w["case_id"], w["reason"], w["overdue"]) for w in plan["waiting"]] == [
        ("d", "outscored", True),
        ("y", "no session", True),
        ("e", "too long", False),
    ]
    assert plan["sessions"][0]["cases"][1]["kept"] == {"Ward": "=East"}
    assert plan["next_reference"][1] == {
        "day": "Tue",
        "room": "1",
        "kind": "full-day",
        "discipline": "X",
    }


@pytest.mark.parametrize("extension", FORMATS)
def test_a_plan_reads_back_and_is_judged_optimal(extension):
    saved = loaded(written(extension))
    assert (saved.week, Options(**saved.options)) == (MONDAY, Options(policy="F_E", objective="f2"))
    assert saved.booked == {MON: [A, B], TUE: [C]}
    verdict = judge(WARD, WAITING, saved)
    assert (verdict.broken, verdict.plan.value, verdict.gap_pct) == ((), VALUE, 0)


@pytest.mark.parametrize("extension", FORMATS)
def test_empty_sessions_read_back(extension):
    view = plan_list(WARD, read(LIST.splitlines()[0], WARD), MONDAY)
    assert loaded(written(extension, view)).booked == {MON: [], TUE: []}


@pytest.mark.parametrize("extension", FORMATS)
def test_next_week_gets_back_what_the_calendar_took_and_not_what_it_gave(extension):
    calendar = """calendar.closed = [{ date = 2027-01-12 }]
        calendar.extra = [{ date = 2027-01-16, room = "2", discipline = "Y" }]"""
    theatre = theatre_from(THEATRE + calendar)
    saved = loaded(written(extension, plan_list(theatre, WAITING, MONDAY)), theatre)
    assert set(saved.booked) == {MON, Session(5, "2", "full-day", "Y")}
    assert next_reference(saved, theatre) == {MON, TUE}
    assert judge(theatre, WAITING, saved).broken == ()


def test_a_session_edited_by_hand_carries_into_next_week():
    def move(book):
        book["Tue 12 Jan"]["A5"] = 2

    assert next_reference(loaded(edited(move)), WARD) == {MON, TUE._replace(room="2")}


def test_a_row_typed_into_the_workbook_joins_the_session_above():
    def swap(book):
        book["Tue 12 Jan"].delete_rows(6)
        book["Tue 12 Jan"]["E7"] = "d"

    verdict = judge(WARD, WAITING, loaded(edited(swap)))
    assert (verdict.broken, verdict.plan.value) == ((), VALUE - 3 * (120 - 100))
    assert verdict.gap_pct == pytest.approx(100 * 60 / VALUE)


def test_a_csv_that_a_spreadsheet_saved_again():
    text = written("csv").decode().replace(",", ";").replace(C, "17")
    text = text.replace("2027-01-11", "11/01/2027").replace("2027-01-12", "12/01/2027")
    verdict = judge(WARD, WAITING, loaded(text.encode("utf-16")))
    assert (verdict.plan.week, verdict.broken, verdict.plan.value) == (MONDAY, (), VALUE)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (LIST.encode(), "holds no plan"),
        (b'{"sessions": [', "not valid JSON"),
        (b"[1]", "not a plan"),
        (b'{"sessions": [{"date": "2027-01-11"}]}', "The key 'room' is missing"),
        (written("json").replace(b'"full-day"', b'"night"'), "session 1: 'night' is not a kind"),
        (written("csv").replace(b"2027-01-12,1", b"2027-01-12,7"), "row 4: '7' is not a room"),
        (written("csv").replace(b"2027-01-12", b"2027-01-19"), "not in the week of 2027-01-11"),
        (
            edited(lambda book: book["Mon 11 Jan"].delete_rows(5)),
            "Mon 11 Jan, row 5: .* has no room",
        ),
        (edited(lambda book: book["Mon 11 Jan"].delete_rows(4)), "lost its headings"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_plan_that_cannot_be_read(data, message):
    with pytest.raises(InputError, match=message):
        loaded(data)


@pytest.mark.parametrize("extension", ["json", "xlsx"])
def test_a_replan_of_a_free_week_is_judged_against_that_week(extension):
    earlier = loaded(written("json", plan_list(WARD, WAITING, MONDAY, {"policy": "UEE"})))
    assert set(earlier.booked) != {MON, TUE}
    again = loaded(written(extension, plan_list(WARD, WAITING, MONDAY, replan=earlier)))
    assert again.booked == earlier.booked
    assert judge(WARD, WAITING, again).broken == ()


def test_the_workbook():
    book = openpyxl.load_workbook(io.BytesIO(written("xlsx")))
    shown = [sheet.title for sheet in book if sheet.sheet_state == "visible"]
    assert shown == ["Week", "Mon 11 Jan", "Tue 12 Jan", "Left waiting"]
    assert book["Week"]["D5"].value == "X\n1 case, 180 of 240 min"
    assert [cell.value for cell in book["Mon 11 Jan"][7]][3:8] == [
        dt.time(10),
        B,
        "=East",
        120,
        "C",
    ]
    assert [row[-2] for row in book["Left waiting"].values][4:7] == [
        "outscored",
        "no session",
        "too long",
    ]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "f" not in {cell.data_type for cell in cells}
    assert "Rossi" not in {cell.value for cell in cells}


@pytest.mark.parametrize("extension", FORMATS)
def test_a_plan_is_saved_with_its_options(extension):
    asked = {"objective": "f1", "order": "longest-first", "spread": 0.1, "max_overrun_risk": 0.5}
    saved = loaded(written(extension, plan_list(WARD, WAITING, MONDAY, asked)))
    assert Options(**saved.options) == Options(policy="F_E", **asked)
