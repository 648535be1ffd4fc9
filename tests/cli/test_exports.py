"""Invented exports that once misled, each taken through `theatre init` and `theatre plan`."""

import datetime as dt
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from planner.files.campaign import load_campaign
from planner.files.lists.waiting_list import load_list
from planner.files.theatre import load_theatre
from tests.files.command import command_in

EXPORTS = Path(__file__).parents[1] / "files/lists/exports"
MONDAY = dt.date(2027, 1, 11)


@pytest.fixture
def theatre(tmp_path, monkeypatch, capsys):
    shutil.copytree(EXPORTS, tmp_path, dirs_exist_ok=True)
    return command_in(tmp_path, monkeypatch, capsys)


def read(file):
    return load_list(file, load_theatre("own/theatre.toml"), as_of=MONDAY)


def drafted(theatre, file, options=""):
    ended = theatre(f"init own --from {file} {options}")
    assert ended.code == 0, ended.err
    return read(file)


def booked(theatre, file, options=""):
    """Each booked case's date."""
    ended = theatre(
        f"plan {file} --theatre own/theatre.toml --week {MONDAY} --format json {options}"
    )
    assert ended.code == 0, ended.err
    sessions = json.loads(ended.out)["sessions"]
    return {case["case_id"]: s["date"] for s in sessions for case in s["cases"]}


def advice(text):
    """The options that a remedy spells out, as far as its first alternative."""
    value = r"""(?:'[^']*'|[^\s,]*[^\s,.])"""
    return re.search(rf"--[\w-]+ {value}(?: --[\w-]+ {value})*", text)[0]


@pytest.mark.parametrize(
    ("file", "minutes"),
    [
        ("unknown-duration-heading.csv", [300, 240, 180, 45, 330, 255]),
        ("german.csv", [45, 30, 60]),
        ("start-and-end.csv", [75, 135, 40]),
        ("no-id.csv", [45, 60, 20]),
        ("one-patient-two-cases.csv", [90, 180, 200]),
        ("rounding.csv", [16] * 9),
    ],
)
def test_every_case_is_booked_with_its_minutes(theatre, file, minutes):
    assert [case.duration_minutes for case in drafted(theatre, file)] == minutes
    assert len(booked(theatre, file)) == len(minutes)


def test_an_old_workbook(theatre):
    drafted(theatre, "old-workbook.xls")
    assert len(booked(theatre, "old-workbook.xls")) == 2


def test_an_unusual_date_heading_shows_who_is_late(theatre):
    waiting = drafted(theatre, "unknown-date-heading.csv")
    assert waiting.dated
    assert [case.due_on < MONDAY for case in waiting] == [True, True, True, False]


def test_a_fitness_column_is_warned_of_and_the_remedy_uses_it(theatre):
    drafted(theatre, "not-fit.csv")
    told = theatre(f"plan not-fit.csv --theatre own/theatre.toml --week {MONDAY}").err
    assert "'Liberação anestésica' says: 'Apto' (2), 'Inapto' (1), 'Aguardando' (1)" in told
    assert booked(theatre, "not-fit.csv", advice(told)).keys() == {"910001", "910004"}


def test_the_draft_keeps_the_choice_of_rows_for_plans_and_campaigns(theatre):
    waiting = drafted(theatre, "not-fit.csv", "--without 'Liberação anestésica=inapto'")
    assert (len(waiting.cases), waiting.warnings) == (3, ())
    assert len(load_campaign("own/campaign.toml").cases) == 3


@pytest.mark.parametrize(
    "words",
    [
        ["Urgent", "Soon", "Routine"],
        ["Urgent suspected cancer", "Urgent", "Semi-urgent", "Non-urgent"],
        ["Notfall", "Dringlich", "Elektiv"],
        ["Alta", "Media", "Baja"],
        ["Muito prioritário", "Prioritário", "Normal"],
        ["I", "II", "III"],
        ["1 - Now", "2 - Later", "3 - Last"],
        ["P1", "P2", "P3", "P4"],
        ["A", "B", "C", "D"],
    ],
    ids=" ".join,
)
def test_priority_words_get_rising_limits(theatre, words):
    rows = (f"{n},60,{word},2026-11-16\n" for n, word in enumerate(reversed(words)))
    Path("words.csv").write_text("id,duration,priority,date added\n" + "".join(rows), "utf-8")
    due = [case.due_on for case in drafted(theatre, "words.csv")][::-1]
    assert due == sorted(set(due))


