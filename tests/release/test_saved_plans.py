"""The plans that release 0.1 saved still open, whole. Its HTML page was never read back.

The release wrote them in 0.1/inputs, with --out for each format:
theatre plan list.csv --theatre theatre.toml --week 2027-01-11 --policy ree-1-2 --keep Ward
"""

import json

import pytest

from tests.release.surface import LISTED, PLANS, WEEK, theatre

SAVED = json.loads((PLANS / "plan.json").read_text())

pytestmark = pytest.mark.parametrize(
    "file", [f"../plans/plan.{f}" for f in ("json", "csv", "xlsx")]
)


def places(plan):
    return {
        case["case_id"]: (session["date"], session["room"], session["kind"])
        for session in plan["sessions"]
        for case in session["cases"]
    }


def test_check_accepts_it_and_finds_its_value(file):
    verdict = json.loads(theatre(f"check {file} {LISTED} --format json"))
    assert verdict["broken_rules"] == []
    assert (verdict["week"], verdict["policy"]) == (WEEK, SAVED["policy"])
    assert verdict["value"] == SAVED["value"]


def test_it_is_the_next_weeks_reference(file):
    line = f"plan {LISTED} --week 2027-01-18 --policy F_E --reference {file} --format json"
    reference = json.loads(theatre(line))["reference"]
    held = [{key: row[key] for key in ("day", "room", "kind", "discipline")} for row in reference]
    assert held == SAVED["next_reference"] != SAVED["reference"]


def test_a_replan_keeps_every_patient_in_place(file):
    line = f"plan {LISTED} --week {WEEK} --replan {file} --today 2027-01-12 --format json"
    again = json.loads(theatre(line))
    assert places(again) == places(SAVED)
    assert again["changes"] == []
