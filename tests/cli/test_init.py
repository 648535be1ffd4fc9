import re
from pathlib import Path

import pytest

from planner.files.campaign import load_campaign
from planner.files.theatre import load_theatre
from tests.files.command import command_in

NHS = """Pathway ID,Surname,Specialty,Procedure,Priority,Decision to admit date
1,Smith,"Ear, nose ""&"" throat",Tonsillectomy,P3,01/02/2026
2,Jones,Urology,Cystoscopy,p2,03/04/2026
3,Evans,UROLOGY,Cystoscopy,Planned,05/06/2026
"""


@pytest.fixture
def theatre(tmp_path, monkeypatch, capsys):
    return command_in(tmp_path, monkeypatch, capsys)


def suggested_plan(theatre, ended):
    assert ended.code == 0, ended.err
    return theatre(re.search(r"theatre (plan .*)", ended.out)[1])


def test_the_starter_works_at_once(theatre):
    ended = theatre("init 'my place' --as-of 2027-01-04")
    assert "synthetic" in ended.err
    assert "week of 11 January 2027" in suggested_plan(theatre, ended).out
    assert load_theatre("my place/theatre.toml") == load_theatre().model_copy(
        update={"objective": "urgent-first"}
    )
    campaign = load_campaign("my place/campaign.toml")
    assert campaign.objectives == ("urgent-first",)
    assert (len(campaign.cases), campaign.arrivals) == (1373, (140, 240))


def test_a_draft_reads_its_list_with_no_options(theatre):
    Path("nhs.csv").write_text(NHS)
    assert "--date-order" in theatre("init trust --from nhs.csv").err
    assert not Path("trust").exists()
    ended = theatre("init trust --from nhs.csv --priorities nhs --date-order dmy")
    assert "3 cases booked" in suggested_plan(theatre, ended).out
    drafted = load_theatre("trust/theatre.toml")
    assert list(drafted.disciplines) == ['Ear, nose "&" throat', "Urology"]
    assert list(drafted.priorities) == ["P2", "P3", "P4", "Planned"]
    assert "guesses in the theatre file: Planned 126 days" in ended.err
    assert list(drafted.list.procedure_minutes) == ["Cystoscopy", "Tonsillectomy"]
    campaign = load_campaign("trust/campaign.toml")
    assert (len(campaign.cases), str(campaign.list_date)) == (3, "2026-06-05")
    assert not [path for path in Path("trust").iterdir() if "Smith" in path.read_text("utf-8")]


def test_what_is_commented_out_works_when_it_is_let_in(theatre):
    theatre("init own --from list.csv --as-of 2027-01-11")
    for path in Path("own").iterdir():
        path.write_text(re.sub(r'(?m)^# (\[.*\].*|[\w"]+ = .*)$', r"\1", path.read_text()))
    drafted = load_theatre("own/theatre.toml")
    assert {session.discipline for session in drafted.master_schedule()} == {"X", "Y"}
    assert all(entries for key, entries in drafted.calendar if key not in ("beds", "minutes"))
    assert list(load_campaign("own/campaign.toml").scenarios) == ["base", "busier"]


def test_what_a_list_lacks_is_assumed_in_the_open(theatre):
    Path("bare.csv").write_text("id,duration\n1,60\n2,90\n")
    assert "2 cases booked" in suggested_plan(theatre, theatre("init own --from bare.csv")).out
    assert Path("own/theatre.toml").read_text().count("CHECK: the list has no such column") == 3


def test_numbered_classes_take_the_limits_in_turn(theatre):
    Path("coded.csv").write_text(
        "id,duration,urgenza\n" + "".join(f"{n},60,{n}\n" for n in (10, 2, 1, 3))
    )
    theatre("init own --from coded.csv")
    classes = load_theatre("own/theatre.toml").priorities
    assert {code: own.max_wait_days for code, own in classes.items()} == {
        "1": 30,
        "2": 60,
        "3": 90,
        "10": 90,
    }


def test_no_file_is_overwritten_and_none_is_half_made(theatre):
    Path("campaign.toml").write_text("mine")
    code, _, err = theatre("init .")
    assert (code, Path("campaign.toml").read_text()) == (2, "mine")
    assert "campaign.toml: The file already exists" in err
    assert not Path("theatre.toml").exists()


@pytest.mark.parametrize("options", ["--priorities nhs", "--from list.csv --priorities mars"])
def test_bad_options_exit_2(theatre, options):
    assert theatre(f"init own {options}").code == 2
    assert not Path("own").exists()


def test_a_draft_has_the_rooms_that_pins_name(theatre):
    Path("pinned.csv").write_text(
        "id,specialty,duration,priority,date added,pin date,pin room\n"
        "1,Eyes,60,A,2027-01-04,2027-01-12,Day unit\n2,Eyes,60,A,2027-01-04,,\n"
    )
    assert "2 cases booked" in suggested_plan(theatre, theatre("init x --from pinned.csv")).out
    assert list(load_theatre("x/theatre.toml").rooms) == ["Day unit"]


def test_a_guessed_direction_is_said_first_and_can_be_reversed(theatre):
    Path("coded.csv").write_text("id,duration,priority\na,60,1\nb,60,2\nc,60,3\n")
    first = theatre("init own --from coded.csv").err.splitlines()[0]
    assert "a guess that '1' is the most urgent" in first
    assert Path("own/theatre.toml").read_text().startswith("# CHECK: It is a guess that '1'")
    assert "a guess that '1'" in str(load_campaign("own/campaign.toml").notes)
    reverse = re.search(r"--priority-alias.*\d", first)[0]
    assert "a guess that" not in theatre(f"init other --from coded.csv {reverse}").err
    cases = load_campaign("other/campaign.toml").cases
    assert [(case.due_on - case.entered_on).days for case in cases] == [90, 60, 30]
