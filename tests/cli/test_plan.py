import json
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from tests.files.command import PLAN, command_in
from tests.files.ward import LIST, THEATRE, VALUE, A, B, C
from tests.theatres import WEEKS, known_optima


@pytest.fixture
def theatre(tmp_path, monkeypatch, capsys):
    return command_in(tmp_path, monkeypatch, capsys)


def planned(theatre, options=""):
    ended = theatre(f"{PLAN} --format json {options}")
    assert ended.code == 0, ended.err
    return json.loads(ended.out)


def booked(plan):
    return [[case["case_id"] for case in session["cases"]] for session in plan["sessions"]]


def test_json_has_the_promised_keys(theatre):
    plan = planned(theatre)
    promised = {"week": "2027-01-11", "policy": "F_E", "objective": "f2", "status": "optimal"}
    assert plan.items() >= (promised | {"value": VALUE, "bound": VALUE, "distance": 0}).items()
    assert plan["seconds"] >= 0
    first = plan["sessions"][0]
    assert (
        first.items()
        >= {"date": "2027-01-11", "room": "1", "kind": "full-day", "discipline": "X"}.items()
    )
    assert [(case["case_id"], case["start"]) for case in first["cases"]] == [
        (A, "08:00"),
        (B, "10:00"),
    ]


def test_the_table_is_the_result_and_the_reading_is_a_note(theatre):
    Path("list.csv").write_text(LIST.replace("\nd,", "\n[red]:smile:,"))
    code, out, err = theatre(PLAN)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0
    assert f"1 08:00-12:30 X 240 of 240 min 08:00 {A}, 10:00 {B}" in lines
    for start in ("X outscored 1 [red]:smile:.", "X too long 1 e.", "Y no session 1 y."):
        assert any(line.startswith(start) for line in lines)
    assert lines[-1] == "Policy F_E, objective f2: value 1,060, proven optimal."
    assert "days_waited: column 'days_waited', as of 2027-01-11" in err
    assert "Case e needs 300 minutes" in err
    assert "Rossi" not in out + err


def test_the_built_in_theatre_reaches_a_known_optimum(theatre):
    name, policy, objective, optimum = next(row for row in known_optima() if row[1] == "F_E")
    options = f"--week 2027-01-11 --policy {policy} --objective {objective} --format json"
    assert json.loads(theatre(f"plan {WEEKS / name} {options}").out)["value"] == optimum


def test_the_printed_formulation_agrees(theatre):
    assert planned(theatre, "--formulation printed")["value"] == VALUE


def test_days_waited_are_as_of_a_date(theatre):
    """A week earlier, each of the seven slots gains seven days."""
    assert planned(theatre, "--as-of 2027-01-04")["value"] == VALUE + 7 * 7


def test_the_order_within_a_session(theatre):
    Path("list.csv").write_text(LIST.replace("=1+1,X,120,C,150", "=1+1,X,100,C,150"))
    assert booked(planned(theatre, "--order shortest-first"))[0] == [B, A]


def test_options_read_a_foreign_list(theatre):
    Path("list.csv").write_bytes(
        "Nr;Team;Zeit;Seit;Stufe\n7;Augen=ä;2;01.02.2026;\n8;Y;1;01.02.2026;eins".encode("cp850")
    )
    plan = planned(
        theatre,
        "--column id=Nr --column discipline=Team --column duration=Zeit --column entered_on=Seit "
        "--column priority=Stufe --default priority=C --discipline-alias Augen=ä=X "
        "--priority-alias eins=A --duration-unit hours --date-order dmy --encoding cp850",
    )
    [case] = plan["sessions"][0]["cases"]
    assert (case["case_id"], case["duration_minutes"], case["entered_on"]) == (
        "7",
        120,
        "2026-02-01",
    )
    assert plan["waiting"][0]["priority"] == "A"


def test_skipped_rows_are_listed_in_the_plan_itself(theatre):
    Path("list.csv").write_text(LIST + "z,Z,60,C,1\n")
    assert theatre(PLAN).code == 2
    assert planned(theatre, "--skip-invalid")["notes"] == [
        "Left out of the list as faulty: row 8 (z)."
    ]


def test_several_files_at_once_with_a_kept_column(theatre):
    ended = theatre(
        f"{PLAN} --keep Ward --format csv --out new/plan.CSV --out plan.html --out plan.xlsx"
    )
    assert Path("new/plan.CSV").read_text() == ended.out
    assert ended.out.splitlines()[2].endswith(",'=East")
    assert "=East" in Path("plan.html").read_text("utf-8")
    assert Path("plan.xlsx").read_bytes().startswith(b"PK")


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_next_week_starts_from_this_one(theatre, extension):
    free = planned(theatre, f"--policy UEE --out plan.{extension}")
    after = planned(theatre, f"--week 2027-01-18 --reference plan.{extension}")
    assert free["distance"] + len(free["sessions"]) > 2
    assert after["reference"] == after["next_reference"] == free["next_reference"]


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_replanning_after_a_cancellation(theatre, extension):
    """The two hours that a leaves go to the newcomer, and b, who stays, now goes first."""
    planned(theatre, f"--out plan.{extension}")
    Path("list.csv").write_text(LIST.replace(f"{A},X,120,C,200", "new,X,120,C,1"))
    plan = planned(theatre, f"--replan plan.{extension}")
    assert booked(plan) == [[B, "new"], [C]]
    assert [(c["case_id"], c["change"]) for c in plan["changes"]] == [
        (A, "removed"),
        (B, "retimed"),
        ("new", "added"),
    ]
    assert [plan["changes"][1][side]["start"] for side in ("from", "to")] == ["10:00", "08:00"]
    assert booked(planned(theatre, f"--replan plan.{extension} --today 2027-01-12")) == [[B], [C]]


