"""GS has room 1 on Monday and Thursday mornings, and each of them takes two of its cases."""

import datetime as dt

from planner.booking.edits import Edit, edited
from planner.booking.exports import Export, with_export
from planner.booking.hospital import Hospital
from planner.files.base.source import Upload
from planner.files.campaign import _campaign, _Joining, campaign_of_hospital
from planner.files.theatre import load_theatre
from planner.model.cases import Case
from planner.validation import Document
from planner.workflows.advice.proposing import propose

FRIDAY, MONDAY, CLEAR_BY = dt.date(2027, 1, 8), dt.date(2027, 1, 11), dt.date(2027, 2, 1)
THEATRE = """
name = "T"
rooms = ["1", "2"]
priorities = "nhs"
objective = "urgent-first"
sessions.morning = { start = "08:00", minutes = 240 }
disciplines = { GS = {}, EYE = {} }
schedule = { 1 = ["GS/-", "-", "-", "GS/-", "-"], 2 = ["-", "EYE/-", "-", "-", "-"] }
"""


def theatre(text=THEATRE, **changes):
    return load_theatre(load_theatre(Upload("t.toml", text.encode())).model_dump() | changes)


def not_due(count, code="GS", **more):
    entered, due = dt.date(2027, 1, 4), dt.date(2028, 1, 3)
    return [Case(f"N{code}{n}", code, 120, "P4", entered, due, **more) for n in range(count)]


def late(count, prefix="L", **more):
    entered, due = dt.date(2026, 9, 1), dt.date(2026, 11, 30)
    return [Case(f"{prefix}{n}", "GS", 120, "P3", entered, due, **more) for n in range(count)]


def exported(hospital, cases, weeks=3, now=FRIDAY):
    return with_export(hospital, Export(cases), weeks, now=now).after


def booked(cases, weeks=3, **changes):
    return exported(Hospital(theatre=theatre(**changes), today=MONDAY), cases, weeks)


def told(hospital, weeks):
    until = hospital.today + dt.timedelta(weeks=weeks, days=-1)
    return edited(hospital, Edit(action="tell", until=until)).after


def proposed(hospital, arrivals, name="T", **asked):
    """The test of the advice, cut down to two years that end soon after the date."""
    campaign = campaign_of_hospital(hospital, name=name, arrivals=arrivals, weeks=13)
    test = propose(campaign, **{"changes": 0} | asked)
    return test.model_copy(update={"replications": 2, "weeks": 8})


def campaign_of(theatre, cases, **keys):
    """As `load_campaign` would give it from files."""
    return _campaign(Document(None, {}), theatre, cases, keys, [], _Joining())
