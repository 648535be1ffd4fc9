"""Exports whose ids are patients' numbers, where a patient may wait for several operations."""

import pytest

from planner.files.base.source import Upload
from planner.model.list_format import ListOptions
from planner.week.options import BookOptions
from planner.workflows.book import book_list
from tests.booking.clinic import after, hospital_with
from tests.theatres import on

HIP, KNEE = "7,X,Hip,120,C,2026-01-05,Ann", "7,X,Knee,120,C,2026-02-02,Ann"
OTHER = "8,X,Hip,120,C,2026-03-02,Bob"


def uploaded(hospital, *rows, day=0, **how):
    text = "\n".join(["Hospital No,Specialty,Procedure,Minutes,Priority,Date added,Name", *rows])
    asked = BookOptions(week=on(day), weeks=2, keep=("Name",))
    file = Upload("list.csv", text.encode())
    return book_list(hospital, hospital.theatre, file, ListOptions(**how), asked)


@pytest.fixture(scope="module")
def told():
    return after(uploaded(hospital_with([]), HIP, KNEE, OTHER)[0].after, "tell", until=on(6))


def test_a_second_operation_keeps_its_own_id_and_date_when_the_first_leaves(told):
    changed, waiting = uploaded(told, KNEE, OTHER)
    assert (changed.new, changed.gone) == ((), ("7",))
    assert changed.after.appointments["7-2"] == told.appointments["7-2"]
    assert waiting.kept["7-2"] == {"Name": "Ann"}


def test_a_second_operation_is_not_taken_for_the_first_which_is_done(told):
    changed, _ = uploaded(after(told, "postpone", "7-2"), KNEE, day=7)
    assert (changed.after.state("7"), changed.after.state("7-2")) == ("done", "proposed")
    assert changed.after.lagging == []


def test_another_operation_takes_no_told_date_and_a_corrected_one_keeps_it(told):
    rows = "7,X,Hand,120,C,2025-12-01,Ann", KNEE.replace("Knee", "Left knee"), OTHER
    changed, _ = uploaded(told, *rows)
    assert (changed.new, changed.gone) == (("7-3",), ("7",))
    assert (changed.after.state("7-3"), changed.after.state("7-2")) == ("proposed", "told")


@pytest.mark.parametrize("faulty", [0, 1])
def test_a_faulty_row_changes_none_of_the_patients_cases_and_is_named(told, faulty):
    rows = [row.replace("120", "?") if at == faulty else row for at, row in enumerate([HIP, KNEE])]
    hospital = uploaded(told, *rows, OTHER, skip_invalid=True)[0].after
    assert (hospital.cases, hospital.appointments) == (told.cases, told.appointments)
    assert hospital.assumptions[-1].endswith(f"left out: {faulty + 2}.")


def test_two_operations_of_one_patient_never_share_a_day():
    changed, _ = uploaded(hospital_with([]), HIP, KNEE)
    one_day = after(changed.after, "close", date=on(1), until=on(13))
    assert len({booked.session.on for booked in one_day.appointments.values()}) == len(
        one_day.appointments
    )
    assert sum(booked.session.on == on(0) for booked in one_day.appointments.values()) == 1
