"""Each kind of fault is refused with its row, and each limit is refused."""

import datetime as dt
import io
import zipfile

import pytest

from planner.errors import InputError
from planner.files.base.source import Upload
from planner.files.lists.waiting_list import load_list
from planner.limits import MAX_CASES, MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from tests.files.exports import (
    CLEAN,
    EMPOLI,
    HEADINGS,
    ROWS,
    TABLE,
    as_csv,
    as_xlsx,
    read,
    refusal,
    told,
)


def with_row(**cells):
    """The clean list, and in row 5 a case with these cells."""
    row = dict(zip(HEADINGS, ["00020", *ROWS[0][1:]], strict=True)) | cells
    return [list(row), *ROWS, list(row.values())]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"case_id": "00017"}, "The id '00017' is also in row 2"),
        ({"case_id": ""}, "case_id has no value"),
        ({"case_id": "1.23457E+12"}, "was rounded by a spreadsheet"),
        ({"case_id": "x" * 201}, "is too long"),
        ({"discipline": "Dental"}, "'Dental' is not a discipline"),
        ({"priority": "D"}, "'D' is not a priority class"),
        ({"priority": "A+"}, "'A+' is not a priority class"),
        ({"priority": ""}, "priority has no value"),
        ({"duration_minutes": ""}, "has no value"),
        ({"duration_minutes": "NaN"}, "has no value"),
        ({"duration_minutes": "#DIV/0!"}, "is a spreadsheet's error"),
        ({"duration_minutes": "about 90"}, "is not a duration"),
        ({"duration_minutes": "1:75"}, "is not a duration"),
        ({"duration_minutes": "inf"}, "is not a duration"),
        ({"duration_minutes": 0}, "is an impossible duration"),
        ({"duration_minutes": -30}, "is an impossible duration"),
        ({"duration_minutes": "1e999"}, "is an impossible duration"),
        ({"duration_minutes": "1,200"}, "may be thousands or decimals"),
        ({"entered_on": "2026-02-30"}, "is not a date"),
        ({"entered_on": "soon"}, "is not a date"),
        ({"entered_on": "1900-01-01"}, "is an impossible date"),
        ({"entered_on": "1985-06-30"}, "is over twenty years ago"),
        ({"entered_on": ""}, "entered_on has no value"),
        ({"entered_on": "", "days_waited": -3}, "is impossible"),
        ({"due_on": "9999-12-31"}, "is an impossible date"),
        ({"due_on": "1970-01-01"}, "is over twenty years ago"),
        ({"must_do": "maybe"}, "is neither yes nor no"),
        ({"spread": 20}, "is impossible"),
        ({"pin_room": 1}, "pin_date has no value"),
        ({"pin_date": "2027-01-11", "pin_room": 9}, "'9' is not a room"),
        (
            {"pin_date": "2027-01-11", "pin_room": 1, "pin_session": "night"},
            "not a kind of session",
        ),
    ],
)
def test_a_faulty_row_is_refused_or_left_out(cells, cause):
    [fault] = refusal(with_row(**cells)).faults
    assert (fault.file, fault.row) == ("list.csv", 5)
    assert cause in fault.cause
    assert fault.remedy
    waiting = read(with_row(**cells), skip_invalid=True)
    assert (waiting.cases, waiting.skipped, list(waiting.skipped_rows)) == (CLEAN, (fault,), [5])


def test_all_faults_come_together_under_the_spreadsheet_s_row_numbers():
    rows = [
        ["Title"],
        [],
        HEADINGS,
        ["1", "XX", 0, "A", "2026-01-01"],
        [],
        ["1", "GS", 60, "A", "?"],
    ]
    for content in (as_csv(rows), as_xlsx(List=rows)):
        assert [fault.row for fault in refusal(content).faults] == [4, 4, 6, 6]


def test_a_recurring_fault_is_said_once():
    [fault] = refusal([HEADINGS, *([n, "XX", *ROWS[0][2:]] for n in range(50))]).faults
    assert fault.cause.endswith("21, 22 and 29 more)")


def test_skipping_never_leaves_nothing_and_never_hides_a_bad_option():
    assert refusal([HEADINGS, ["1", "XX", *ROWS[0][2:]]], skip_invalid=True).faults[0].row == 2
    error = refusal(with_row(priority=""), skip_invalid=True, defaults={"priority": "Z"})
    assert str(error).startswith("The default priority 'Z'")


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        (
            {"duration_minutes": 631},
            "row 5: Case 00020 needs 645 minutes, and the longest session has 630",
        ),
        ({"due_on": "2026-01-01"}, "The due date is before the entry date in row 5"),
        ({"entered_on": "2027-03-01"}, "a week or more after 2027-01-11 in row 5"),
    ],
)
def test_a_doubtful_case_is_kept_with_a_warning(cells, warning):
    waiting = read(with_row(**cells))
    assert len(waiting.cases) == 4
    assert warning in told(waiting.warnings[0])


