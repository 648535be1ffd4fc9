"""What a workbook shows is what is read, in every format.

`workbooks/cells.*` are one invented workbook as LibreOffice saves it. xlwt wrote `unsaved.xls`.
"""

import datetime as dt
import io
import zipfile
from pathlib import Path

import pytest

from planner.errors import InputError
from planner.files.base.sheets import read_sheets
from planner.files.base.source import Upload
from planner.files.base.workbooks.tab import UNSAVED
from tests.files.exports import as_xlsx

FOLDER = Path(__file__).parent / "workbooks"
ONE = 'office:value-type="float" office:value="1"'


def zipped(parts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return out.getvalue()


def as_ods(cells, repeats=1, prolog=""):
    row = f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'
    sheet = f'<table:table table:name="List">{row}</table:table>'
    return zipped({"content.xml": prolog + sheet})


def rows_of(data):
    return list(read_sheets(Upload("list", data))[0].rows())


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_every_format_gives_the_same_cells(kind):
    listed, old = read_sheets(Upload("list", (FOLDER / f"cells.{kind}").read_bytes()))
    title, _, *rows = listed.rows()
    added = dt.date(2026, 11, 16)
    assert [cell for cell in title.cells if cell] == ["Waiting list"]
    assert [row.cells[:6] for row in rows] == [
        ["00017", "URO", dt.timedelta(minutes=90), "A", added, dt.date(2026, 12, 16)],
        ["00018", "URO", dt.timedelta(hours=25), "B", added, ""],
        ["00019", "GS", "67.5", "C", added, "#REF!"],
        ["1.23456789012346E+17", "GS", "60", "C", added, ""],
    ]
    notes = [rows[at].at(6) for at in (0, 2, 3)]
    assert notes == ["#DIV/0!", "two words and a line", dt.datetime(2026, 11, 16, 8, 30)]
    assert (listed.hidden, old.hidden) == (False, True)


def test_a_formula_without_a_value_is_not_empty():
    assert rows_of(as_xlsx(List=[["=1+1"]]))[0].cells == [UNSAVED]
    assert rows_of(as_ods('<table:table-cell table:formula="of:=1+1"/>'))[0].cells == [UNSAVED]
    _, unsaved, empty = rows_of((FOLDER / "unsaved.xls").read_bytes())
    assert (unsaved.at(5), empty.at(5)) == (UNSAVED, "")


@pytest.mark.parametrize(
    ("kind", "value", "on_opening", "cell"),
    [
        (b"n", b"<v>0</v>", b"1", UNSAVED),
        (b"n", b"<v>0</v>", b"0", "0"),
        (b"str", b"", b"0", UNSAVED),
        (b"str", b"<v></v>", b"0", ""),
    ],
)
def test_a_formulas_zero_or_empty_text_counts_if_it_was_calculated(kind, value, on_opening, cell):
    archive = zipfile.ZipFile(io.BytesIO(as_xlsx(List=[["a", "=1+1"]])))
    parts = {
        name: archive.read(name)
        .replace(b"><f>1+1</f><v />", b' t="%s"><f>1+1</f>%s' % (kind, value))
        .replace(b'fullCalcOnLoad="1"', b'fullCalcOnLoad="%s"' % on_opening)
        for name in archive.namelist()
    }
    assert rows_of(zipped(parts))[0].at(1) == cell


def test_repeated_cells_are_counted_before_they_are_made():
    wide = f'<table:table-cell table:number-columns-repeated="16384" {ONE}/>'
    assert [(len(row.cells), row.clipped) for row in rows_of(as_ods(wide))] == [(1_000, True)]
    assert rows_of(as_ods('<table:table-cell table:number-columns-repeated="16384"/>', 2**20)) == []
    with pytest.raises(InputError, match="more cells than the limit of 15,000,000"):
        rows_of(as_ods(wide, 100_000))
    with pytest.raises(InputError, match="more rows than the limit of 200,000"):
        rows_of(as_ods(wide, 2**20))


def test_xml_with_entities_is_refused():
    prolog = '<!DOCTYPE a [<!ENTITY b "c">]>'
    archive = zipfile.ZipFile(io.BytesIO(as_xlsx(List=[[1]])))
    parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/worksheets/sheet1.xml"] = prolog.encode() + parts["xl/worksheets/sheet1.xml"]
    for data in (as_ods("", prolog=prolog), zipped(parts)):
        with pytest.raises(InputError, match="damaged"):
            rows_of(data)


def test_a_cell_that_is_too_long_is_refused_by_its_limit():
    text = "x" * 131_073
    ods = as_ods(f"<table:table-cell><text:p>{text}</text:p></table:table-cell>")
    for data in (ods, f"a,{text}\n".encode(), f'a,"{text}"\n'.encode()):
        with pytest.raises(InputError, match=r"row 1: .* limit of 131,072 characters"):
            rows_of(data)
