import csv
import datetime as dt
import io

import openpyxl
import pytest

from planner.errors import InputError
from planner.files.base.sheets import read_sheets
from planner.files.base.source import Upload, save
from planner.files.base.spreadsheet import csv_text, workbook_bytes

TEXTS = ["<b>=1+1", "=1+1", "+1", "-1", "@a", "'=1", "'a", '="x"', "00017", "#N/A", "1e5", 'a,"b']
ROWS = [["id", "more"], *([text, "x"] for text in TEXTS)]


@pytest.mark.parametrize(
    "data", [csv_text(ROWS).encode(), workbook_bytes({"a/b": ROWS})], ids=["csv", "xlsx"]
)
def test_text_reads_back_unchanged(data):
    [sheet] = read_sheets(Upload("saved", data))
    assert [row.cells for row in sheet.rows()] == ROWS


def test_no_csv_cell_opens_as_a_formula():
    assert not [row for row in csv.reader(io.StringIO(csv_text(ROWS))) if row[0][0] in "=+-@"]
    assert csv_text([[-1.5, None, float("nan"), dt.date(2027, 1, 11)]]) == "-1.5,,,2027-01-11\n"


def test_workbook_text_is_typed_as_text():
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"a": [*ROWS, ["\x07", 1]]}))).active
    assert {cell.data_type for cell in sheet["A"][:-1]} == {"s"}
    assert sheet["B"][-1].value == 1


def test_a_failed_save_leaves_nothing_behind(tmp_path):
    (tmp_path / "plan.csv").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        save(tmp_path / "plan.csv", "text")
    assert [path.name for path in tmp_path.iterdir()] == ["plan.csv"]


def test_a_workbook_is_made_without_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    assert (
        openpyxl.load_workbook(io.BytesIO(workbook_bytes({"a": ROWS}))).active["A3"].value == "=1+1"
    )
