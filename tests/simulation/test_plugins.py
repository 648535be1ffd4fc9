"""A user's own objective or policy, as a function or by an installed name."""

import json
from dataclasses import replace
from decimal import Decimal
from importlib import import_module

import numpy as np
import pytest

from planner import InputError, load_campaign, load_list, load_theatre, plan_week, simulate
from planner.simulation.campaign import Campaign
from planner.store.campaigns import list_campaigns, submit
from planner.store.database import open_database
from planner.store.provenance import input_hash
from tests.files.command import command_in
from tests.ideas import installed, unpacked
from tests.simulation import clinic
from tests.theatres import MONDAY, WEEKS, booked, case, on, theatre

CASES = [case("x1", 4, waited=30), case("x2", 4, waited=10), case("y1", 4, waited=20)]
MORNING = theatre(schedule={"1": ["X/-"]})


def newest_first(case, monday, theatre):
    return 100 / (1 + (monday - case.entered_on).days)


def all_to_y(theatre, cases, monday, schedule):
    return {"1": ["Y"]}


def test_an_objective_chooses_the_cases_and_is_rounded_to_four_decimals():
    """x2 scores 100/11, which is 9.0909, in each of its four slots."""
    plan = plan_week(MORNING, CASES, MONDAY, objective=newest_first)
    assert booked(plan) == {"Mon 1 morning X": ["x2"]}
    assert (plan.objective, plan.status) == ("newest_first", "optimal")
    assert plan.value == plan.bound == 36.3636
    assert plan_week(MORNING, CASES, MONDAY, replan=plan.booked).value == 36.3636


def test_a_copy_of_f2_has_the_optimum_of_f2():
    def copy(case, monday, theatre):
        return max(0, 90 - (case.due_on - monday).days)

    empoli = load_theatre()
    cases = load_list(WEEKS / "tiny.csv", empoli).cases
    plans = [plan_week(empoli, cases, MONDAY, policy="UEE", objective=o) for o in (copy, "f2")]
    assert plans[0].bound == plans[0].value == plans[1].value > 0


@pytest.mark.parametrize("score", [np.float32(2.5), Decimal("2.5")])
def test_any_kind_of_number_is_a_score(score):
    assert plan_week(MORNING, CASES, MONDAY, objective=lambda *_: score).value == 10


@pytest.mark.parametrize("score", [None, "3", -1, float("nan"), Decimal("nan"), float("inf"), 2e6])
def test_what_is_no_score_is_refused(score):
    with pytest.raises(InputError, match=r"objective lambda gave .* for case x1\. Return a number"):
        plan_week(MORNING, CASES, MONDAY, objective=lambda *_: score)


@pytest.mark.parametrize("kind", ["objective", "policy"])
def test_an_exception_is_named_with_its_line(kind):
    def faulty(*_):
        return 1 / 0

    words = rf"{kind} faulty failed on .* ZeroDivisionError in test_plugins\.py, line \d+"
    with pytest.raises(InputError, match=words) as raised:
        plan_week(MORNING, CASES, MONDAY, **{kind: faulty})
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


def test_a_policy_gets_last_weeks_schedule_and_its_changes_are_counted():
    asked = []

    def noting(theatre, cases, monday, schedule):
        asked.append(([case.case_id for case in cases], monday, schedule))
        return {"1": ["Y"]}

    plan = plan_week(MORNING, reversed(CASES), MONDAY, policy=noting)
    assert booked(plan) == {"Mon 1 full-day Y": ["y1"]}
    assert (plan.policy, plan.status, plan.distance) == ("noting", "optimal", 1)
    after = plan_week(MORNING, plan.waiting, on(7), policy=noting, reference=plan.next_reference)
    assert after.distance == 0
    assert asked == [
        (["x1", "x2", "y1"], MONDAY, {"1": ["X/-"]}),
        (["x1", "x2"], on(7), {"1": ["Y"]}),
    ]


def test_a_policy_needs_no_schedule_and_the_calendar_still_closes_rooms():
    closed = theatre(calendar={"closed": [{"date": MONDAY, "kind": "afternoon"}]})
    plan = plan_week(closed, CASES, MONDAY, policy=all_to_y)
    assert booked(plan) == {"Mon 1 morning Y": ["y1"]}
    assert [session.kind for session in plan.next_reference] == ["full-day"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (None, "it returned None. Return a dict"),
        ({"1": "X"}, "it returned {'1': 'X'}"),
        ({"9": ["X"]}, "unknown room '9'"),
        ({"1": ["X", "X"]}, "2 cells for 1 days"),
        ({"1": ["Z"]}, "the cell 'Z'"),
        ({"1": ["Y"]}, "Y holds 2 half-day(s), and its maximum is 1"),
    ],
)
def test_a_schedule_that_breaks_a_rule_is_refused(rows, words):
    limited = theatre(disciplines={"X": {}, "Y": {"max_half_days": 1}})
    with pytest.raises(InputError, match=f"policy lambda is refused for the week of {MONDAY}") as e:
        plan_week(limited, CASES, MONDAY, policy=lambda *_: rows)
    assert words in str(e.value)


