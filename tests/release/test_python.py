"""A program written against release 0.1 of the Python API, using every keyword and attribute."""

import datetime as dt
import threading
from dataclasses import FrozenInstanceError

import pytest

import planner
from tests.release.surface import INPUTS, WEEK

MONDAY = dt.date.fromisoformat(WEEK)


@pytest.fixture(scope="module")
def theatre():
    return planner.load_theatre(source=str(INPUTS / "theatre.toml"))


@pytest.fixture(scope="module")
def cases(theatre):
    return planner.load_list(INPUTS / "list.csv", theatre).cases


def test_a_list_is_read_with_every_keyword(theatre):
    waiting = planner.load_list(
        source=INPUTS / "list.csv",
        theatre=theatre,
        as_of=MONDAY,
        skip_invalid=True,
        keep=["Ward"],
        sheet="Waiting",
        encoding="utf-8",
        date_order="dmy",
        duration_unit="minutes",
        columns={"id": "Pathway"},
        defaults={"priority": "soon"},
        disciplines={"Eyes": "EYE"},
        priorities={"Urgent": "soon"},
        procedure_minutes={"Cataract": 45},
    )
    pinned, promised, deferred, cataract, *_ = waiting.cases
    assert pinned.pin == planner.Pin(on=dt.date(2027, 1, 13), room="Main", kind="morning")
    assert (promised.must_do, promised.spread, promised.priority) == (True, 0.3, "soon")
    assert deferred.not_before == dt.date(2027, 1, 25)
    entered, due = dt.date(2026, 11, 15), dt.date(2026, 12, 20)
    assert cataract == planner.Case("004", "EYE", 45, "soon", entered, due, "Cataract")
    assert any("Pathway" in note for note in waiting.notes())
    with pytest.raises(FrozenInstanceError):
        cataract.must_do = True


def test_a_week_is_planned_with_every_keyword(theatre, cases):
    plan = planner.plan_week(theatre, cases, WEEK)
    assert isinstance(plan, planner.Plan)
    assert (plan.week, plan.policy, plan.objective) == (MONDAY, "F_E", "f2")
    assert (plan.status, plan.bound, plan.distance) == ("optimal", plan.value, 0)
    assert plan.seconds > 0
    assert all(isinstance(note, str) for note in plan.notes)
    assert len(plan.to_frame()) + len(plan.waiting) == len(cases)
    left = {case.case_id: (reason, overdue) for case, reason, overdue in plan.left_waiting()}
    assert left.keys() == {case.case_id for case in plan.waiting}
    assert left["005"] == ("too long", True)

    again = planner.plan_week(
        theatre=theatre,
        cases=cases,
        week=MONDAY,
        policy="F_E",
        objective="f1",
        reference=plan.next_reference,
        time_limit=30,
        formulation="fast",
        order="longest-first",
        replan=plan.booked,
        today=MONDAY + dt.timedelta(days=1),
        max_overrun_risk=0.9,
        stop=threading.Event(),
    )
    assert (again.policy, again.objective) == ("F_E", "f1")
    assert set(again.to_frame()["case_id"]) >= set(plan.to_frame()["case_id"])


def test_a_campaign_is_loaded_with_every_keyword():
    campaign = planner.load_campaign(
        path=INPUTS / "campaign.toml",
        theatre_file=INPUTS / "theatre.toml",
        list_file=INPUTS / "list.csv",
        name="trial",
        policies=["uee"],
        objectives=["f1"],
        scenarios=["winter"],
        weeks=1,
        replications=1,
        seed=9,
    )
    weeks = planner.simulate(campaign=campaign).weekly_indicators
    named = weeks[["campaign", "policy", "objective", "scenario", "replication", "week"]]
    assert named.to_numpy().tolist() == [["trial", "UEE", "f1", "winter", 1, 1]]


def test_errors_keep_their_details(theatre, tmp_path):
    listed = "Pathway,discipline,duration,entered_on\n1,GS,60,14/12/2026\n2,GS,long,14/12/2026\n"
    (tmp_path / "list.csv").write_text(listed)
    with pytest.raises(planner.InputError) as bad:
        planner.load_list(tmp_path / "list.csv", theatre)
    (fault,) = bad.value.faults
    assert (fault.file.endswith("list.csv"), fault.row) == (True, 3)
    assert fault.cause in str(bad.value)
    assert fault.remedy in str(bad.value)

    too_long = planner.Case("1", "GS", 600, "soon", MONDAY, MONDAY, must_do=True)
    with pytest.raises(planner.NoScheduleError) as impossible:
        planner.plan_week(theatre, [too_long], MONDAY)
    assert impossible.value.conflict
    assert all(isinstance(rule, str) for rule in impossible.value.conflict)
    assert isinstance(bad.value, planner.PlannerError)
    assert isinstance(impossible.value, planner.PlannerError)
