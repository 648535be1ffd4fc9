"""Surgeons, equipment and stays are read only for a theatre that has their tables."""

import pytest

from tests.files.exports import CLEAN, HEADINGS, ROWS, empoli_with, read, refusal, theatre_from

THEATRE = theatre_from(
    empoli_with("""
        [surgeons]
        GS-1 = { name = "Dr Núñez" }
        [equipment]
        robot = {}
        c-arm = {}
        [wards]
        East = { beds = 4 }
        West = { beds = 4 }""")
)


def row(**cells):
    return [[*HEADINGS, *cells], [*ROWS[0], *cells.values()]]


@pytest.mark.parametrize(
    "headings",
    [
        "surgeon,equipment,ward,nights,nights_before,icu_nights",
        "Consultant,Special equipment,Admitting ward,Expected LOS,Pre-op nights,ITU days",
        "Chirurgo,Attrezzatura,Reparto di degenza,Degenza prevista,Notti prima,Notti rianimazione",
        "Cirujano,Equipamiento,Planta,Estancia prevista (días),Noches previas,Noches UCI",
        "Cirurgião,Equipamento,Enfermaria,Dias de internação,Noites antes,Noites UTI",
        "Operateur,Geräte,Station,Verweildauer,Nächte vorher,Intensivnächte",
        "Chirurgien,Matériel,Unité de soins,Durée de séjour,Nuits avant,Nuits en réanimation",
    ],
)
def test_the_columns_in_six_languages(headings):
    cells = ["dr nunez", "Robot + C-arm", "WEST", 3, 1, 2]
    table = row(**dict(zip(headings.split(","), cells, strict=True)))
    waiting = read(table, THEATRE)
    [case] = waiting
    assert (case.surgeon, case.equipment, case.ward) == ("GS-1", ("robot", "c-arm"), "West")
    assert (case.nights, case.nights_before, case.icu_nights, waiting.assumptions) == (3, 1, 2, ())
    assert read(table).cases == CLEAN[:1]


@pytest.mark.parametrize(
    ("cells", "nights", "assumed"),
    [
        ({"LOS": "2.4"}, 3, ""),
        ({"LOS": "2 nights"}, 2, ""),
        ({"LOS": "Day case"}, 0, ""),
        ({"LOS (hours)": 50}, 2, ""),
        ({"Day case": "Y"}, 0, ""),
        ({"Day case": "N", "LOS": 4}, 4, ""),
        ({"Intended management": "Inpatient"}, 1, "one night is assumed"),
        ({"LOS": ""}, 0, "no bed is kept"),
    ],
)
def test_stays(cells, nights, assumed):
    waiting = read(row(ward="East", **cells), THEATRE)
    assert waiting.cases[0].nights == nights
    assert [assumed in text for text in waiting.assumptions] == [True] * bool(assumed)


@pytest.mark.parametrize(
    ("cells", "setting"),
    [
        ({"surgeon": "Dr Who"}, "surgeon"),
        ({"equipment": "robot+laser"}, "equipment"),
        ({"ward": "North"}, "ward"),
        ({"nights": 2}, "ward"),
        ({"ward": "East", "nights": "long"}, "nights"),
        ({"ward": "East", "nights": -1}, "nights"),
    ],
)
def test_a_fault_of_the_row_is_none_without_the_table(cells, setting):
    [fault] = refusal(row(**cells), theatre=THEATRE).faults
    assert (fault.row, fault.setting, fault.case_id) == (2, setting, "00017")
    waiting = read(row(**cells))
    assert (waiting.cases, waiting.warnings) == (CLEAN[:1], ())
    assert "not used, as the theatre file has no [" in "".join(waiting.notes())
