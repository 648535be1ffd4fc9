"""Booking six weeks of Empoli, and changing them."""

import datetime as dt
import tempfile
import time
from pathlib import Path

from planner.booking.edits import Edit, edited
from planner.booking.exports import Export, with_export
from planner.booking.hospital import Hospital
from planner.store.bookings import read_hospital, store_revision
from planner.store.database import open_database
from tests.theatres import MONDAY, empoli_week, on


def booking():
    """From reading the stored hospital to storing the change, on SQLite, with the list base.csv."""
    theatre, cases = empoli_week("base.csv")
    week = dt.timedelta(days=7)
    steps = {
        "Book six weeks": lambda own: with_export(own, Export(cases), 6),
        "Tell two weeks": lambda own: edited(own, Edit(action="tell", until=on(13))),
        "Add an urgent case": lambda own: edited(
            own, Edit(action="add", case_id=["urgent"], discipline="GS", duration=180)
        ),
        "Close a room for a day": lambda own: edited(
            own, Edit(action="close", date=on(8), room="5")
        ),
        "Next week's export": lambda own: with_export(own.on(MONDAY + week), Export(cases), 6),
    }
    with tempfile.TemporaryDirectory() as folder:
        engine = open_database(out=Path(folder), create=True)
        store_revision(engine, Hospital(theatre=theatre, today=MONDAY), "", 0)
        for name, step in steps.items():
            wall, cpu = time.perf_counter(), time.process_time()
            hospital, number, *_ = read_hospital(engine, theatre.name)
            store_revision(engine, step(hospital).after, name, number)
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            yield {"Step": name, "Seconds": f"{wall:.2f}", "CPU seconds": f"{cpu:.2f}"}
        engine.dispose()