def test_a_policy_is_not_silently_ignored_beside_a_rota():
    rota = theatre(rota=[{"room": "1", "day": "Mon", "discipline": "X"}])
    with pytest.raises(InputError, match="the rota's sessions are the only ones"):
        plan_week(rota, CASES, MONDAY, policy=all_to_y)


@pytest.mark.parametrize("notice", [0, 2])
def test_both_steer_a_campaign_with_or_without_notice(notice):
    """Room 2 changes hands each week. Of twelve cases due far ahead, the last ids score most."""

    def in_turn(theatre, cases, monday, schedule):
        return schedule | {"2": ["EYE/-" if schedule["2"][0] == "HIP/-" else "HIP/-", "-"]}

    def by_number(case, monday, theatre):
        return 100 * int(case.case_id)

    cases = [clinic.case(f"{n:02}", minutes=240, waited=12 - n) for n in range(12)]
    campaign = clinic.campaign(
        theatre=clinic.theatre(notice_weeks=notice),
        cases=[replace(case, due_on=on(300)) for case in cases],
        policies=[in_turn],
        objectives=[by_number],
        arrivals=[0, 0],
        weeks=3,
    )
    results = simulate(campaign)
    sessions, plans = results.master_schedules, results.weekly_plans
    assert list(sessions[sessions["room"] == "2"]["discipline"]) == ["EYE", "HIP", "EYE"]
    assert list(results.weekly_indicators["distance"]) == [1, 1, 1]
    assert [sorted(ids) for _, ids in plans.groupby("week")["case_id"]] == [
        ["09", "10", "11"],
        ["07", "08"],
        ["04", "05", "06"],
    ]
    assert {*plans["policy"], *plans["objective"]} == {"in_turn", "by_number"}


def test_names_stay_apart():
    def f2(*_):
        return 1

    with pytest.raises(InputError, match="f2 has the name of a built-in objective"):
        plan_week(MORNING, CASES, MONDAY, objective=f2)
    with pytest.raises(InputError, match="two functions are named lambda"):
        load_campaign(objectives=[lambda *_: 1, lambda *_: 2])


def test_a_function_without_a_package_is_not_submitted(tmp_path):
    engine = open_database(out=tmp_path, create=True)
    with pytest.raises(InputError, match=r"all_to_y .* group theatre_planner\.policies"):
        submit(engine, clinic.campaign(policies=[all_to_y]))
    assert list_campaigns(engine) == []
    engine.dispose()


def test_an_installed_function_is_known_by_its_entry_point_and_version(tmp_path):
    with installed(unpacked(tmp_path / "old")):
        by_name = clinic.campaign(objectives=["share-waited"])
        assert by_name == clinic.campaign(objectives=[import_module("theatre_ideas").share_waited])
    with installed(unpacked(tmp_path / "new", version="1.1")):
        assert input_hash(clinic.campaign(objectives=["share-waited"])) != input_hash(by_name)
    stored = Campaign.from_json(by_name.to_json())
    assert stored.package("objective", "share-waited") == "theatre-ideas 1.0"
    with pytest.raises(InputError, match="needs its package installed"):
        simulate(stored)


def test_installed_names_are_suggested_and_shadow_nothing(tmp_path):
    rival = {
        "theatre_planner.objectives": {"f2": "no_such:f2", "share-waited": "no_such:share"},
        "theatre_planner.policies": {"UEE": "no_such:uee", "broken": "no_such:policy"},
    }
    other = unpacked(tmp_path / "other", name="rival", **{"entry-points": rival})
    with installed(unpacked(tmp_path / "ideas"), other):
        assert plan_week(MORNING, CASES, MONDAY, policy="uee", objective="f2").value == 120
        for option, words in [
            ({"policy": "longest"}, "Did you mean 'longest-queue'"),
            ({"objective": "best"}, "one that is installed: .*share-waited"),
            ({"objective": "share-waited"}, "is in theatre-ideas 1.0 and rival 1.0"),
            ({"policy": "broken"}, "policy broken failed .* No module named 'no_such'"),
            ({"policy": "os:system"}, "is not a policy"),
        ]:
            with pytest.raises(InputError, match=words):
                plan_week(MORNING, CASES, MONDAY, **option)


def test_a_saved_plan_is_checked_and_is_a_reference_without_the_package(
    tmp_path, monkeypatch, capsys
):
    run, listed = command_in(tmp_path, monkeypatch, capsys), WEEKS / "tiny.csv"
    with installed(unpacked(tmp_path / "ideas")):
        planned = run(f"plan {listed} --week {MONDAY} --policy longest-queue --out plan.json")
        assert "The policy longest-queue is from theatre-ideas 1.0." in planned.err
        verdict = json.loads(run(f"check plan.json {listed} --format json").out)
    assert (verdict["valid"], verdict["policy"], verdict["gap_pct"]) == (True, "longest-queue", 0)
    assert run(f"plan {listed} --week {on(7)} --reference plan.json").code == 0
    refused = run(f"check plan.json {listed}")
    assert (refused.code, "needs its package installed" in refused.err) == (2, True)
