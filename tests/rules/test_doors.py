"""Each rule about a patient holds alike wherever a case is given a place."""

import csv
import datetime as dt
import io
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from planner import InputError, NoScheduleError, Pin, load_theatre, plan_week, simulate
from planner.booking.exports import Export, with_export
from planner.booking.overview import Overview
from tests.booking.clinic import after, hospital_with, times
from tests.files.command import command_in
from tests.simulation import clinic
from tests.theatres import MONDAY, booked, case, empoli_week, on, theatre

FAULTS = Path(__file__).parents[1] / "faults" / "rules"
MARKS = "--first Diabetic=Yes --last MRSA=Yes --hold Pre-op=Awaited"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    shutil.copytree(FAULTS, tmp_path, dirs_exist_ok=True)
    command = command_in(tmp_path, monkeypatch, capsys)

    def output(line, expected=0):
        code, out, err = command(f"{line} --theatre theatre.toml")
        assert code == expected, err
        return out

    return output


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("ready-on-tuesday.csv", "B 11, A 14, C 18"),
        ("patient-away.csv", "B 11, A 14"),
        ("one-patient-two-rooms.csv", "700001-2 11, 700001 14"),
        ("two-surgeons.csv", "JOINT 11, B 18"),
        ("admitted-in-the-past.csv", "A 14"),
        ("later-urgent-bed.csv", "URGENT 18, ROUTINE 21"),
        (f"order-and-hold.csv {MARKS}", "C 11, B 11, A 11"),
    ],
)
def test_an_export_is_booked(run, arguments, expected):
    out = run(f"book {arguments} --week 2027-01-11 --today 2027-01-11 --weeks 3 --format csv")
    rows = csv.DictReader(io.StringIO(out.removeprefix("\ufeff")))
    assert ", ".join(f"{row['case_id']} {row['operated_on'][-2:]}" for row in rows) == expected


def test_a_plan_takes_a_case_from_the_day_on_which_it_is_ready(run):
    plan = json.loads(run("plan ready-on-tuesday.csv --week 2027-01-11 --format json"))
    days = {c["case_id"]: s["date"] for s in plan["sessions"] for c in s["cases"]}
    assert (days["A"], plan["status"]) == ("2027-01-14", "optimal")


@pytest.mark.parametrize("format", ["json", "csv", "xlsx"])
def test_a_patient_who_has_come_in_keeps_the_place_in_a_replan_and_passes_the_check(run, format):
    listed = "admitted-in-the-past.csv"
    run(f"plan {listed} --week 2027-01-11 --today 2027-01-11 --out first.json")
    again = f"--today 2027-01-14 --replan first.json --out again.{format}"
    run(f"plan {listed} --week 2027-01-11 {again}")
    assert json.loads(run(f"check again.{format} {listed} --format json"))["value"] > 0
    Path(listed).write_text(Path(listed).read_text().replace("\nA,", "\nB,"))
    plan = json.loads(Path("first.json").read_text().replace('"A"', '"B"'))
    plan["options"]["today"] = "2027-01-14"
    Path("edited.json").write_text(json.dumps(plan))
    assert "which has passed" in run(f"check edited.json {listed}", 1)


TABLES = {"surgeons": {"P": {}, "Q": {}}, "wards": {"W": {"beds": 9}}}
OWNED = {
    "rota": [{"room": "1", "day": "Mon", "kind": "morning", "discipline": "X", "surgeon": "P"}]
}
SHORT_DAY = {"calendar": {"minutes": [{"date": MONDAY, "surgeon": "Q", "minutes": 30}]}}
AWAY = {"calendar": {"away": [{"date": MONDAY, "surgeon": "Q"}]}}
#: What keeps a case out of Monday: its fields, the theatre's keys, the reason and its words.
BARS = [
    ({"not_before": on(1)}, {}, "not ready", "not ready before 2027-01-12"),
    ({"unavailable_from": on(-3), "unavailable_until": MONDAY}, {}, "away", "until 2027-01-11"),
    ({"hold": True}, {}, "on hold", "on hold"),
    ({"nights_before": 1}, {}, "admission", "cannot be done before 2027-01-12"),
    ({"surgeon": "Q"}, OWNED, "rota", "cannot lead it in another surgeon"),
    ({"surgeon": "P + Q"}, AWAY, "surgeon", "Q is away"),
    ({"surgeon": "P + Q"}, SHORT_DAY, "surgeon", "Q operates for at most 30 minutes"),
    ({"patient_id": "p"}, {}, "same patient", "another operation on 2027-01-11"),
]
each_bar = pytest.mark.parametrize(("fields", "settings", "word", "detail"), BARS)