def test_a_guess_is_an_assumption_until_it_is_changed_or_confirmed(theatre):
    assert "Urgent 30 days, Soon 60 days, Routine 90" in str(
        drafted(theatre, "word-priorities.csv").assumptions
    )
    path = Path("own/theatre.toml")
    text = path.read_text().replace("max_wait_days = 30", "max_wait_days = 14")
    path.write_text(text.replace('priorities."Soon" = 60', ""))
    assert "theatre file: Routine 90 days." in read("word-priorities.csv").assumptions[0]
    path.write_text(text.partition("[list.guessed]")[0])
    assert read("word-priorities.csv").assumptions == ()


def test_placeholder_durations_are_assumptions_while_they_are_used(theatre):
    Path("a.csv").write_text("id,procedure,date added\n1,Hip,2026-11-16\n2,Knee,2026-11-16\n")
    assert "no duration for any case" in str(drafted(theatre, "a.csv").assumptions)
    path = Path("own/theatre.toml")
    path.write_text(path.read_text().replace('"Hip" = 60', '"Hip" = 110'))
    [said] = [text for text in load_campaign("own/campaign.toml").notes if "placeholder" in text]
    assert re.search("for 1 of 2 cases.* for Knee.$", said)


def test_without_ids_or_dates_both_are_said(theatre):
    waiting = drafted(theatre, "no-id.csv")
    assert [case.case_id for case in waiting] == ["row-2", "row-3", "row-4"]
    assert not waiting.dated
    assert re.search("lateness is unknown.*named by their rows", str(waiting.assumptions))


def test_a_promised_date_needs_no_room(theatre):
    drafted(theatre, "promised-date.csv")
    dates = booked(theatre, "promised-date.csv")
    assert (dates["H1"], "H3" in dates) == ("2027-01-13", False)


def test_the_draft_has_the_rooms_and_days_that_promises_need(theatre):
    rows = "".join(f"{n},Eye,300,2027-01-04,2027-01-16\n" for n in range(3))
    Path("a.csv").write_text(f"id,specialty,duration,date added,TCI date\n{rows}")
    drafted(theatre, "a.csv")
    assert list(booked(theatre, "a.csv").values()) == ["2027-01-16"] * 3


@pytest.mark.parametrize(
    "text",
    [
        (EXPORTS / "no-headings.csv").read_text(),
        "Zaak,Vak,Tijd,Spoed,Sinds\n" + (EXPORTS / "no-headings.csv").read_text(),
        "id,specialty,Slot,priority,Date\n" + (EXPORTS / "no-headings.csv").read_text(),
        "id,specialty,Est Mins,Avg Mins,date added\n"
        "1,ENT,60,70,2026-11-16\n2,ENT,120,70,2026-10-19\n3,ENT,90,70,2026-09-14\n",
        "id,specialty,duration,date added\n"
        "1,ENT,1,01/02/2026\n2,ENT,2,01/02/2026\n3,ENT,1.5,01/02/2026\n",
    ],
    ids=["no headings", "unknown headings", "vague headings", "two durations", "two questions"],
)
def test_following_each_remedy_leads_to_a_plan(theatre, text):
    Path("a.csv").write_text(text)
    refused = theatre("init own --from a.csv")
    assert refused.code == 2
    remedies = " ".join(map(advice, refused.err.splitlines()))
    waiting = drafted(theatre, "a.csv", remedies.replace("unit minutes", "unit hours"))
    assert ([case.duration_minutes for case in waiting], waiting.dated) == ([60, 120, 90], True)
    assert len(booked(theatre, "a.csv")) == 3


