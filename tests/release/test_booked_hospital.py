"""A hospital that release 0.2 booked opens whole, and its booking goes on.

That release wrote all of `0.2` from the synthetic files in `0.2/inputs`. Never write it again.
The database has the campaign, and a hospital that was booked for three weeks, changed by
`booking_surface.CHANGES` and one move, and given the same export again on Wed 13 January.
`booked.json` is what `theatre book --format json` then printed.
"""

import json
import lzma
import shlex

import pytest

from planner import load_campaign, load_list, load_theatre, plan_week
from planner.store.campaigns import list_campaigns, read_campaign
from planner.store.database import open_database
from planner.store.provenance import input_hash
from tests.release.booking_surface import INPUTS, theatre
from tests.release.surface import LISTED
from tests.release.test_campaigns import holds

RELEASED = INPUTS.parent
BOOKED = json.loads((RELEASED / "booked.json").read_text())


@pytest.fixture
def folder(tmp_path):
    database = lzma.decompress((RELEASED / "theatre.db.xz").read_bytes())
    (tmp_path / "theatre.db").write_bytes(database)
    return tmp_path


def book(folder, options=""):
    return json.loads(theatre(f"book {options} --out {shlex.quote(str(folder))} --format json"))


def told(answer):
    rows = (row for row in answer["bookings"] if row["state"] == "told")
    return {row["case_id"]: (row["operated_on"], row["start"]) for row in rows}


def test_it_opens_with_every_booking_and_call(folder):
    opened = book(folder)
    assert {row["state"] for row in BOOKED["bookings"]} == {"proposed", "told", "done"}
    assert BOOKED["to_phone"]
    for key in ("revision", "bookings", "to_phone", "weeks"):
        assert holds(opened[key], BOOKED[key])


def test_the_next_export_keeps_what_was_told_and_what_was_done_by_hand(folder):
    later = book(folder, "list.csv --week 2027-01-18 --weeks 4")
    still_to_come = {i: when for i, when in told(BOOKED).items() if when[0] >= "2027-01-18"}
    assert told(later) == still_to_come
    days = {row["case_id"]: row["operated_on"] for row in later["bookings"]}
    assert not days.keys() & {"700006", "700017"}
    assert days["700007"] >= "2027-02-01"
    assert ("2027-01-18", "Robot") not in {(r["operated_on"], r["room"]) for r in later["bookings"]}
    assert {call["case_id"] for call in later["to_phone"]} == {"700060", "700028"}


def test_every_change_can_still_be_undone(folder):
    for _ in range(BOOKED["revision"] - 1):
        first = book(folder, "--undo")
    assert {row["state"] for row in first["bookings"]} == {"proposed"}
    assert len(first["bookings"]) == 46


def test_its_campaign_keeps_its_hash(folder):
    engine = open_database(out=folder)
    (stored,) = [campaign for campaign in list_campaigns(engine) if campaign.name == "quay"]
    assert input_hash(read_campaign(engine, "quay")) == stored.input_hash
    assert input_hash(load_campaign(INPUTS / "campaign.toml")) == stored.input_hash
    engine.dispose()


@pytest.mark.parametrize("format", ["json", "csv", "xlsx"])
def test_its_saved_plans_pass_the_check_with_their_value(format):
    verdict = json.loads(theatre(f"check ../plans/plan.{format} {LISTED} --format json"))
    assert verdict["broken_rules"] == []
    assert verdict["value"] == json.loads((RELEASED / "plans/plan.json").read_text())["value"]


def test_its_small_week_is_still_proven_though_the_first_plan_is_very_near_the_bound():
    theatre = load_theatre(INPUTS / "theatre.toml")
    cases = load_list(INPUTS / "list.csv", theatre).cases
    assert plan_week(theatre, cases, "2027-01-11").status == "optimal"
