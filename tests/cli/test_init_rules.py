"""What `theatre init` drafts of holds, the order of a session, teams and the rota."""

import datetime as dt
import json
import re
from pathlib import Path

import pytest

from planner.files.campaign import load_campaign
from planner.files.theatre import load_theatre
from tests.files.command import command_in

LIST = """id,specialty,minutes,priority,date added,Surgeon,Pre-op,Allergies,MRSA,MRSA screened
A,GS,60,P2,2026-12-15,Ann + Bo,Passed,No latex allergy,Positive,Yes
B,GS,60,P3,2026-10-15,Ann,Passed,,Negative,Yes
C,GS,60,P4,2026-12-15,Ann,Passed,Latex,Negative,Yes
D,GS,60,P2,2026-12-15,Ann,Awaited,,,No
E,GS,60,P6,2026-12-15,Ann,Passed,,,No
"""
PLAN = "plan in.csv --theatre h/theatre.toml --week 2027-01-11 --format json"


@pytest.fixture
def theatre(tmp_path, monkeypatch, capsys):
    return command_in(tmp_path, monkeypatch, capsys)


def drafted(theatre, content, options=""):
    Path("in.csv").write_text(content)
    ended = theatre(f"init h --from in.csv --as-of 2027-01-04 {options}")
    assert ended.code == 0, ended.err
    return load_theatre("h/theatre.toml")


def test_marks_and_teams_are_drafted_as_assumptions(theatre):
    draft = drafted(theatre, LIST)
    assert draft.list.hold == {"priority": ("P6",), "Pre-op": ("Awaited",)}
    assert (draft.list.first, draft.list.last) == (
        {"Allergies": ("Latex",)},
        {"MRSA": ("Positive",)},
    )
    assert list(draft.surgeons) == ["Ann", "Bo"]
    plan = json.loads(theatre(PLAN).out)
    assert {case["case_id"]: case["reason"] for case in plan["waiting"]} == dict.fromkeys(
        "DE", "on hold"
    )
    assumed = " ".join(plan["assumptions"])
    assert "'Awaited' under 'Pre-op' are not booked" in assumed
    assert "may be booked" not in assumed
    assert [case.case_id for case in load_campaign("h/campaign.toml").cases if case.hold] == [*"DE"]


def test_the_user_s_marks_are_written_and_are_no_guesses(theatre):
    form = drafted(theatre, LIST, "--hold Pre-op=Failed --first id=B").list
    assert (form.hold["Pre-op"], form.first["id"]) == (("Failed",), ("B",))
    assert form.guessed.hold == {"priority": ("P6",)}


def test_no_hold_is_drafted_against_a_promise(theatre):
    Path("in.csv").write_text("id,minutes,TCI date,Fit\nA,60,2027-01-12,No\nB,60,,Yes\n")
    assert "then give --hold Fit=No" in theatre("init h --from in.csv --as-of 2027-01-04").err
    assert theatre(PLAN).code == 0


def test_the_commented_examples_load(theatre):
    drafted(theatre, LIST)
    text = Path("h/theatre.toml").read_text()
    Path("all.toml").write_text(
        re.sub(r"(?m)^# (?=\[\[|\w+ = )", "", text[text.index("# A sess") :])
    )
    Path("all.toml").write_text(text + Path("all.toml").read_text())
    examples = load_theatre("all.toml")
    assert (len(examples.rota), len(examples.calendar.minutes)) == (1, 1)


def log(sessions):
    """From each surgeon's room, weekday and weeks, counted from Monday 6 July 2026."""
    rows = ["specialty,minutes,Theatre,Surgeon,Operation date"]
    for surgeon, (room, day, weeks) in sessions.items():
        dates = (dt.date(2026, 7, 6) + dt.timedelta(weeks=week, days=day) for week in weeks)
        rows += (f"GS,200,{room},{surgeon},{date}" for date in dates)
    return "\n".join(rows)


def test_a_log_shows_its_rota_despite_leave(theatre):
    sessions = {
        "Ann": ("Main", 1, [week for week in range(20) if week not in (3, 4)]),
        "Bo": ("Day", 1, range(1, 20, 2)),
        "Cy": ("Day", 5, range(2, 20, 5)),
    }
    rota = drafted(theatre, log(sessions)).rota
    assert [(e.surgeon, e.room, e.day, e.every_weeks, str(e.since)) for e in rota] == [
        ("Bo", "Day", "Tue", 2, "2026-07-14"),
        ("Ann", "Main", "Tue", 1, "2026-07-07"),
        ("Cy", "Day", "Sat", 5, "2026-07-25"),
    ]
    plan = json.loads(theatre(PLAN).out)
    assert [s["date"] for s in plan["sessions"] if s["cases"]] == ["2027-01-12"] * 2 + [
        "2027-01-16"
    ]
    assert any("The rota is a guess" in text for text in plan["assumptions"])


@pytest.mark.parametrize("weeks", [[0, 1, 5, 6, 13, 19], range(8), range(0, 20, 5)])
def test_no_rota_is_drafted_from_an_irregular_ended_or_clashing_session(theatre, weeks):
    sessions = {"Ann": ("Main", 1, range(1, 20, 2)), "Bo": ("Main", 1, weeks)}
    assert drafted(theatre, log(sessions)).rota == ()
