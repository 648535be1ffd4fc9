"""Columns are found by their headings' parts and their cells, and rows by what they say."""

import datetime as dt
import io
import zipfile

import pytest

from planner.errors import InputError
from planner.files.base.source import Upload
from planner.files.theatre import load_theatre
from tests.files.exports import (
    CLEAN,
    HEADINGS,
    ROWS,
    TABLE,
    as_xlsx,
    empoli_with,
    read,
    refusal,
    theatre_from,
    told,
)


def with_column(heading, *cells):
    return [[*row, cell] for row, cell in zip(TABLE, [heading, *cells], strict=True)]


def ids(waiting):
    return [case.case_id[-2:] for case in waiting]


@pytest.mark.parametrize(
    "headings",
    [
        "PathwayRef,SpecialtyDesc,DurationOfSurgeryMinutes,PriorityType,DecidedToAdmitDate,OpName",
        "Hospital No,Main Spec,Planned Minutes,Prio,Dt. cadastro na fila,Proc Desc",
        "Fall-Nr.,Fachabteilung,Geplante OP-Zeit,Dringlichkeitsstufe,Angemeldet am,Eingriff",
        "N° de dossier,Spécialité,Durée estimée (min),Degré d'urgence,Date d'inscription,Acte",
        "CASEID,SPECIALTYDESC,THEATREMINSNEEDED,PRIORITYTYPE,DECIDEDTOADMITDATE,PROCEDURE",
        "EPISODE_NO,SPECIALTY,EST_THEATRE_TIME,PRIORITY_CAT,WL_ENTRY_DT,PROCEDURE",
    ],
)
def test_headings_by_their_parts(headings):
    waiting = read([headings.split(","), *ROWS])
    assert (waiting.cases, waiting.assumptions, waiting.warnings) == (CLEAN, (), ())


@pytest.mark.parametrize(
    ("at", "heading", "cell"),
    [
        (1, "Special requirements", "Hoist"),
        (2, "Operation time", "2026-11-13 08:00"),
        (2, "Anaesthetic minutes", 30),
        (2, "Duration of stay", 40),
        (4, "Added by", "Admissions"),
        (4, "Registration No", 46000),
        (4, "Date of birth", "2010-01-30"),
    ],
)
def test_a_heading_that_only_sounds_right_is_not_read(at, heading, cell):
    rows = [[*row[:at], cell, *row[at + 1 :]] for row in ROWS]
    [fault] = refusal([[*HEADINGS[:at], heading, *HEADINGS[at + 1 :]], *rows]).faults
    assert fault.code == "missing"


def test_a_code_that_every_row_shares_is_no_id():
    table = [["Hospital Code", *HEADINGS[1:]], *(["RX1", *row[1:]] for row in ROWS)]
    assert [case.case_id for case in read(table)] == ["row-2", "row-3", "row-4"]


def test_of_two_equal_columns_neither_is_taken_in_silence():
    table = [[*HEADINGS, "Target A", "Target B"], [*ROWS[0], "2027-03-01", "2027-04-01"]]
    waiting = read(table)
    assert waiting.cases == CLEAN[:1]
    assert "--column 'due_on=Target A' or" in told(waiting.warnings[0])


STATUS = with_column("WL Status", "Active", "Suspended", "")


@pytest.mark.parametrize(
    ("options", "left"),
    [
        ({"only": {"wl status": "ACTIVE"}}, ["17"]),
        ({"only": ["WL Status=Active", "WL Status="]}, ["17", "19"]),
        ({"without": {"WL Status": ["Suspended"]}}, ["17", "19"]),
        ({"only": {"priority": ["A", "B"]}, "without": {"WL Status": "Active"}}, ["18"]),
    ],
)
def test_rows_are_chosen(options, left):
    waiting = read(STATUS, **options)
    assert (ids(waiting), waiting.warnings) == (left, ())


def test_a_choice_that_matches_nothing_is_never_silent():
    assert "It holds 'Active' (1)" in str(refusal(STATUS, only={"WL Status": "Activ"}))
    [warning] = read(STATUS, without={"WL Status": "Suspnded"}).warnings
    assert warning.cause == "No row has 'Suspnded' under 'WL Status'"
    assert "Did you mean 'WL Status'?" in str(refusal(STATUS, only={"Status": "Active"}))


