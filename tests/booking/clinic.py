"""A hospital small enough to work out by hand: one room, and four hours on Monday and Tuesday."""

from planner.booking.edits import Edit, edited
from planner.booking.exports import Export, with_export
from planner.booking.hospital import Hospital
from tests.theatres import MONDAY, case, on, theatre


def hospital_with(cases, weeks=2, **settings):
    usual = {"days": ["Mon", "Tue"], "schedule": {"1": ["X/-", "X/-"]}}
    empty = Hospital(theatre=theatre(**usual | settings), today=MONDAY)
    return with_export(empty, Export(cases), weeks).after


def queue(count, hours=2, **more):
    """x0 has waited longest, and all are overdue."""
    return [case(f"x{number}", hours, 200 - number, **more) for number in range(count)]


def after(hospital, action, *case_ids, now=None, **fields):
    return edited(hospital, Edit(action=action, case_id=case_ids, **fields), now).after


def times(hospital):
    """By id, the day from the first Monday and the hour."""
    booked = hospital.appointments.items()
    return {i: ((own.session.on - MONDAY).days, own.start.hour) for i, own in booked}


def sample_hospital():
    """It has something of everything that is stored."""
    hospital = after(hospital_with(queue(9)), "tell", until=on(7))
    hospital = after(after(hospital, "cancel", "x1"), "close", date=on(7), note="Repairs")
    hospital = after(hospital, "add", "urgent", discipline="X", duration=60)
    return after(hospital, "postpone", "x2").on(on(1))