def two_cases(fields):
    return [case("x1", 1, 90, patient_id="p", pin=Pin(MONDAY)), case("x2", 1, 80, **fields)]


@each_bar
@pytest.mark.parametrize("way", ["plan", "heuristic", "replan", "risk"])
def test_a_plan_leaves_the_case_waiting_with_its_reason(fields, settings, word, detail, way):
    made, cases = theatre(schedule={"1": ["X/-"]}, **TABLES, **settings), two_cases(fields)
    options = {
        "plan": {},
        "heuristic": {"policy": "F_H"},
        "replan": {"replan": plan_week(made, cases[:1], MONDAY).booked},
        "risk": {"max_overrun_risk": 0.1, "spread": 0.3},
    }[way]
    risky = [case("x3", 3, 70)] * (way == "risk")
    plan = plan_week(made, [*cases, *risky], MONDAY, today=MONDAY, **options)
    assert booked(plan) == {"Mon 1 morning X": ["x1"]}
    reason = next(left.reason for left in plan.left_waiting() if left.case.case_id == "x2")
    assert (reason, detail in reason.detail) == (word, True)


@each_bar
def test_a_promise_that_it_bars_is_a_conflict_that_names_it(fields, settings, word, detail):
    made = theatre(schedule={"1": ["X/-"]}, **TABLES, **settings)
    with pytest.raises(NoScheduleError, match=detail):
        plan_week(made, two_cases(fields | {"must_do": True}), MONDAY, today=MONDAY)


@each_bar
def test_booking_passes_monday_over_and_a_move_there_is_refused(fields, settings, word, detail):
    hospital = hospital_with(two_cases(fields), 1, **TABLES, **settings)
    assert times(hospital).get("x2") == (None if word == "on hold" else (1, 8))
    with pytest.raises(InputError, match=detail):
        after(hospital, "move", "x2", date=MONDAY, room="1")
    if word == "on hold":
        assert detail in Overview(hospital).prospects["x2"].reason


def test_a_campaign_keeps_the_rota_and_every_rule_about_a_patient():
    first = clinic.campaign().monday(1)
    code, room = clinic.busy_list()[0].discipline, clinic.theatre().rooms[0]
    rota = [{"room": room, "day": "Mon", "discipline": code, "kind": "morning", "surgeon": "P"}]
    rota[0] |= {"every_weeks": 2, "from": first}
    made = clinic.theatre(schedule=None, rota=rota, **TABLES)
    like = replace(clinic.busy_list()[0], duration_minutes=30)
    cases = [
        replace(like, case_id="held", hold=True),
        replace(like, case_id="away", unavailable_from=first, unavailable_until=first),
        replace(like, case_id="other's", surgeon="Q"),
        replace(like, case_id="early", nights_before=20),
        *(replace(like, case_id=name, patient_id="p") for name in ("left", "right")),
    ]
    campaign = clinic.campaign(
        theatre=made, cases=cases, policies=["UEE"], weeks=4, arrivals=[0, 0]
    )
    results = simulate(campaign)
    weeks = dict(results.weekly_plans[["case_id", "week"]].to_numpy().tolist())
    assert {weeks.pop("left"), weeks.pop("right")} == {1, 3}
    assert weeks == {"away": 3}
    assert results.master_schedules["week"].tolist() == [1, 3]


TWO_ROOMS = {"rooms": ["1", "2"], "days": ["Mon"], "schedule": {"1": ["X/-"], "2": ["Y/-"]}}


def promised_together(hours, **more):
    return [case(name, hours, 1, patient_id="p", pin=Pin(MONDAY), **more) for name in ("x", "y")]


def test_cases_that_are_promised_one_day_follow_each_other():
    others = [case("x2", 2, 50), case("y2", 2, 50)]
    plan = plan_week(theatre(**TWO_ROOMS), [*promised_together(2), *others], MONDAY)
    assert {plan.booked.starts[name].hour for name in "xy"} == {8, 10}
    assert (plan.status, plan.waiting) == ("optimal", ())
    with pytest.raises(NoScheduleError, match="No order"):
        plan_week(theatre(**TWO_ROOMS), promised_together(3), MONDAY)


