"""The package's public names."""

import datetime as dt
import subprocess
import sys

import pandas as pd
import pytest

import planner
from tests.theatres import MONDAY, WEEKS, case, theatre


def test_every_public_name_is_there():
    assert [getattr(planner, name).__name__ for name in planner.__all__] == planner.__all__
    assert not hasattr(planner, "solve_everything")


def test_a_notebook_needs_no_queue_and_no_database():
    script = (
        "import sys, planner\n"
        "planner.simulate(planner.load_campaign(policies=['F_E'], weeks=1))\n"
        "print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "pyscipopt" in loaded
    assert not loaded & {"celery", "redis", "sqlalchemy", "fastapi"}


@pytest.mark.parametrize("week", [MONDAY, "2027-01-11", pd.Timestamp("2027-01-11")])
def test_a_plan_as_a_frame(week):
    """Both cases fit in the one room; the longer wait goes first, at 08:00, for three hours."""
    cases = [case("x1", 4, waited=10), case("x2", 3, waited=20)]
    frame = planner.plan_week(theatre(), cases, week).to_frame()
    assert frame[["case_id", "start"]].values.tolist() == [["x2", dt.time(8)], ["x1", dt.time(11)]]
    assert (frame["date"] - frame["entered_on"]).dt.days.tolist() == [20, 10]


def test_a_week_that_is_no_date_is_refused():
    with pytest.raises(planner.InputError, match="'next week' is not a date"):
        planner.plan_week(theatre(), [], "next week")


@pytest.mark.parametrize(
    ("option", "part"), [("reference", "next_reference"), ("replan", "booked")]
)
def test_a_whole_plan_in_place_of_its_part_is_explained(option, part):
    earlier = planner.plan_week(theatre(), [], MONDAY)
    with pytest.raises(planner.InputError, match=f"Give the plan's {part}"):
        planner.plan_week(theatre(), [], MONDAY, **{option: earlier})


def test_a_list_stands_for_its_cases():
    empoli = planner.load_theatre()
    waiting = planner.load_list(WEEKS / "tiny.csv", empoli)
    plans = [planner.plan_week(empoli, cases, MONDAY) for cases in (waiting, waiting.cases)]
    assert plans[0].value == plans[1].value > 0


def test_an_hour_needs_no_leading_zero():
    early = theatre(sessions={"morning": {"start": "7:30", "minutes": 60}})
    plan = planner.plan_week(early, [case("x1", 1, waited=1)], MONDAY)
    assert plan.to_frame()["start"].tolist() == [dt.time(7, 30)]


def test_a_theatre_is_built_from_a_dict():
    keys = {"rooms": [1], "priorities": "nhs", "disciplines": {"X": {}}}
    keys["sessions"] = {"full-day": {"start": "08:00", "minutes": 480}}
    built = planner.load_theatre(keys)
    assert isinstance(built, planner.Theatre)
    assert planner.load_theatre(built.model_dump() | {"rooms": ["a"]}).rooms == ("a",)
    with pytest.raises(planner.InputError) as raised:
        planner.load_theatre(keys | {"slot_minuts": 5})
    assert [(f.code, f.setting) for f in raised.value.faults] == [("unknown", "slot_minuts")]


def test_every_error_of_the_planner_is_exported():
    errors = {name for name in vars(planner.errors) if name.endswith("Error")}
    assert errors <= set(planner.__all__)