def test_a_date_column_can_be_declined(theatre):
    Path("a.csv").write_text("id,duration,Date\n1,60,2026-11-16\n")
    declined = theatre("init own --from a.csv").err.rpartition("none, give ")[2]
    assert not drafted(theatre, "a.csv", advice(declined)).dated


@pytest.mark.parametrize("file", sorted({p.name for p in EXPORTS.iterdir()} - {"no-headings.csv"}))
def test_both_next_commands_get_further(theatre, file):
    plan, run = re.findall(r"theatre ((?:plan|run) .*)", theatre(f"init own --from {file}").out)
    assert theatre(plan).code == 0
    assert load_campaign(shlex.split(run)[1]).cases


def test_the_next_campaign_runs_although_a_row_is_faulty(theatre):
    run = re.search(r"theatre (run .*)", theatre("init own --from one-bad-row.csv").out)[1]
    command = [Path(sys.executable).with_name("theatre"), *run.split(), "--weeks", "2"]
    done = subprocess.run([*command, "--workers", "1"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "1 faulty row(s)" in done.stderr


def test_a_log_gives_rooms_durations_and_arrivals(theatre):
    """Hips take 90, 120 and 150 minutes in each of four weeks: a deviation of 25.6."""
    rows = [
        f"{week}-{n},2026-03-{2 + 7 * week + n:02},{room},Ortho,Hip,100,08:00,{end}\n"
        for week in range(4)
        for n, (room, end) in enumerate([("Main", "09:30"), ("Main", "10:00"), ("Annex", "10:30")])
    ]
    headings = "Case,Date,Theatre,Specialty,Procedure,Booked time,Wheels in,Wheels out\n"
    Path("log.csv").write_text(headings + "".join(rows))
    assert "yet all are taken as waiting" in str(drafted(theatre, "log.csv").assumptions)
    assert load_theatre("own/theatre.toml").rooms == ("Annex", "Main")
    assert load_campaign("own/campaign.toml").arrivals == (3, 3)
    Path("now.csv").write_text("id,service,operation,listed on\n1,Ortho,HIP,2026-11-16\n")
    [case] = read("now.csv")
    assert (case.duration_minutes, case.spread) == (120, 0.21)


def test_assumptions_head_the_plan_in_every_format(theatre):
    drafted(theatre, "no-id.csv")
    saved = " ".join(f"--out plan.{kind}" for kind in ("json", "csv", "xlsx", "html"))
    ended = theatre(f"plan no-id.csv --theatre own/theatre.toml --week {MONDAY} {saved}")
    cells = [list(sheet.values) for sheet in openpyxl.load_workbook("plan.xlsx")]
    texts = [Path(f"plan.{kind}").read_text("utf-8") for kind in ("json", "csv", "html")]
    for text in (ended.out, str(cells), *texts):
        assert "lateness is unknown" in " ".join(text.split())
    assert json.loads(texts[0])["objective"] == "urgent-first"


def test_surgeons_equipment_and_wards_are_drafted_as_guesses(theatre):
    Path("a.csv").write_text(
        "id,specialty,duration,date added,Consultant,Equipment,Ward,Expected LOS,ICU nights\n"
        "1,Ortho,60,2026-11-16,Ms Day,Robot + C-arm,West,3,1\n"
        "2,Ortho,60,2026-11-16,Pooled,robot,,2,\n"
        "3,Eyes,60,2026-11-16,Mr Lee,,East,0,\n"
    )
    said = str(drafted(theatre, "a.csv").assumptions)
    assert re.search("every day: Mr Lee, Ms Day.*C-arm 1, robot 1.*West 2, ICU 1", said)
    own = load_theatre("own/theatre.toml")
    assert [[ward for ward, _ in own.stay(case)] for case in read("a.csv")] == [
        ["ICU", "West", "West"],
        ["West", "West"],
        [],
    ]
    path = Path("own/theatre.toml")
    path.write_text(path.read_text().replace('"Mr Lee" = {}', '"Mr Lee" = { available = ["Mon"] }'))
    assert "every day: Ms Day." in str(read("a.csv").assumptions)
