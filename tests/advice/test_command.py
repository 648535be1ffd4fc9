"""`theatre advise` on real workers, and the file that it saves."""

import json
import subprocess

import pytest

from planner import InputError, advise, load_campaign, load_theatre
from planner.workflows.advice.page import advice_record
from planner.workflows.advice.saving import check_target
from tests.web.serving import THEATRE

CLINIC = """# Agreed in March.
rooms = ["1", "2"]
days = ["Mon", "Tue"]
sessions.morning = { start = "08:00", minutes = 240 }  # no slack
disciplines = { GS = {}, URO = {} }

[schedule]
1 = ["GS/-", "-"]  # the large room
2 = ["URO/-", "URO/-"]

[[calendar.closed]]
date = 2027-03-29
note = "Easter"

[list.columns]
duration = "Minutes"
"""
CAMPAIGN = """theatre = "clinic.toml"
list = "list.csv"
list_date = 2027-01-04
arrivals = { GS = 2, URO = 0 }
policies = ["F_H"]
weeks = 13
"""


@pytest.fixture
def folder(tmp_path):
    """GS has 36 overdue cases of an hour, and URO has 4."""
    rows = [f"{n},{'GS' if n < 36 else 'URO'},60,C,2026-09-01" for n in range(40)]
    (tmp_path / "list.csv").write_text(
        "\n".join(["id,discipline,Minutes,priority,entered_on", *rows])
    )
    (tmp_path / "clinic.toml").write_text(CLINIC)
    (tmp_path / "study.toml").write_text(CAMPAIGN)
    return tmp_path


def test_the_workers_give_the_advice_of_python_and_it_is_saved_in_place(folder):
    expected = advise(load_campaign(folder / "study.toml"), changes=1, clear_by="2027-02-08")
    asked = "study.toml --changes 1 --clear-by 2027-02-08 --save clinic.toml --workers 1"
    command = [*THEATRE, "advise", *asked.split(), "--format", "json"]
    assert json.loads(subprocess.check_output(command, cwd=folder)) == advice_record(expected)
    assert expected.headline.startswith("Move 1 half-day and add 1 session to have nobody overdue")
    assert expected.headline in (folder / "results/advice.html").read_text()
    assert load_theatre(folder / "clinic.toml") == expected.theatre
    saved = (folder / "clinic.toml").read_text()
    assert [line for line in CLINIC.splitlines() if line not in saved and "/-" not in line] == []
    assert "# the large room" in saved


def test_no_other_file_is_replaced(folder):
    campaign = load_campaign(folder / "study.toml")
    (folder / "other.toml").write_text(CLINIC.replace("240", "300"))
    for name in ("list.csv", "study.toml", "other.toml"):
        with pytest.raises(InputError, match="is not the theatre"):
            check_target(folder / name, campaign)
