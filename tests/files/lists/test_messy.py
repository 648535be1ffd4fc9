"""However a list was saved, it reads as the clean one does."""

import datetime as dt
import unicodedata
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from planner.errors import InputError
from planner.model.cases import Case
from tests.files.exports import (
    CLEAN,
    HEADINGS,
    ROWS,
    TABLE,
    as_csv,
    as_xlsx,
    changed,
    read,
    refusal,
    told,
)

TEXT = as_csv()
LAYOUTS = {
    "title rows": [["Waiting list, January"], [], ["Exported by:", "Admissions"], *TABLE],
    "group headings": [["Patient", "", "Operation", "", "Dates"], *TABLE],
    "units": [HEADINGS, ["", "", "min", "", "date", ""], *ROWS],
    "empty rows": [HEADINGS, ROWS[0], [], [" "], ROWS[1], [""] * 6, ROWS[2]],
    "headings repeated": [HEADINGS, ROWS[0], HEADINGS, *ROWS[1:]],
    "total": [*TABLE, ["Total", "", 277.5]],
    "bare total": [*TABLE, ["", "", 277.5]],
    "footnotes": [*TABLE, ["# 3 cases", "classes A to C", "two weeks"], ["Ask the ward first"]],
    "notes beside": [
        [*HEADINGS, "", "Priority"],
        [*ROWS[0], "", "A: urgent"],
        *ROWS[1:],
        [""] * 7 + ["B"],
    ],
    "moved right": [["", *row] for row in TABLE],
    "reversed": [row[::-1] for row in TABLE],
    "other column": [[*HEADINGS, "Surname"], *([*row, "Rossi"] for row in ROWS)],
    "stray spaces": [[f" {cell}\u00a0" for cell in row] for row in TABLE],
    "capitals": [[heading.upper().replace("_", " ") for heading in HEADINGS], *ROWS],
    "small codes": changed("discipline", str.lower),
    "class spelt out": changed("priority", "Classe {}".format),
    "decomposed accents": changed("procedure", lambda text: unicodedata.normalize("NFD", text)),
    "invisible marks": changed("case_id", "\u200b{}".format),
    "decimal comma": changed("duration_minutes", lambda n: str(n).replace(".", ",")),
    "exponent": changed("duration_minutes", "{:.3E}".format),
    "full-width digits": changed("duration_minutes", lambda n: str(n).replace("0", "\uff10")),
}


def test_the_clean_list():
    entered, due = dt.date(2026, 11, 13), dt.date(2026, 12, 13)
    assert CLEAN[0] == Case("00017", "GS", 90, "A", entered, due, "Hernia repair")
    assert [case.duration_minutes for case in CLEAN] == [90, 67.5, 120]


@pytest.mark.parametrize("save", [as_csv, lambda rows: as_xlsx(List=rows)], ids=["csv", "xlsx"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, save):
    assert read(save(LAYOUTS[layout])).cases == CLEAN


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"],
)
def test_encodings(encoding):
    assert read(TEXT.encode(encoding)).cases == CLEAN


def test_a_guessed_encoding_is_said_and_can_be_overruled():
    data = TEXT.replace("é", "e").replace("Artroplastía", "Žlučník").encode("cp1250")
    assert "--encoding" in told(read(data).warnings[0])
    stated = read(data, encoding="cp1250")
    assert (stated.cases[2].procedure, stated.warnings) == ("Žlučník", ())


def test_one_stray_byte_does_not_spoil_the_other_accents():
    assert read(TEXT.encode().replace("í".encode(), b"\xed")).cases == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        as_csv(delimiter=";"),
        as_csv(delimiter="\t"),
        as_csv(delimiter="|"),
        as_csv(LAYOUTS["decimal comma"], delimiter=";"),
        as_csv(LAYOUTS["title rows"], delimiter=";"),
        as_csv(quoting=1).replace('","', '", "'),
        as_csv(lineterminator="\r"),
        as_csv(lineterminator=",\r\n"),
        as_csv(changed("case_id", '="{}"'.format)),
        "sep=;\n" + as_csv(delimiter=";"),
        f"```csv\n{TEXT}```\n",
        TEXT.replace("repair", "repair\0"),
        TEXT.replace("Hernia repair", '"Hernia\nrepair"'),
    ],
)
def test_separators_and_line_ends(text):
    assert read(text).cases == CLEAN


@pytest.mark.parametrize(
    "headings",
    [
        "Case ID,Specialty,Booked Time (min),Clinical Priority,Date added to list,Operation",
        "ID,Unità operativa,Durata prevista,Classe di priorità,Data di inserimento,Intervento",
        "Nº caso,Especialidad,Duración (min),Prioridad,Fecha de inclusión,Procedimiento",
        "Cirurgia (c),Especialidade (e),Duração,Prioridade (p),Data de inscrição,Procedimento",
        "CaseID,Speciality,ExpectedDuration,Urgency,EntryDate,Procedure",
    ],
)
def test_usual_headings_in_four_languages(headings):
    waiting = read([headings.split(","), *ROWS])
    assert waiting.cases == CLEAN
    assert [reading.column for reading in waiting.readings] == headings.split(",")


def test_rows_passed_over_are_named():
    assert "row 5, 6" in told(read(LAYOUTS["footnotes"]).warnings[0])


def test_a_case_is_not_mistaken_for_a_note():
    ids = ["Total", "# 18", "AB 19:"]
    rows = [[case_id, *row[1:]] for case_id, row in zip(ids, ROWS, strict=True)]
    assert [case.case_id for case in read([HEADINGS, *rows]).cases] == ids
    assert refusal([*TABLE, ["00020"]]).faults[0].row == 5


def test_the_sheet_with_the_list_is_found():
    assert read(as_xlsx(Notes=[["Read me"]], List=TABLE, Blank=[HEADINGS])).cases == CLEAN


def test_of_two_lists_one_must_be_chosen():
    book = as_xlsx(January=TABLE[:2], February=TABLE)
    assert "'January', 'February'. Choose one with --sheet" in told(refusal(book))
    assert read(book, sheet="february").cases == CLEAN
    assert "There is no sheet 'March'" in told(refusal(book, sheet="March"))


def test_a_workbook_shows_padded_numbers_as_ids():
    def pad(book):
        for cell in book["List"]["A"]:
            cell.number_format = "00000"

    assert read(as_xlsx(pad, List=changed("case_id", int))).cases == CLEAN


def test_the_1904_date_system():
    def mac(book):
        book.epoch = CALENDAR_MAC_1904

    serials = changed("entered_on", lambda date: (date - dt.date(1904, 1, 1)).days)
    assert read(as_xlsx(mac, List=TABLE)).cases == read(as_xlsx(mac, List=serials)).cases == CLEAN


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.data())
def test_damage_is_read_or_refused_but_never_crashes(data):
    content = data.draw(st.sampled_from([TEXT.encode(), _WORKBOOK]))
    at = data.draw(st.integers(0, len(content)))
    noise = data.draw(
        st.binary(max_size=4) | st.text('0123456789,;"\n:-/.e', max_size=9).map(str.encode)
    )
    with suppress(InputError):
        cases = read(content[:at] + noise + content[at + len(noise) :]).cases
        assert all(case.duration_minutes > 0 for case in cases)


_WORKBOOK = as_xlsx(List=TABLE)
