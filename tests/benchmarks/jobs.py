"""Work that this code and the last release can both do, each in a process of its own.

It is run as a script, with either on the path, and prints each result as a line of JSON.
"""

import datetime as dt
import gc
import json
import resource
import sys
import tempfile
import time
from pathlib import Path

from large import MONDAY, large_hospital

import planner
from planner.booking.edits import Edit, edited
from planner.booking.exports import Export, with_export
from planner.booking.hospital import Hospital
from planner.simulation.campaign import Campaign
from planner.store.bookings import read_hospital, store_revision
from planner.store.database import open_database

WEEKS, DAY = Path(__file__).parents[1] / "weeks" / "resources", dt.timedelta(days=1)


def resource_week(name):
    theatre = planner.load_theatre(WEEKS / f"{name}.toml")
    return theatre, planner.load_list(WEEKS / f"{name}.csv", theatre).cases


def _planned(theatre, cases, **options):
    plan = planner.plan_week(theatre, cases, MONDAY, **options)
    return {"value": plan.value, "bound": plan.bound, "seconds": plan.seconds}


def week(name, options):
    yield _planned(*resource_week(name), **options)


def large_week(rooms, size, options):
    yield _planned(*large_hospital(rooms, size)[:2], **options)


def year(name):
    theatre, cases = resource_week(name)
    usual = {"name": "year", "list_date": MONDAY - 7 * DAY, "arrivals": [140, 240]}
    campaign = Campaign(theatre=theatre, cases=cases, policies=["F_E"], **usual)
    began = time.process_time()
    weeks = planner.simulate(campaign).weekly_indicators
    cases, late = (int(weeks[column].sum()) for column in ("cases", "late_cases"))
    yield {"seconds": time.process_time() - began, "cases": cases, "late": late}


def booking(rooms, size):
    """Each step runs from reading the stored hospital to storing the change, on SQLite."""
    theatre, cases, new = large_hospital(rooms, size)

    def next_export(hospital):
        later = hospital.on(MONDAY + 7 * DAY)
        listed = [case for case in cases if later.state(case.case_id) != "done"]
        return with_export(later, Export([*listed, *new]), 6)

    urgent = {"discipline": cases[0].discipline, "surgeon": cases[0].surgeon, "nights": 2}
    steps = {
        "First six weeks": lambda hospital: with_export(hospital, Export(cases), 6),
        "Tell two weeks": Edit(action="tell", until=MONDAY + 13 * DAY),
        "Next week's export": next_export,
        "Add an urgent case": Edit(action="add", case_id=["urgent"], duration=90, **urgent),
        "Close a room for a day": Edit(action="close", date=MONDAY + 8 * DAY, room="T1"),
    }
    with tempfile.TemporaryDirectory() as folder:
        engine = open_database(out=Path(folder), create=True)
        store_revision(engine, Hospital(theatre=theatre, today=MONDAY), "", 0)
        for name, step in steps.items():
            began = time.process_time()
            hospital, number, *_ = read_hospital(engine, theatre.name)
            changed = step(hospital) if callable(step) else edited(hospital, step)
            store_revision(engine, changed.after, name, number)
            yield {"step": name, "seconds": time.process_time() - began}
        engine.dispose()


if __name__ == "__main__":
    gc.set_threshold(50_000, 100)  # As the command does.
    for result in globals()[sys.argv[1]](*json.loads(sys.argv[2])):
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(json.dumps(result | {"megabytes": megabytes}), flush=True)
