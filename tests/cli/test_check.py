import csv
import json
from pathlib import Path

import pytest

from tests.files.command import PLAN, command_in
from tests.files.ward import VALUE, C

CHECK = "check plan.csv list.csv --theatre ward.toml"


@pytest.fixture
def theatre(tmp_path, monkeypatch, capsys):
    return command_in(tmp_path, monkeypatch, capsys)


def edited(theatre, old, new, options=""):
    Path("plan.csv").write_text(theatre(f"{PLAN} --format csv {options}").out.replace(old, new))


def test_a_sound_plan_with_its_indicators(theatre):
    """Class C allows 90 days, so the cases are 110, 60 and 31 days late. One slot of 8 is empty."""
    edited(theatre, "", "")
    code, out, _ = theatre(f"{CHECK} --format json")
    verdict = json.loads(out)
    assert (code, verdict["valid"], verdict["value"], verdict["optimum"]) == (0, True, VALUE, VALUE)
    expected = {
        "cases": 3,
        "late_cases": 3,
        "max_lateness": 110,
        "mean_lateness": 67,
        "empty_pct": 12.5,
    }
    assert verdict["indicators"].items() >= expected.items()


def test_a_worse_plan_is_valid_and_falls_short(theatre):
    edited(theatre, C, "d")
    code, out, _ = theatre(CHECK)
    assert code == 0
    assert (
        "Value 1,000 (5.66% less), against 1,060 for the optimum.\nThe plan keeps every rule."
        in out
    )


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        (C, "e", "holds 300 minutes of 240"),
        (C, "y", "Case y is Y's"),
        (C, "nobody", "Case nobody is not on the waiting list"),
        (C, "'=1+1", "Case =1+1 is booked 2 times"),
        ("2027-01-12,1", "2027-01-12,2", "The schedule is fixed"),
        ("2027-01-12,1", "2027-01-16,1", "Room 1 is not open"),
    ],
)
def test_a_broken_rule_exits_1(theatre, old, new, rule):
    edited(theatre, old, new)
    code, out, _ = theatre(CHECK)
    assert code == 1
    assert rule in out
    [row] = csv.DictReader(theatre(f"{CHECK} --format csv").out.splitlines())
    assert rule in row["broken_rules"]


def test_another_policy_can_allow_the_change(theatre):
    edited(theatre, "2027-01-12,1", "2027-01-12,2")
    assert "give --reference" in theatre(CHECK).err
    assert theatre(f"{CHECK} --policy ree-1-2").code == 0
    assert theatre(f"{CHECK} --reference plan.csv").code == 0


def test_a_heuristic_plan_is_measured_against_the_exact_one(theatre):
    edited(theatre, "", "", "--policy F_H --objective f1")
    verdict = json.loads(theatre(f"{CHECK} --format json").out)
    assert (verdict["policy"], verdict["objective"], verdict["optimum_status"]) == (
        "F_H",
        "f1",
        "optimal",
    )


def test_a_plan_is_still_judged_where_no_plan_is_possible(theatre):
    edited(theatre, "", "")
    code, out, err = theatre(f"{CHECK} --default must_do=yes")
    assert code == 1
    assert "Case y must be done this week" in out
    assert "no optimum to compare with" in err


def test_an_edited_start_time_is_judged(theatre):
    """The first case of Monday takes two hours from 08:00, so the second cannot start at 09:00."""
    edited(theatre, ",10:00,", ",09:00,")
    code, out, err = theatre(f"{CHECK} --format json")
    assert (code, [breach["code"] for breach in json.loads(out)["breaches"]]) == (1, ["start"])
    assert "left empty follows the row above" in err
    edited(theatre, ",10:00,", ",,")
    assert theatre(CHECK).code == 0