@pytest.mark.parametrize(
    ("table", "warned"),
    [
        (STATUS, True),
        (with_column("Fit for surgery", "Y", "N", "Y"), True),
        (with_column("Flag", "", "Cancelled", ""), True),
        (with_column("Marital status", "Single", "Married", ""), False),
        (with_column("Notes", "", "Cancelled twice for her chest infection", ""), False),
    ],
)
def test_an_unused_status_is_an_assumption(table, warned):
    assert [table[0][-1] in text for text in read(table).assumptions] == [True] * warned


@pytest.mark.parametrize("heading", ["Removal date", "RemovedFromListDate", "Date of surgery"])
def test_a_removal_or_a_past_operation_leaves_a_row_out(heading):
    waiting = read(with_column(heading, "", "2026-12-14", "NULL"))
    assert ids(waiting) == ["17", "19"]
    assert f"rows: column '{heading}', 1 left out" in "".join(waiting.notes())


def test_a_coming_operation_date_is_offered_as_a_promise():
    table = with_column("Surgery date", "", "2027-01-12", "")
    assert "--column 'pin_date=Surgery date'" in told(read(table).warnings[0])
    assert read(table, columns={"pin_date": "Surgery date"}).cases[1].pin.on.day == 12


def test_a_patient_s_number_may_recur_but_not_the_same_operation():
    rows = [["MRN", *HEADINGS[1:]], *(["7", *row[1:]] for row in ROWS)]
    assert [case.case_id for case in read(rows)] == ["7-3", "7-2", "7"]
    assert refusal([*rows, rows[1]]).faults[0].code == "duplicate"


def test_a_default_is_an_assumption_only_where_it_is_used():
    assert read(TABLE, defaults={"priority": "C"}).assumptions == ()
    waiting = read([*TABLE, ["20", "GS", 60, "", ""]], defaults={"priority": "C", "days_waited": 0})
    assert waiting.dated
    assert ["1 of 4 cases" in text for text in waiting.assumptions] == [True, True]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("8:00 AM", "9:30 AM"),
        ("23:15", "00:45"),
        ("13/01/2027 08:00", "13/01/2027 09:30"),
        (dt.time(8), dt.time(9, 30)),
        (dt.datetime(2027, 1, 13, 8), dt.datetime(2027, 1, 13, 9, 30)),
    ],
)
def test_start_and_end_give_the_duration(start, end):
    table = [["id", "service", "class", "listed on", "Start", "End"]]
    table += [["1", "GS", "A", "2026-11-13", start, end]]
    assert read(as_xlsx(List=table)).cases[0].duration_minutes == 90
    table[1][4:] = end, end
    assert "is not after the start" in str(refusal(as_xlsx(List=table)))


@pytest.mark.parametrize("spell", [lambda cell: f"{cell!s:24}", lambda cell: f'"{cell}" '])
def test_spaces_between_cells(spell):
    lines = ["".join(map(spell, row)) for row in TABLE]
    assert read("\n".join(lines)).cases == CLEAN
    gap = "".join(map(spell, ["20", "GS", "A", "2026-11-13"]))
    assert refusal("\n".join([*lines, gap])).faults[0].row == 5


def test_an_open_document_sheet():
    def cell(value):
        kind = "string"
        if isinstance(value, dt.date):
            kind = f'date" office:date-value="{value}'
        elif not isinstance(value, str):
            kind = f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in TABLE)
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="List">{rows}</table:table>')
    assert read(out.getvalue()).cases == CLEAN


def test_a_theatre_file_pasted_from_a_page():
    text = empoli_with("")
    assert theatre_from(text.replace(" = ", "\u00a0=\u202f\u200b")) == theatre_from(text)
    with pytest.raises(InputError, match="Retype the left double quotation mark"):
        theatre_from(text.replace('name = "Empoli"', "name = \u201cEmpoli\u201d"))


def test_a_theatre_file_s_guessed_encoding_is_said(caplog):
    text = empoli_with("").replace('"Empoli"', '"Forlì"')
    assert load_theatre(Upload("own.toml", text.encode("cp1252"))).name == "Forlì"
    assert "own.toml is not UTF-8" in caplog.text
