"""Each rule in a week small enough to work out, and what the user is told about it."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from planner.errors import NoScheduleError
from planner.model.cases import Pin
from planner.planning import plan_week
from tests.files.command import command_in
from tests.theatres import MONDAY, booked, case, hours, on, theatre

TWO_ROOMS = {"rooms": ["1", "2"], "schedule": {"1": ["X"], "2": ["X"]}}
ONE_ROOM = {"schedule": {"1": ["X"]}}


@pytest.mark.parametrize(
    ("tables", "needs", "reason", "dearest"),
    [
        ({"surgeons": {"P": {}}}, {"surgeon": "P"}, "surgeon", ("surgeon", "P")),
        ({"equipment": {"arm": {}}}, {"equipment": ("arm",)}, "equipment", ("equipment", "arm")),
        ({"wards": {"W": {"beds": 1}}}, {"nights": 1}, "beds", ("ward", "W")),
    ],
)
def test_a_case_left_out_says_which_resource_stood_in_its_way(tables, needs, reason, dearest):
    """Each case fills most of a room, and there is one of what both need."""
    cases = [case("x1", 5, 20, **needs), case("x2", 5, 10, **needs)]
    plan = plan_week(theatre(**TWO_ROOMS, **tables), cases, MONDAY)
    assert (plan.value, plan.status) == (100, "optimal")
    assert [(left.case.case_id, left.reason) for left in plan.left_waiting()] == [("x2", reason)]
    assert list(plan.costs) == [dearest]


def test_a_free_schedule_follows_the_surgeon_and_the_equipment():
    made = theatre(
        days=["Mon", "Tue"],
        rooms=["1", "2", "3"],
        surgeons={"P": {"available": ["Tue afternoon"]}},
        equipment={"arm": {"rooms": ["2"]}},
    )
    plan = plan_week(made, [case("x1", 3, 10, surgeon="P", equipment=("arm",))], MONDAY)
    assert booked(plan) == {"Tue 2 afternoon X": ["x1"]}


@pytest.mark.parametrize(("distance", "value"), [(0, 0), (1, 30), (2, 60)])
def test_a_changing_schedule_keeps_near_the_reference(distance, value):
    """Y's surgeon works on X's day, and each half of it that changes hands takes one case."""
    made = theatre(
        days=["Mon", "Tue"], schedule={"1": ["X", "Y"]}, surgeons={"P": {"available": ["Mon"]}}
    )
    cases = [case(f"y{n}", 3, 10, surgeon="P") for n in range(3)]
    plan = plan_week(made, cases, MONDAY, policy=f"REE|1-{distance}")
    assert (plan.value, plan.status, plan.distance) == (value, "optimal", distance)


def test_an_extra_session_shares_the_surgeon_with_the_schedule():
    extra = {"date": MONDAY, "room": "2", "kind": "morning", "discipline": "X"}
    made = theatre(rooms=["1", "2"], **ONE_ROOM, surgeons={"P": {}}, calendar={"extra": [extra]})
    cases = [case("x1", 7, 30, surgeon="P"), case("x2", 4, 20, surgeon="P"), case("x3", 4, 1)]
    expected = {"Mon 1 full-day X": ["x1"], "Mon 2 morning X": ["x3"]}
    assert booked(plan_week(made, cases, MONDAY)) == expected
    assert plan_week(made, cases, MONDAY, policy="UEE").value == 7 * 30 + 4


@pytest.mark.parametrize("policy", ["F_E", "UEE"])
def test_promised_dates_get_the_rooms_that_pack_best(policy):
    """First fit would seat 3 and 3 together, and leave no room of 7 for either case of 4."""
    dated = [case(f"x{n}", 3, 1, pin=Pin(MONDAY)) for n in (1, 2)]
    cases = [*dated, case("x3", 4, 50), case("x4", 4, 50)]
    plan = plan_week(theatre(**TWO_ROOMS), cases, MONDAY, policy=policy)
    assert (plan.value, plan.status, plan.waiting) == (406, "optimal", ())


def test_two_surgeons_cannot_both_run_across_midday():
    """The hours suffice for all four pins, but then one surgeon's cases would not run together."""
    cases = [
        case(f"x{who}{half}", 1, 5, surgeon=who, pin=Pin(MONDAY, "1", half))
        for who in "PQ"
        for half in ("morning", "afternoon")
    ]
    made = theatre(**ONE_ROOM, sessions=hours(full_day=10), surgeons={"P": {}, "Q": {}})
    assert not plan_week(made, cases[:3], MONDAY).waiting
    with pytest.raises(NoScheduleError, match="No order of the session"):
        plan_week(made, cases, MONDAY)