def test_replanning_after_a_closure_lists_the_changes_everywhere(theatre):
    earlier = planned(theatre, "--out plan.json")
    Path("ward.toml").write_text(THEATRE + "calendar.closed = [{ date = 2027-01-12 }]")
    ended = theatre(f"{PLAN} --replan plan.json --out new.html --out new.xlsx --out new.json")
    assert f"{C} back on the waiting list Tue 12 Jan 08:00, room 1" in " ".join(ended.out.split())
    assert "back on the waiting list" in Path("new.html").read_text("utf-8")
    assert json.loads(Path("new.json").read_text())["next_reference"] == earlier["next_reference"]


def test_risk_is_shown_and_can_be_limited(theatre):
    assert planned(theatre)["sessions"][0]["overrun_risk"] is None
    assert planned(theatre, "--spread 0.3")["sessions"][0]["overrun_risk"] > 0.2
    safe = planned(theatre, "--spread 0.3 --max-overrun-risk 0.1")
    assert 0 < max(session["overrun_risk"] for session in safe["sessions"]) <= 0.1
    assert "Overrun risk" in theatre(f"{PLAN} --spread 0.3").out
    assert "Give --spread" in theatre(f"{PLAN} --max-overrun-risk 0.1").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--week 2027-01-12", "named by its Monday"),
        ("--week 11/01/2027", "not a date such as"),
        ("--week 9999-12-27", "The year 9999"),
        ("--policy best", "is not a policy"),
        ("--column duration", "no equals sign"),
        ("--spread 20", "less than or equal to 3"),
        ("--out plan.pdf", "cannot be saved in this format"),
        ("--out ./list.csv", "would replace the waiting list"),
        ("--today 2027-01-12", "can only be replanned"),
        ("--replan plan.json --week 2027-01-18", "is for the week of 2027-01-11"),
        ("--theatre none.toml", "cannot be read"),
    ],
)
def test_bad_input_exits_2(theatre, options, message):
    planned(theatre, "--out plan.json")
    code, out, err = theatre(f"{PLAN} {options}")
    assert (code, out) == (2, "")
    assert message in err
    assert Path("list.csv").read_text() == LIST


def test_a_promise_that_cannot_be_kept_exits_3(theatre):
    Path("list.csv").write_text(
        LIST.replace("Ward", "must do")
        .replace("<u>West", "")
        .replace("=East", "")
        .replace("Conti,", "Conti,yes")
    )
    code, out, err = theatre(PLAN)
    assert (code, out) == (3, "")
    assert "Case y" in err


@pytest.mark.parametrize("format", ["table", "json"])
def test_a_plan_loads_no_heavy_library_and_bears_an_ascii_terminal(theatre, format):
    Path("list.csv").write_text(LIST.replace("\nd,", "\nè,"), "utf-8")
    line = [sys.executable, "-X", "importtime", "-c", "from api.cli import main; main()"]
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    ended = subprocess.run(
        [*line, *PLAN.split(), "--format", format], capture_output=True, env=ascii_only, check=True
    )
    imported = {row.split(b"|")[-1].strip() for row in ended.stderr.splitlines()}
    assert b"pyscipopt" in imported
    assert not imported & {b"pandas", b"openpyxl", b"jinja2", b"celery", b"sqlalchemy"}
    assert ("è".encode() if format == "json" else b"\\xe8") in ended.stdout


def test_half_days_opened_at_no_distance_are_named(theatre):
    assert planned(theatre)["notes"] == []
    plan = planned(theatre, "--policy ree-1-1")
    [note] = plan["notes"]
    assert (plan["distance"], len(plan["sessions"])) == (0, 4)
    assert "opens 4 half-day(s)" in note
    assert "Mon in room 2, Tue in room 2" in note


def test_a_patient_booked_twice_is_not_replanned(theatre):
    plan = planned(theatre)
    plan["sessions"][1]["cases"].append({"case_id": B})
    Path("twice.json").write_text(json.dumps(plan))
    ended = theatre(f"{PLAN} --replan twice.json")
    assert (ended.code, f"Booked more than once: case {B}" in ended.err) == (2, True)


def test_remarks_above_and_below_a_days_list_are_passed_over(theatre):
    theatre(f"{PLAN} --out plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    monday = book.worksheets[1]
    monday.insert_rows(1)
    monday["A1"], monday["A20"] = "DRAFT", "Checked by the ward"
    book.save("plan.xlsx")
    replanned = planned(theatre, "--replan plan.xlsx")
    assert (booked(replanned), replanned["changes"]) == ([[A, B], [C]], [])
    monday["E21"] = "d"
    book.save("plan.xlsx")
    assert "row 21: The row has no room" in theatre(f"{PLAN} --replan plan.xlsx").err