def test_they_stay_together_once_told_and_part_when_one_loses_the_day():
    cases = promised_together(2)
    told = after(hospital_with(cases, **TWO_ROOMS), "tell", until=on(6))
    assert sorted(times(told).values()) == [(0, 8), (0, 10)]
    assert with_export(told, Export(cases), 2).after.appointments == told.appointments
    with pytest.raises(InputError, match="in another room"):
        after(told, "move", "x", date=MONDAY, room="1", start=dt.time(9))
    assert times(after(told, "move", "x", date=on(7), room="1"))["x"] == (7, 8)
    assert times(after(told, "close", date=MONDAY, room="2"))["y"] == (7, 8)


def test_first_and_last_outrank_a_surgeons_turn_and_a_told_list_is_not_disturbed_for_them():
    cases = [
        case("x1", 1, 90, surgeon="P", first=True, last=True),
        case("x2", 1, 80, surgeon="Q"),
        case("x3", 1, 70, surgeon="P", first=True),
    ]
    made = theatre(schedule={"1": ["X/-"]}, **TABLES)
    assert booked(plan_week(made, cases, MONDAY)) == {"Mon 1 morning X": ["x3", "x2", "x1"]}
    told = after(hospital_with(cases[1:2], 1, **TABLES), "tell", "x2")
    later = times(with_export(told, Export(cases), 1).after)
    assert (later["x2"], later["x3"]) == ((0, 8), (1, 8))


def test_a_patient_who_has_come_in_keeps_a_booking():
    cases = [case("x1", 1, 90, nights_before=1)]
    before = hospital_with(cases, **TABLES)
    assert times(before) == {"x1": (1, 8)}
    assert times(with_export(before.on(on(1)), Export(cases), 2).after) == times(before)


def test_an_owner_who_is_away_leaves_the_session_to_be_given_to_another():
    settings = TABLES | OWNED | {"schedule": None}
    cases = [case("x1", 2, 90), case("x2", 2, 80, surgeon="Q")]
    assert times(hospital_with(cases, 1, **settings)) == {"x1": (0, 8)}
    away = after(hospital_with(cases, 1, **settings), "close", date=MONDAY, surgeon="P")
    assert times(away) == {}
    given = after(away, "open", date=MONDAY, room="1", kind="morning", discipline="X", surgeon="Q")
    assert times(given).keys() == {"x1", "x2"}
    passed_on = after(given, "open", date=MONDAY, room="1", kind="morning", discipline="Y")
    assert [extra.discipline for extra in passed_on.theatre.calendar.extra] == ["Y"]


def test_a_surgeon_is_not_given_a_session_while_owning_another():
    hospital = hospital_with([], 1, **TABLES | OWNED | TWO_ROOMS)
    with pytest.raises(InputError, match="P owns rooms 1 and 2 on the morning of 2027-01-11"):
        after(hospital, "open", date=MONDAY, room="2", discipline="X", surgeon="P")


def test_the_rota_takes_the_place_of_the_schedule_and_the_calendar_that_of_both():
    rota = [
        {"room": "1", "day": "Mon", "kind": "morning", "discipline": "Y", "weeks_of_month": [2, 4]}
    ]
    extra = {"date": on(14), "room": "1", "discipline": "X"}
    made = theatre(schedule={"1": ["X"]}, rota=rota, calendar={"extra": [extra]})
    sessions, reference = [], None
    for week in range(3):
        plan = plan_week(made, [], on(7 * week), reference=reference)
        sessions, reference = [*sessions, list(booked(plan))], plan.next_reference
    whole = ["Mon 1 full-day X"]
    assert sessions == [["Mon 1 morning Y", "Mon 1 afternoon X"], whole, whole]
    free = plan_week(made, [case("x1", 7, 90)], MONDAY, policy="UEE")
    assert booked(free)["Mon 1 morning Y"] == []
    assert free.waiting


@pytest.mark.parametrize("policy", ["F_E", "UEE"])
def test_a_week_with_a_few_restricted_cases_keeps_its_optimum_and_its_proof(policy, monkeypatch):
    empoli, cases = empoli_week("base.csv")
    free = plan_week(empoli, cases, MONDAY, policy=policy)
    restrictions = [
        {"not_before": on(1)},
        {"unavailable_from": on(3), "unavailable_until": on(9)},
        {"first": True},
        {"surgeon": "P"},
    ]
    cases = [
        replace(c, **restrictions[n // 25 % 4]) if n % 25 == 0 else c for n, c in enumerate(cases)
    ]
    monkeypatch.delattr("planner.solve.dispatch.plan_coupled")
    made = load_theatre(empoli.model_dump() | {"surgeons": {"P": {}}})
    plan = plan_week(made, cases, MONDAY, policy=policy)
    assert (plan.status, plan.value) == ("optimal", free.value)