def test_a_replan_leaves_the_past_alone_and_counts_its_beds():
    made = theatre(days=["Mon", "Tue"], schedule={"1": ["X", "X"]}, wards={"W": {"beds": 1}})
    cases = [case("x1", 7, 10, nights=2, pin=Pin(MONDAY, "1"))]
    first = plan_week(made, cases, MONDAY)
    cases += [case("x2", 7, 90, nights=1), case("x3", 7, 1)]
    plan = plan_week(made, cases, MONDAY, replan=first.booked, today=on(1))
    assert booked(plan) == {"Mon 1 full-day X": ["x1"], "Tue 1 full-day X": ["x3"]}
    assert (plan.value, plan.status) == (77, "optimal")


def test_the_risk_limit_does_not_fill_a_session_past_the_beds():
    """The long case is too risky, and of the short ones that could replace it one has a bed."""
    made = theatre(**ONE_ROOM, wards={"W": {"beds": 1}})
    cases = [case("x0", 7, 90, spread=0.5), *(case(f"x{n}", 1, n, nights=1) for n in (1, 2, 3))]
    assert booked(plan_week(made, cases, MONDAY, max_overrun_risk=0.1)) == {
        "Mon 1 full-day X": ["x3"]
    }


def conflict_of(cases, **settings):
    with pytest.raises(NoScheduleError) as refused:
        plan_week(theatre(**TWO_ROOMS | settings), cases, MONDAY)
    return str(refused.value)


def test_a_conflict_names_the_surgeon_who_is_away():
    away = {"away": [{"date": MONDAY, "surgeon": "P"}]}
    cases = [case("x17", 1, 1, surgeon="P", pin=Pin(MONDAY, "1"))]
    text = conflict_of(cases, surgeons={"P": {"name": "Dr X"}}, calendar=away)
    assert "Dr X is away on 2027-01-11." in text


@pytest.mark.parametrize(
    ("scarce", "sentence"),
    [
        ({"wards": {"W": {"beds": 1}}}, "The ward W has 1 bed(s) free"),
        ({"equipment": {"arm": {"units": 1}}}, "arm has 1 unit(s)."),
        ({"equipment": {"arm": {"units": 2, "rooms": ["1"]}}}, "arm can only go to room(s) 1."),
        ({"surgeons": {"P": {"max_minutes_per_day": 200}, "Q": {}}}, "P operates for at most 200"),
        ({"surgeons": {"P": {"available": ["Mon afternoon"]}, "Q": {}}}, "to the afternoon have 0"),
    ],
)
def test_a_conflict_names_only_the_resource_that_is_short(scarce, sentence):
    plenty = {
        "wards": {"W": {"beds": 5}},
        "equipment": {"arm": {"units": 2}},
        "surgeons": {"P": {"max_minutes_per_day": 600}, "Q": {}},
    }
    first = case("x1", 4, 1, surgeon="P", equipment=("arm",), nights=1, must_do=True)
    text = conflict_of([first, replace(first, case_id="x2", surgeon="Q")], **plenty | scarce)
    assert sentence in text
    assert sum(name in text for name in ("ward W", "arm ", "P ", "afternoon")) == 1


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_stays_carry_into_the_week_after_a_saved_plan(extension, tmp_path, monkeypatch, capsys):
    """Last week's patient has left the list, and is still in the only bed on Monday night."""
    run = command_in(tmp_path, monkeypatch, capsys)
    Path("beds.toml").write_text(
        'slot_minutes = 60\ndays = ["Mon"]\nrooms = ["1"]\nschedule = { 1 = ["X"] }\n'
        'sessions = { full-day = { start = "08:00", minutes = 420 } }\n'
        "priorities = { C = { max_wait_days = 90, weight = 1 } }\n"
        "disciplines = { X = {} }\nwards = { W = { beds = 1 } }\n"
    )

    def planned(case_id, more):
        head = "case_id,discipline,duration_minutes,priority,entered_on,nights"
        Path("cases.csv").write_text(f"{head}\n{case_id},X,60,C,2026-12-01,9\n")
        code, out, err = run(f"plan cases.csv --theatre beds.toml {more}")
        assert code == 0, err
        return out

    planned("first", f"--week 2027-01-11 --out last.{extension}")
    week = "--week 2027-01-18 --format json"
    assert json.loads(planned("second", week))["value"] > 0
    assert json.loads(planned("second", f"{week} --reference last.{extension}"))["value"] == 0
