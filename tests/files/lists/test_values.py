"""Durations, dates, waiting, names and promises in a list's cells."""

import datetime as dt

import pytest

from planner.files.theatre import load_theatre
from planner.model.cases import Pin
from tests.files.exports import (
    CLEAN,
    HEADINGS,
    MONDAY,
    ROWS,
    TABLE,
    as_xlsx,
    changed,
    empoli_with,
    read,
    refusal,
    theatre_from,
    told,
)


def one(as_of=MONDAY, **cells):
    """The case in a list of one row. None leaves a column out."""
    row = dict(zip(HEADINGS, ROWS[0], strict=True)) | cells
    row = {heading: cell for heading, cell in row.items() if cell is not None}
    return read([list(row), list(row.values())], as_of=as_of).cases[0]


def without(heading):
    at = HEADINGS.index(heading)
    return [row[:at] + row[at + 1 :] for row in TABLE]


@pytest.mark.parametrize(
    "text", ["90", "90.0", "1:30", "01:30:00", "1h30", "1 h 30 min", "1,5 ore", "90 min", "90'"]
)
def test_ninety_minutes(text):
    assert one(duration_minutes=text).duration_minutes == 90


def test_a_workbook_s_times_are_durations():
    spans = changed("duration_minutes", lambda n: dt.timedelta(minutes=n))
    clocks = changed(
        "duration_minutes", lambda n: dt.time(int(n // 60), int(n % 60), int(n * 60 % 60))
    )
    assert read(as_xlsx(List=spans)).cases == read(as_xlsx(List=clocks)).cases == CLEAN


@pytest.mark.parametrize(
    ("heading", "size", "unit"),
    [
        ("Duration (h)", 60, None),
        ("Duration", 60, "hours"),
        ("Duration", 15, "slots"),
        ("Duration", 5, "5min"),
    ],
)
def test_a_stated_unit(heading, size, unit):
    table = changed("duration_minutes", lambda n: f"{n / size:.4f}", heading)
    assert read(table, duration_unit=unit).cases == CLEAN


def test_small_numbers_are_not_taken_for_minutes():
    table = changed("duration_minutes", lambda n: n / 15, "Duration")
    assert "No duration is over 8, so they may not be minutes" in told(refusal(table))
    assert read(table, duration_unit="minutes").cases[0].duration_minutes == 6


def test_a_duration_far_under_another_column_s_is_warned_of():
    table = [[*changed("duration_minutes", str, "Durata totale")[0], "Durata intervento"]]
    waiting = read(table + [[*row, 5 * row[2]] for row in ROWS])
    assert "--duration-unit" in told(waiting.warnings[0])
    assert waiting.readings[2].how == "in minutes, not 'Durata intervento'"


def test_durations_by_procedure(tmp_path):
    (tmp_path / "usual.csv").write_text(
        "Procedure;Minutes\nHERNIA REPAIR;1:30\nArtroplastía;120\n", "utf-8"
    )
    (tmp_path / "theatre.toml").write_text(empoli_with('[list]\nprocedure_minutes = "usual.csv"'))
    theatre, table = load_theatre(tmp_path / "theatre.toml"), without("duration_minutes")
    [fault] = refusal(table, theatre=theatre).faults
    assert (fault.row, fault.cause) == (3, "procedure 'Hystérectomie, totale' has no duration")
    assert read(table, theatre, defaults={"duration": 67.5}).cases == CLEAN
    assert read(changed("duration_minutes", lambda n: 45), theatre).cases[0].duration_minutes == 45


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%d-%m-%Y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d %b %Y",
        "%d-%b-%y",
        "%A, %B %d, %Y",
        "%m/%d/%y 07:05 PM",
        "%Y-%m-%dT23:30:00+01:00",
    ],
)
def test_date_spellings(spelling):
    assert read(changed("entered_on", lambda date: date.strftime(spelling))).cases == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "13 novembre 2026",
        "martes 13 de noviembre de 2026",
        "13/nov./2026",
        "13th Nov 2026",
        "46339",
    ],
)
def test_the_thirteenth_of_november(text):
    assert one(entered_on=text).entered_on == dt.date(2026, 11, 13)


