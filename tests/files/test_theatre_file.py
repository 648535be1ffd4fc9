import pytest

from planner.errors import InputError
from planner.files.base.source import Upload
from planner.files.theatre import load_theatre
from planner.limits import MAX_ROOMS, MAX_SETTINGS_BYTES, MAX_WEEKS
from planner.simulation.campaign import Campaign
from planner.simulation.scenario import Scenario
from planner.validation import Document
from tests.files.exports import EMPOLI, empoli_with, theatre_from

SMALL = """rooms = [1, 2]
[sessions]
full-day = { start = "08:00", minutes = 480 }
[disciplines.GS]
name = "Cirugía"
"""


def faults(text):
    with pytest.raises(InputError) as caught:
        theatre_from(text)
    return [(fault.row, fault.cause, fault.remedy) for fault in caught.value.faults]


def test_the_paper_s_classes_are_the_default():
    assert theatre_from(SMALL).priorities == EMPOLI.priorities


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("italy", {"A": 30, "B": 60, "C": 180, "D": 365}),
        ("NHS", {"P2": 28, "P3": 90, "P4": 126}),
        ("australia", {"1": 30, "2": 90, "3": 365}),
    ],
)
def test_presets(name, limits):
    classes = theatre_from(f'priorities = "{name}"\n{SMALL}').priorities
    assert {code: own.max_wait_days for code, own in classes.items()} == limits


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad(encoding):
    data = SMALL.replace("\n", "\r\n").encode(encoding)
    assert load_theatre(Upload("t.toml", data)).disciplines["GS"].name == "Cirugía"


def test_all_faults_come_together_with_their_lines():
    text = f"""priorities = "itally"
slot_minutes = 0
{SMALL.replace("minutes", "minuts")}max_paralel = 2
reserved = {{ mornin = 1 }}
[[calendar.closed]]
date = 2027-01-11
[[calendar.closed]]
date = "Monday"
"""
    assert faults(text) == [
        (1, "There is no preset of priorities 'itally'", "Did you mean 'italy'?"),
        (2, "slot_minutes cannot be '0'", "It should be greater than or equal to 1"),
        (5, "The key sessions.full-day.minuts is unknown", "Did you mean 'minutes'?"),
        (8, "The key disciplines.GS.max_paralel is unknown", "Did you mean 'max_parallel'?"),
        (9, "disciplines.GS.reserved cannot take 'mornin'", "Did you mean 'morning'?"),
        (13, "calendar.closed[2].date cannot be 'Monday'", "Write a date such as 2027-01-11"),
    ]


def test_rules_that_do_not_fit_together_have_lines_too():
    found = faults(SMALL + 'rooms = [3]\n[schedule]\n1 = ["GS"]')
    assert [(line, cause.split()[0]) for line, cause, _ in found] == [
        (4, "disciplines.GS"),
        (8, "schedule.1"),
    ]


def test_an_unknown_key_in_the_calendar():
    [(line, _, remedy)] = faults(SMALL + "[[calendar.closed]]\ndate = 2027-01-11\nroom = 1")
    assert (line, remedy) == (8, "Did you mean 'rooms'?")


def test_bad_syntax():
    [(line, cause, _)] = faults(SMALL + "spread = “0.2”\n")
    assert (line, cause) == (6, "This is not valid TOML: Invalid value")


def test_an_alias_that_leads_nowhere():
    assert faults(SMALL + '[list.disciplines]\nGeneral = "GSS"')[0][::2] == (
        7,
        "Did you mean 'GS'?",
    )


def test_a_union_is_faulted_once():
    with pytest.raises(InputError) as caught:
        Document("request", {"demand": {"GS": -1}}).settings(Scenario)
    assert [fault.cause for fault in caught.value.faults] == ["demand.GS cannot be '-1'"]


def test_an_upload_cannot_name_a_file(tmp_path):
    (table := tmp_path / "usual.csv").write_text("procedure,minutes\nHernia,90\n")
    text = empoli_with(f'[list]\nprocedure_minutes = "{table}"')
    assert faults(text)[0][1] == "An uploaded theatre cannot name another file"
    (tmp_path / "theatre.toml").write_text(text)
    assert load_theatre(tmp_path / "theatre.toml").list.procedure_minutes == {"Hernia": 90}


def test_faults_in_the_table_of_procedures(tmp_path):
    (tmp_path / "usual.csv").write_text("procedure,minutes\nHernia,90\nhernia,60\nKnee,long\n")
    (tmp_path / "theatre.toml").write_text(SMALL + '[list]\nprocedure_minutes = "usual.csv"')
    with pytest.raises(InputError, match=r"row 3: 'hernia' has two.*\n.*row 4: 'long' is not"):
        load_theatre(tmp_path / "theatre.toml")


def test_the_limit_on_rooms():
    [(_, cause, _)] = faults(SMALL.replace("[1, 2]", str(list(range(MAX_ROOMS + 1)))))
    assert cause == "rooms has more entries than the limit of 500"


def test_the_limit_on_weeks():
    with pytest.raises(
        InputError, match=r"weeks cannot be '521'.* It should be less than or equal to 520"
    ):
        Document("campaign.toml", {"weeks": MAX_WEEKS + 1}).settings(Campaign)


def test_the_limit_on_size():
    assert "larger than the limit of 2 MB" in faults("#" * MAX_SETTINGS_BYTES + "\n")[0][1]
