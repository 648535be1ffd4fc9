"""One patient's cases, days away, two surgeons, and the rows that are marked."""

import datetime as dt

import pytest

from planner.files.base.source import Upload
from planner.model.list_format import ListOptions
from planner.workflows.survey import Survey, survey
from tests.files.exports import EMPOLI, as_csv, empoli_with, read, refusal, theatre_from, told

SURGEONS = theatre_from(
    empoli_with('[surgeons]\nA = { name = "Dr Núñez" }\nB = { name = "Ms Okoro" }\nAB = {}')
)
AWAY = dt.date(2027, 1, 12), dt.date(2027, 1, 14)


def table(columns):
    """A list with these columns, and whatever else a list needs."""
    count = len(next(iter(columns.values())))
    usual = {"discipline": "GS", "minutes": 60, "priority": "A"}
    columns = {key: [value] * count for key, value in usual.items()} | columns
    columns.setdefault("entered_on", [f"2026-12-{day + 1:02}" for day in range(count)])
    return [[*columns], *map(list, zip(*columns.values(), strict=True))]


@pytest.mark.parametrize("heading", ["patient_id", "Patient ID", "Patient number", "MRN"])
def test_a_patient_s_number_alone_is_the_case_s_id(heading):
    cases = read(table({heading: ["71", "71", "72"], "NHS number": ["1", "", "2"]})).cases
    assert [(c.case_id, c.patient_id) for c in cases] == [
        ("71", "71"),
        ("71-2", "71"),
        ("72", None),
    ]


@pytest.mark.parametrize(
    "heading",
    ["patient_id", "NHS No.", "ID paziente", "NHC", "Nº de utente", "Patienten-Nr.", "IPP"],
)
def test_beside_a_case_s_id_it_links_cases_and_is_not_kept(heading):
    rows = table({heading: ["943 476", "943476", "555111"], "Pathway ID": ["b", "a", "c"]})
    waiting, found = read(rows), Survey()
    assert [case.patient_id for case in waiting] == ["a", "a", None]
    survey(Upload("list.csv", as_csv(rows).encode()), ListOptions(), EMPOLI, found)
    assert not any(number in repr([waiting, found]) for number in ("943", "555111"))


@pytest.mark.parametrize("cell", ["Unknown", "not known", "n/a", "0", "000", "-", "?", "999999"])
def test_a_placeholder_links_nobody(cell):
    assert not any(c.patient_id for c in read(table({"id": "ab", "MRN": [cell] * 2})))


def test_a_hospital_s_code_links_nobody():
    assert not any(c.patient_id for c in read(table({"id": "ab", "Hospital code": ["R1"] * 2})))


def test_a_rounded_number_links_nobody_and_is_not_quoted():
    waiting = read(table({"id": "ab", "MRN": ["1.23457E+17"] * 2}))
    assert not any(case.patient_id for case in waiting)
    assert "in row 2, 3" in waiting.assumptions[0]
    assert "23457" not in repr(waiting)


@pytest.mark.parametrize(
    "headings",
    [
        "unavailable_from,unavailable_until",
        "SUSPENSION_START_DATE,SUSPENSION_END_DATE",
        "Suspended from,Suspended until",
        "Patient unavailable from date,Patient unavailable to date",
        "Assente dal,Assente fino al",
        "No disponible desde,No disponible hasta",
        "Início da indisponibilidade,Fim da indisponibilidade",
        "Abwesend von,Abwesend bis",
        "Indisponible du,Indisponible jusqu'au",
    ],
)
def test_days_away_in_six_languages_settle_the_order_of_dates(headings):
    first, last = headings.split(",")
    [case] = read(table({first: ["12/01/2027"], last: ["14/01/2027"], "entered_on": ["1/12/2026"]}))
    assert (case.unavailable_from, case.unavailable_until) == AWAY
    assert (case.not_before, case.entered_on) == (None, dt.date(2026, 12, 1))


def test_suspended_until_alone_is_still_the_day_of_being_ready():
    assert read(table({"Suspended until": AWAY[:1]})).cases[0].not_before == AWAY[0]


def test_an_absence_that_ends_before_it_starts():
    [fault] = refusal(table({"Away from": AWAY[1:], "Away to": AWAY[:1]})).faults
    assert (fault.row, fault.remedy) == (2, "Swap the dates")


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Surgeon": ["A+B"]}, {}),
        ({"Surgeon": ["dr nunez + Ms Okoro"]}, {}),
        ({"Surgeon": [""]}, {"defaults": {"surgeon": "A + B"}}),
        ({"Surgeon": ["A"], "Co-surgeon": ["Ms Okoro"]}, {}),
        ({"Surgeon": ["A + B"], "Second surgeon": ["B"]}, {}),
    ],
)
def test_two_surgeons(columns, options):
    assert read(table(columns), SURGEONS, **options).cases[0].surgeon == "A + B"


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"Surgeon": ["A +"]}, "lacks a name"),
        ({"Surgeon": ["A + Z"]}, "'Z' is not a surgeon"),
        ({"Surgeon": [""], "Co-surgeon": ["B"]}, "Surgeon has no value"),
    ],
)
def test_a_faulty_team(columns, cause):
    [fault] = refusal(table(columns), theatre=SURGEONS).faults
    assert fault.row == 2
    assert cause in fault.cause


def test_held_patients_who_chose_to_wait_need_no_class_of_their_own():
    rows = table({"id": "ab", "priority": ["A", "P6"]})
    assert "--hold priority=P6" in told(refusal(rows))
    waiting = read(rows, hold={"priority": "P6"})
    assert [(case.priority, case.hold) for case in waiting] == [("A", False), ("C", True)]
    assert "held in its least urgent class" in waiting.assumptions[0]


def test_only_those_not_held_may_be_booked():
    rows, classes = table({"id": "ab", "priority": ["P5", "P6"]}), {"P5": "C", "P6": "C"}
    [warning] = read(rows, priorities=classes, hold=["priority=P6"]).warnings
    assert warning.cause.startswith("1 case(s) are 'P5', which")


def test_a_mark_that_no_row_has_leaves_the_others():
    waiting = read(table({"id": "ab", "MRSA": ["No", "Yes"]}), hold=["MRSA=?"], last=["MRSA=yes"])
    assert [(case.hold, case.last) for case in waiting] == [(False, False), (False, True)]


def test_an_unused_status_offers_a_hold():
    [warning] = read(table({"id": "ab", "Status": ["Active", "Suspended"]})).warnings
    assert "--hold" in told(warning)