def test_an_unquoted_separator_is_warned_of():
    waiting = read("id,service,class,entry date,duration\n1,GS,A,2026-01-01,67,5\n")
    assert "more cells than headings in row 2" in told(waiting.warnings[0])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "The file is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "locked by a password"),
        (b"<html><table>", {}, "a web page"),
        (as_xlsx(List=TABLE)[:900], {}, "it is damaged"),
        (as_csv().replace("Hernia", '"Hernia'), {}, "row 2: A quotation mark"),
        (as_csv().encode("cp1252"), {"encoding": "utf-8"}, "not utf-8 text"),
        (TABLE, {"encoding": "klingon"}, "'klingon' is not an encoding"),
        (TABLE, {"duration_unit": "0min"}, "is not a unit"),
        (TABLE, {"columns": {"duraton": "x"}}, "Did you mean 'duration'?"),
        (TABLE, {"columns": {"priority": "priorty"}}, "Did you mean 'priority'?"),
        (TABLE, {"keep": ["Surname"]}, "No column is headed 'Surname'"),
        (TABLE, {"disciplines": {"Eyes": "OPH"}}, "'Eyes' is mapped to 'OPH'"),
        ([row[:3] + row[4:] for row in TABLE], {}, "--default priority=CLASS"),
        ([row[:4] for row in TABLE], {}, "No column was recognised as entered_on"),
        ([[*row, row[3]] for row in TABLE], {}, "Two columns are headed 'priority'"),
        ([[*HEADINGS[:4], "days waited"], [*ROWS[0][:4], 3]], {"as_of": None}, "--as-of"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_faulty_file_or_option(content, options, message):
    assert message in told(refusal(content, **options))


def test_without_headings_no_patient_s_row_is_quoted():
    message = told(refusal([["Rossi", "Case", *row] for row in ROWS]))
    assert "No row of known column headings" in message
    assert "Rossi" not in message


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"none.csv: The file cannot be read \(No such file"):
        load_list(tmp_path / "none.csv", EMPOLI)


def test_the_limit_on_file_size(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 50 MB"):
        load_list(tmp_path / "huge.csv", EMPOLI)


def _archive(chunk, times):
    out = io.BytesIO()
    with (
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        for _ in range(times):
            sheet.write(chunk)
    return out.getvalue()


def test_the_limit_on_unpacked_size():
    swollen = _archive(b" " * 2**20, (MAX_UNPACKED_BYTES >> 20) + 1)
    assert "unpacks to more than the limit of 400 MB" in told(refusal(swollen))


def test_the_limit_on_rows_holds_before_any_is_read():
    rows = b"<row><c><v>1</v></c></row>" * MAX_CASES
    for content in ("a,b\n" * 2 * MAX_CASES, _archive(rows, 2)):
        assert "more rows than the limit of 200,000" in told(refusal(content))


def test_empty_rows_do_not_count_toward_the_limit():
    assert read(as_csv() + ",,,,,\n" * (MAX_CASES + 2000)).cases == CLEAN


def test_a_duration_typed_in_hours_among_minutes_is_warned_of():
    [warning] = read(with_row(duration_minutes="1.5")).warnings
    assert warning.cause == "The duration is under 5 minutes in row 5"


@pytest.mark.parametrize(("cell", "warned"), [("1.30", True), ("0,45", True), ("1.25", False)])
def test_hours_that_look_like_a_clock_are_warned_of(cell, warned):
    rows = [HEADINGS, with_row(duration_minutes=cell)[-1]]
    warnings = read(rows, duration_unit="hours").warnings
    assert ["decimal hours" in warning.cause for warning in warnings] == [True] * warned


def test_a_second_export_with_its_columns_in_another_order_is_refused():
    second = [[*row[:-2], row[-1], row[-2]] for row in (HEADINGS, with_row()[-1])]
    [fault] = refusal([*TABLE, *second], skip_invalid=True).faults
    assert (fault.row, "in another order" in fault.cause) == (5, True)


@pytest.mark.parametrize("as_of", ["2027-01-11", dt.datetime(2027, 1, 11, 9, 30)])
def test_a_notebook_may_give_the_date_as_text_or_a_timestamp(as_of):
    file = Upload("list.csv", b"id,specialty,duration,priority,days waited\n1,GS,60,A,10")
    assert load_list(file, EMPOLI, as_of=as_of).cases[0].entered_on == dt.date(2027, 1, 1)
    with pytest.raises(InputError, match="as_of 'soon' is not a date"):
        load_list(file, EMPOLI, as_of="soon")


def test_a_legend_beside_a_case_may_repeat_the_headings():
    assert read([*TABLE[:-1], [*TABLE[-1], "", *HEADINGS[1:]]]).cases == CLEAN


def test_a_fault_says_for_programs_what_it_concerns():
    faults = refusal(with_row(discipline="Dental", priority="")).faults
    assert [(fault.code, fault.setting, fault.case_id) for fault in faults] == [
        ("unknown", "discipline", "00020"),
        ("missing", "priority", "00020"),
    ]
    assert "--" not in str(InputError(*faults))
