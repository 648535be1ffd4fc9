"""The rota and a surgeon's minutes in the theatre file. 12 January 2027 is a second Tuesday."""

import pytest

from planner.errors import InputError
from planner.files.theatre import load_theatre, theatre_text
from planner.model.theatre import Theatre
from tests.files.exports import theatre_from

THEATRE = """rooms = ["1", "2"]
sessions.morning = { start = "08:00", minutes = 240 }
sessions.afternoon = { start = "13:00", minutes = 240 }
sessions.full-day = { start = "08:00", minutes = 540 }
disciplines.GS = {}
surgeons = { A = {}, B = {} }
"""
FORTNIGHTLY = "every_weeks = 2; from = 2027-01-12"
MINUTES = '[[calendar.minutes]]; date = 2027-01-12; surgeon = "A"; minutes = 60; '
EXTRA = '[[calendar.extra]]; date = 2027-01-16; room = "1"; discipline = "GS"; '


def entry(keys, room="1"):
    return f'[[rota]]; room = "{room}"; day = "Tue"; discipline = "GS"; {keys}; '


def text(*entries):
    return THEATRE + "".join(entries).replace("; ", "\n")


def fault_in(written):
    with pytest.raises(InputError) as caught:
        theatre_from(written)
    [fault] = caught.value.faults
    return fault


@pytest.mark.parametrize(
    ("tables", "line", "remedy"),
    [
        (entry("every_week = 2"), "every_week = 2", "'every_weeks'"),
        (entry("form = 2027-01-12"), "form = 2027-01-12", "'from'"),
        (entry('from = "soon"'), 'from = "soon"', "a date"),
        (entry("every_weeks = 0"), "every_weeks = 0", "1"),
        (entry("weeks_of_month = [6]"), "weeks_of_month = [6]", "5"),
        (entry("every_weeks = 2"), "[[rota]]", "first date"),
        (entry("every_weeks = 2; from = 2027-01-13"), "[[rota]]", "first session"),
        (entry("from = 2027-01-12; until = 2027-01-05"), "[[rota]]", "Swap"),
        (entry(f"{FORTNIGHTLY}; weeks_of_month = [1]"), "[[rota]]", "Keep one"),
        (entry('surgeon = "Z"'), 'surgeon = "Z"', "A, B"),
        (entry("", room="9"), 'room = "9"', "1, 2"),
        (MINUTES + MINUTES.replace('"A"', '"Z"'), 'surgeon = "Z"', "A, B"),
        (MINUTES.replace("minutes = 60", "minuts = 60"), "minuts = 60", "'minutes'"),
        (MINUTES.replace("60", "-1"), "minutes = -1", "0"),
        (MINUTES + "until = 2027-01-01", "[[calendar.minutes]]", "Swap"),
        (EXTRA + EXTRA.replace("16", "23") + 'surgeon = "Z"', 'surgeon = "Z"', "A, B"),
        (EXTRA + 'surgon = "A"', 'surgon = "A"', "'surgeon'"),
    ],
)
def test_a_fault_has_its_line_and_a_remedy(tables, line, remedy):
    fault = fault_in(text(tables))
    assert text(tables).split("\n")[fault.row - 1] == line
    assert remedy in fault.remedy


@pytest.mark.parametrize(
    ("first", "second", "meeting"),
    [
        (FORTNIGHTLY, entry("every_weeks = 2; from = 2027-01-19"), None),
        (FORTNIGHTLY, entry("every_weeks = 5; from = 2027-01-19"), "room 1 on 2027-02-23"),
        (FORTNIGHTLY, entry("every_weeks = 5; from = 2027-01-19; until = 2027-02-22"), None),
        (FORTNIGHTLY, entry("weeks_of_month = [1, 3]"), "room 1 on 2027-04-06"),
        ("weeks_of_month = [2, 4]", entry("weeks_of_month = [1, 3, 5]"), None),
        ("weeks_of_month = [5]", entry("weeks_of_month = [5]; from = 2027-01-01"), "2027-03-30"),
        ("until = 2027-01-11", entry("from = 2027-01-12"), None),
        ("until = 2020-01-01", entry(""), "room 1 on 2019-01-01"),
        ('kind = "morning"', entry('kind = "afternoon"'), None),
        ('kind = "afternoon"', entry(FORTNIGHTLY), "room 1 on 2027-01-12"),
        ('surgeon = "A"', entry(f'surgeon = "A"; {FORTNIGHTLY}', "2"), "surgeon A on 2027-01-12"),
        ('surgeon = "A"', entry('surgeon = "B"', "2"), None),
    ],
)
def test_entries_that_meet_name_the_first_date(first, second, meeting):
    written = text(entry(first), second)
    if meeting is None:
        assert len(theatre_from(written).rota) == 2
    else:
        fault = fault_in(written)
        assert fault.cause.endswith(meeting)
        assert fault.row == text(entry(first)).count("\n") + 1


def test_a_rota_is_kept_whole():
    owned = entry(f'{FORTNIGHTLY}; until = 2027-06-01; surgeon = "A"; kind = "morning"')
    theatre = theatre_from(text(owned, entry("weeks_of_month = [1, 3]", "2"), MINUTES))
    assert theatre_from(theatre_text(theatre)) == theatre
    assert load_theatre(theatre.model_dump()) == theatre
    assert Theatre.model_validate_json(theatre.model_dump_json()) == theatre
