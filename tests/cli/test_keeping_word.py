"""Small inputs on which a plan could mislead, or fail to keep to what it said."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from tests.files.command import command_in

TWO_DAYS = "--theatre two-days.toml"
LIST = "case_id,discipline,duration,priority,entered_on"


@pytest.fixture
def theatre(tmp_path, monkeypatch, capsys):
    shutil.copytree(Path(__file__).parents[1] / "faults/plans", tmp_path, dirs_exist_ok=True)
    return command_in(tmp_path, monkeypatch, capsys)


def planned(theatre, arguments, week="2027-01-11"):
    code, out, err = theatre(f"plan {arguments} --week {week} --format json")
    assert code == 0, err
    return json.loads(out)


def starts(plan):
    return {c["case_id"]: f"{s['date']} {c['start']}" for s in plan["sessions"] for c in s["cases"]}


def test_the_case_due_on_tuesday_gets_monday(theatre):
    plan = planned(theatre, "due-on-tuesday.csv --theatre theatre.toml")
    assert starts(plan) == {"urgent": "2027-01-11 08:30", "routine": "2027-01-15 08:30"}
    assert plan["classes"][0] == {
        "priority": "P2",
        "booked": 1,
        "waiting": 0,
        "due": 1,
        "due_booked": 1,
    }


def test_a_pin_to_the_afternoon_is_timed_in_it(theatre):
    assert starts(planned(theatre, "afternoon-pin.csv --theatre theatre.toml")) == {
        "PM": "2027-01-11 13:30"
    }
    Path("full.csv").write_text(Path("afternoon-pin.csv").read_text().replace(",60,", ",300,"))
    code, _, err = theatre("plan full.csv --theatre theatre.toml --week 2027-01-11")
    assert code == 3
    assert "binds them to the afternoon have" in err


def test_a_longer_day_lengthens_its_afternoon(theatre):
    assert starts(planned(theatre, "long-day.csv --theatre long-day.toml")) == {
        "u1": "2027-01-11 13:30"
    }


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_a_replan_inherits_the_options(theatre, extension):
    first = planned(
        theatre, f"risky.csv {TWO_DAYS} --objective f1 --max-overrun-risk 0.05 --out p.{extension}"
    )
    again = planned(theatre, f"risky.csv {TWO_DAYS} --replan p.{extension}")
    for key in ("objective", "options", "value", "sessions"):
        assert again[key] == first[key]
    assert any("As in the earlier plan" in note for note in again["notes"])
    looser = planned(theatre, f"risky.csv {TWO_DAYS} --replan p.{extension} --max-overrun-risk 1")
    assert looser["value"] > first["value"]


def test_check_holds_a_plan_to_its_risk_limit(theatre):
    plan = planned(theatre, f"risky.csv {TWO_DAYS}")
    Path("p.json").write_text(json.dumps(plan | {"options": {"max_overrun_risk": 0.05}}))
    code, out, _ = theatre(f"check p.json risky.csv {TWO_DAYS}")
    assert (code, "too likely to overrun" in out) == (1, True)


def test_a_lapsed_pin_is_warned_of_and_breaks_no_rule(theatre):
    planned(theatre, f"before-the-pin.csv {TWO_DAYS} --out p.json")
    again = planned(
        theatre, f"lapsed-pin.csv {TWO_DAYS} --replan p.json --today 2027-01-12 --out q.json"
    )
    assert any("promised date has passed for case c" in note for note in again["notes"])
    assert theatre(f"check q.json lapsed-pin.csv {TWO_DAYS}").code == 0


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_cases_booked_in_earlier_weeks_are_held_back_while_the_export_lags(theatre, extension):
    first = planned(theatre, f"risky.csv {TWO_DAYS} --out 1.{extension}")
    second = planned(
        theatre, f"risky.csv {TWO_DAYS} --reference 1.{extension} --out 2.{extension}", "2027-01-18"
    )
    assert second["held_back"] == sorted(starts(first))
    assert (len(starts(second)), starts(first).keys() & starts(second)) == (4, set())
    assert "8 case(s) on the list are booked in another week's plan" in second["notes"][-1]
    verdict = json.loads(theatre(f"check 2.{extension} risky.csv {TWO_DAYS} --format json").out)
    assert (verdict["valid"], verdict["gap_pct"]) == (True, 0)
    assert not planned(theatre, f"risky.csv {TWO_DAYS} --replan 2.{extension}", "2027-01-18")[
        "changes"
    ]
    third = f"risky.csv {TWO_DAYS} --reference 2.{extension}"
    assert starts(planned(theatre, third, "2027-01-25")) == {}
    assert list(starts(planned(theatre, f"{third} --rebook c3", "2027-01-25"))) == ["c3"]
    assert len(starts(planned(theatre, f"{third} --rebook all", "2027-01-25"))) == 8


def test_operating_time_is_shown_apart_from_turnover_and_rounding(theatre):
    """Two cases of 61 minutes with 10 of turnover take 75 each, of 480 in all."""
    Path("two-days.toml").write_text("turnover_minutes = 10\n" + Path("two-days.toml").read_text())
    Path("list.csv").write_text(f"{LIST}\na,X,61,C,2026-12-01\nb,X,61,C,2026-12-01\n")
    session = planned(theatre, f"list.csv {TWO_DAYS}")["sessions"][0]
    assert [session[f"{part}_minutes"] for part in ("operating", "turnover", "rounding")] == [
        122,
        20,
        8,
    ]
    out = theatre(f"plan list.csv {TWO_DAYS} --week 2027-01-11").out
    assert "25% of session time operating; 4% in turnover; 2% lost to rounding" in out


def test_the_csv_shows_booked_and_due_by_class(theatre):
    out = theatre(
        "plan due-on-tuesday.csv --theatre theatre.toml --week 2027-01-11 --format csv"
    ).out
    first = next(csv.DictReader(out.splitlines()))
    assert first["classes"].startswith(
        "Class P2: 1 booked and 0 waiting. Of 1 due by Sun 24 Jan, 1"
    )