def test_day_and_month_are_never_guessed():
    table = changed("entered_on", lambda date: "01/02/2026")
    assert told(refusal(table, skip_invalid=True)) == (
        "list.csv, row 2: '01/02/2026' may be 1 February 2026 or 2 January 2026. "
        "Give --date-order dmy or --date-order mdy."
    )
    assert read(table, date_order="dmy").cases[0].entered_on == dt.date(2026, 2, 1)
    assert read(table, date_order="mdy").cases[0].entered_on == dt.date(2026, 1, 2)


def test_a_short_year_may_stand_first():
    table = changed("entered_on", lambda date: f"{date:%y-%m-%d}")
    assert "--date-order ymd" in told(refusal(table))
    assert read(table, date_order="ymd").cases == CLEAN


def test_another_column_can_prove_the_order():
    assert one(entered_on="01/02/2026", due_on="03/31/2026").entered_on == dt.date(2026, 1, 2)


def test_a_date_against_the_list_s_order_is_a_fault():
    table = changed("entered_on", lambda date: f"{date:%d/%m/%Y}")
    [fault] = refusal([*table, ["20", "GS", 60, "A", "11/30/2026"]]).faults
    assert (fault.row, fault.cause) == (
        5,
        "entered_on '11/30/2026' is not a date with the day first",
    )


def test_dates_that_a_spreadsheet_half_converted_are_warned_of():
    table = changed(
        "entered_on",
        lambda d: f"{d:%d/%m/%Y}" if d.day > 12 else d.replace(month=d.day, day=d.month),
    )
    assert "swapped day and month" in told(read(as_xlsx(List=table)).warnings[0])


def test_waiting_as_days_or_weeks():
    assert (
        read(changed("entered_on", lambda d: (MONDAY - d).days, "Giorni di attesa")).cases == CLEAN
    )
    assert one(entered_on=None, weeks_waited=2).entered_on == dt.date(2026, 12, 28)
    assert one(dt.date(2027, 1, 4), entered_on=None, days_waited=3).entered_on == dt.date(
        2027, 1, 1
    )


def test_waiting_as_a_due_date_alone():
    """Class A allows 30 days. A case due in a year has entered the list all the same."""
    assert one(entered_on=None, due_on="2026-12-13") == CLEAN[0]
    assert one(entered_on=None, due_on="2028-01-01").entered_on == MONDAY


def test_a_stated_due_date_outranks_the_class():
    assert one(due_on="2026-11-20").due_on == dt.date(2026, 11, 20)


def test_columns_aliases_and_defaults_from_the_theatre_and_the_options():
    theatre = theatre_from(
        empoli_with("""[list]
            columns = { id = "Ticket", duration = "Wrong" }
            disciplines = { "Chirurgia generale" = "GS" }
            priorities = { 1 = "A", 2 = "B" }
            defaults = { priority = "C" }""")
    )
    table = [
        ["ID", "Ticket", "Service", "Slot", "Urgency", "Entered on", "Procedure"],
        [1, "00017", "CHIRURGIA GENERALE", 90, "1.0", *ROWS[0][4:]],
        [1, "00018", "gynecology", 67.5, 2, *ROWS[1][4:]],
        [1, "00019", "ORTH", 120, "", *ROWS[2][4:]],
    ]
    waiting = read(table, theatre, columns={"duration": "slot"})
    assert waiting.cases == CLEAN
    assert "  priority: column 'Urgency', C by default in 1 row(s)" in waiting.notes()


def test_a_column_can_be_left_unread():
    assert read(TABLE, columns={"procedure": ""}).cases[0].procedure is None


def test_promises():
    case = one(must_do="Sì", not_before="2027-01-04", spread="0,2")
    assert (case.must_do, case.not_before, case.spread) == (True, dt.date(2027, 1, 4), 0.2)
    assert not one(must_do="no").must_do
    pin = one(pin_date="2027-01-12", pin_room="Room 4", pin_session="AM").pin
    assert pin == Pin(dt.date(2027, 1, 12), "4", "morning")


def test_other_columns_are_dropped_unless_kept():
    table = [[*HEADINGS, "Surname", "Ward"], *([*row, "Rossi", "West"] for row in ROWS)]
    waiting = read(table, keep=["ward"])
    assert waiting.kept["00017"] == {"Ward": "West"}
    assert waiting.dropped == ("Surname",)
    assert "Rossi" not in repr(waiting)
