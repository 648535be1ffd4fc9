import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from planner.errors import InputError
from planner.store import bookings
from planner.store.database import open_database
from planner.store.engine import execute
from planner.store.reading import select_rows
from planner.store.schema import revisions
from tests.booking.clinic import after, hospital_with, queue, sample_hospital
from tests.store.keep_format import FORMATS

TABLES = ("hospitals", "hospital_revisions", "appointments")


def view(engine):
    with select_rows(engine, "SELECT * FROM booked_cases ORDER BY case_id") as (names, rows):
        return [dict(zip(names, row, strict=True)) for row in rows]


def test_the_view_has_the_latest_revision_and_undoing_brings_back_each_earlier_one(engine):
    first = hospital_with(queue(2), schedule={"1": ["X/-", "-"]})
    told = after(first, "tell", "x0")
    for base, hospital in enumerate([first, told, after(told, "cancel", "x1")]):
        bookings.store_revision(engine, hospital, f"change {base}", base)
    (row,) = view(engine)
    assert " ".join(row) == (
        "hospital revision operated_on room session_kind discipline start case_id "
        "duration_minutes priority due_on surgeon state"
    )
    said = "Theatre 3 2027-01-11 1 morning X 08:00 x0 120.0 C 2026-09-23 None told"
    assert " ".join(map(str, row.values())) == said
    assert bookings.undo(engine, "Theatre", 3)[:3] == (told, 4, "change 1")
    assert bookings.undo(engine, "Theatre", 4).hospital == first
    assert [(row["revision"], row["state"]) for row in view(engine)] == [(5, "proposed")] * 2
    with pytest.raises(InputError, match="no earlier revision"):
        bookings.undo(engine, "Theatre", 5)


def test_of_changes_made_at_once_on_one_revision_only_one_is_stored(engine):
    first = hospital_with(queue(4))
    bookings.store_revision(engine, first, "first", 0)

    def tell(case_id):
        try:
            return bookings.store_revision(
                engine, after(first, "tell", case_id), case_id, 1
            ).summary
        except bookings.StaleRevisionError:
            return None

    with ThreadPoolExecutor(4) as pool:
        (winner,) = filter(None, pool.map(tell, first.cases))
    assert [row["case_id"] for row in view(engine) if row["state"] == "told"] == [winner]
    with pytest.raises(bookings.StaleRevisionError):
        bookings.undo(engine, "Theatre", 1)


def test_a_change_that_fails_halfway_leaves_nothing(engine, monkeypatch):
    first = hospital_with(queue(2))
    bookings.store_revision(engine, first, "first", 0)
    monkeypatch.setattr(bookings, "booked_rows", lambda hospital: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bookings.store_revision(engine, after(first, "cancel", "x0"), "second", 1)
    assert bookings.read_hospital(engine, "Theatre")[:2] == (first, 1)


def test_old_revisions_go_and_a_deleted_hospital_leaves_no_row(engine, monkeypatch):
    monkeypatch.setattr(bookings, "KEPT_REVISIONS", 2)
    for base in range(4):
        bookings.store_revision(engine, sample_hospital(), "again", base)
    assert len(execute(engine, "SELECT 1 FROM hospital_revisions")) == 2
    bookings.delete_hospital(engine, "Theatre")
    assert [execute(engine, f"SELECT * FROM {table}") for table in TABLES] == [[], [], []]
    with pytest.raises(bookings.UnknownHospitalError):
        bookings.read_hospital(engine, "Theatre")


@pytest.mark.parametrize("revision", revisions())
def test_a_database_of_every_schema_takes_bookings_and_keeps_those_it_has(tmp_path, revision):
    shutil.copy(FORMATS / f"{revision}.db", tmp_path / "theatre.db")
    engine = open_database(out=tmp_path)
    if revision < "0003":
        bookings.store_revision(engine, sample_hospital(), "A sample", 0)
    hospital = bookings.read_hospital(engine, "Theatre").hospital
    assert {row["state"] for row in view(engine)} == {"proposed", "told", "done"}
    assert (hospital.cancelled, hospital.added) == ({"x1"}, {"urgent"})
    assert "x2" in hospital.to_phone.keys() & hospital.postponed.keys()
    assert hospital.calendar_edits.closed[0].note == "Repairs"
    engine.dispose()
