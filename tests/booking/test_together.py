"""As many urgent patients are on time as an exact model can manage, which shares no code with us.

THEATRE_TEST_EXAMPLES=500 makes a long run of it, and THEATRE_TEST_ROOMS=6 a hard one.
"""

import os
import random
from collections import defaultdict
from dataclasses import replace

import pyscipopt
import pytest

from planner.booking.exports import Export, with_export
from planner.booking.hospital import Hospital
from tests.theatres import MONDAY, case, on, theatre

HOSPITALS = int(os.environ.get("THEATRE_TEST_EXAMPLES", 12))
ROOMS = int(os.environ.get("THEATRE_TEST_ROOMS", 2))
DAYS, WEEKS, HOURS = ["Mon", "Tue", "Wed", "Thu", "Fri"], 3, 7


def tight_hospital(seed):
    """Urgent cases have windows of a few days, and routine ones long stays and long waits."""
    chance, rooms = random.Random(seed), [str(number) for number in range(ROOMS)]
    surgeons = {
        f"s{number}": {
            "available": sorted(chance.sample(DAYS, 4), key=DAYS.index),
            "max_minutes_per_day": chance.choice([240, 360, 420]),
        }
        for number in range(ROOMS + 1)
    }
    settings = theatre(
        days=DAYS,
        rooms=rooms,
        schedule={room: ["X"] * 5 for room in rooms},
        surgeons=surgeons,
        wards={"W": {"beds": chance.randint(2 * ROOMS, 3 * ROOMS)}},
        objective=chance.choice(["f1", "f2", "urgent-first"]),
        notice_weeks=chance.choice([0, 2]),
    )
    cases = []
    for number in range(chance.randint(9 * ROOMS, 16 * ROOMS)):
        ready, surgeon = chance.randrange(15), chance.choice(sorted(surgeons))
        needs = {"surgeon": surgeon, "nights": chance.randint(0, 5), "not_before": on(ready)}
        urgent = case(f"xu{number}", chance.randint(1, 4), 5, "A", **needs)
        cases.append(replace(urgent, due_on=on(ready + chance.randint(3, 7))))
        cases.append(case(f"xr{number}", 2, 300, surgeon=surgeon, nights=chance.randint(0, 14)))
    return settings, cases


def most_on_time(settings, urgent):
    model, loads, rooms = pyscipopt.Model(), defaultdict(list), defaultdict(dict)
    model.hideOutput()
    for patient in urgent:
        surgeon, hours = settings.surgeons[patient.surgeon], patient.duration_minutes // 60
        for day in range((patient.ready_on - MONDAY).days, (patient.due_on - MONDAY).days + 1):
            if day >= 7 * WEEKS or day % 7 > 4 or DAYS[day % 7] not in surgeon.available:
                continue
            for room in settings.rooms:
                books, there = model.addVar(vtype="B", obj=1), rooms[patient.surgeon, day]
                if room not in there:
                    there[room] = model.addVar(vtype="B")
                model.addCons(books <= there[room])
                loads[1, patient.case_id].append(books)
                loads[HOURS, room, day].append(hours * books)
                loads[surgeon.max_minutes_per_day, patient.surgeon, day].append(60 * hours * books)
                for night in range(day, day + patient.nights):
                    loads[settings.wards["W"].beds_on(0), night].append(books)
    for (most, *_), terms in loads.items():
        model.addCons(pyscipopt.quicksum(terms) <= most)
    for there in rooms.values():
        model.addCons(pyscipopt.quicksum(there.values()) <= 1)
    model.setMaximize()
    model.optimize()
    assert model.getStatus() == "optimal"
    return round(model.getObjVal())


@pytest.mark.parametrize("seed", range(HOSPITALS))
def test_as_many_urgent_patients_are_on_time_as_can_be(seed):
    settings, cases = tight_hospital(seed)
    booked = with_export(Hospital(theatre=settings, today=MONDAY), Export(cases), WEEKS).after
    urgent = [patient for patient in cases if patient.priority == "A"]
    days = {case_id: place.session.on for case_id, place in booked.appointments.items()}
    on_time = [c for c in urgent if c.case_id in days and c.ready_on <= days[c.case_id] <= c.due_on]
    assert len(on_time) == most_on_time(settings, urgent)
    assert any(case_id.startswith("xr") for case_id in days)
