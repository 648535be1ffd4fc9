"""A value that a spreadsheet lost is a fault where it is needed, and nowhere else."""

import datetime as dt
from pathlib import Path

import pytest

from tests.files.exports import CLEAN, HEADINGS, ROWS, TABLE, as_csv, as_xlsx, read, refusal, told

WORKBOOKS = Path(__file__).parent / "workbooks"
SAVERS = pytest.mark.parametrize(
    "save", [as_csv, lambda rows: as_xlsx(List=rows)], ids=["csv", "xlsx"]
)


def with_column(heading, *cells):
    return [[*row, cell] for row, cell in zip(TABLE, [heading, *cells], strict=True)]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_errors_and_rounded_ids_are_faults_in_every_format(kind):
    data = (WORKBOOKS / f"cells.{kind}").read_bytes()
    error, rounded = refusal(data).faults
    assert "row 5: Breach date '#REF!' is a spreadsheet's error" in str(error)
    assert "row 6" in str(rounded)
    assert "only 15 digits" in str(rounded)
    cases = [(c.case_id, c.discipline) for c in read(data, skip_invalid=True).cases]
    assert cases == [("00017", "URO"), ("00018", "URO")]


@pytest.mark.parametrize("case_id", ["1.23457E+17", "1,23457E+17", "1.2e+17", "1E+17", "#RIF!"])
def test_a_lost_id_is_a_fault_in_text_too(case_id):
    assert "spreadsheet" in str(refusal([HEADINGS, [case_id, *ROWS[0][1:]]]))


@pytest.mark.parametrize("case_id", [999_999_999_999_999, "123456789012345678", "12E45", "#17"])
def test_a_whole_id_is_kept(case_id):
    [case] = read(as_xlsx(List=[HEADINGS, [case_id, *ROWS[0][1:]]])).cases
    assert case.case_id == str(case_id)


@pytest.mark.parametrize("heading", ["Breach date", "Local target dt", "Removal date"])
def test_a_column_of_unsaved_formulas_is_not_dropped(heading):
    error = refusal(as_xlsx(List=with_column(heading, "=E2+30", "=E3+30", "=E4+30")))
    assert "has no saved value (also in row 3, 4)" in str(error)


@SAVERS
def test_a_bad_cell_in_an_unread_column_is_no_fault(save):
    assert read(save(with_column("Notes", "=A2", "#REF!", 10**17))).cases == CLEAN


@pytest.mark.parametrize(
    ("heading", "options"),
    [
        ("Removal date", {}),
        ("Status", {"only": {"Status": [""]}}),
        ("Status", {"without": {"Status": ["Suspended"]}}),
    ],
)
def test_an_error_does_not_decide_who_is_waiting(heading, options):
    table = with_column(heading, "", "#DIV/0!", "")
    assert [fault.row for fault in refusal(table, **options).faults] == [3]
    assert read(table, skip_invalid=True, **options).skipped_rows == {3: "00018"}


def test_not_available_still_means_empty():
    assert read(as_xlsx(List=with_column("Removal date", "#N/A", "", ""))).cases == CLEAN


def test_a_case_merged_over_two_rows_is_one_case():
    def merge(book):
        for column in "ABCDEF":
            book["List"].merge_cells(f"{column}2:{column}3")

    table = [[*HEADINGS, "Notes"], [*ROWS[0], "one"], [*[None] * 6, "two"], *ROWS[1:]]
    assert read(as_xlsx(merge, List=table)).cases == CLEAN


@SAVERS
@pytest.mark.parametrize("form", ["", "%Y-%m-%dT%H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p"])
def test_the_dates_of_a_start_and_an_end_count(save, form):
    start = dt.datetime(2026, 11, 2, 8)

    def log(*hours):
        ends = [start + dt.timedelta(hours=length) for length in hours]
        times = [[format(at, form) if form else at for at in (start, end)] for end in ends]
        rows = [[n, "GS", "A", "2026-10-01", *pair] for n, pair in enumerate(times)]
        return save([["id", "discipline", "priority", "entered_on", "Start", "End"], *rows])

    waiting = read(log(1, 16, 24, 25))
    assert [case.duration_minutes for case in waiting.cases] == [60, 960, 1440, 1500]
    assert "1500 minutes" in " ".join(waiting.notes()).replace(",", "")
    early, late = refusal(log(-1, 49)).faults
    assert "is not after the start" in str(early)
    assert "limit of 48 hours" in str(late)


@SAVERS
def test_headings_beyond_a_limit_are_refused_with_it(save):
    low = [*[["A note"]] * 100, *TABLE]
    far = [[*[""] * 1_000, *row] for row in TABLE]
    parted = [[*row[:2], *[""] * 1_000, *row[2:]] for row in TABLE]
    assert "first 100 rows" in told(refusal(save(low)))
    for table in (far, parted):
        assert "1,000 columns" in told(refusal(save(table)))
    optional = [[*row[:5], *[""] * 1_000, row[5]] for row in TABLE]
    assert "1,000 columns" in told(read(save(optional)).warnings[0])
