"""The fields of a waiting list.

A new plain field is an attribute of `Case` and an entry of the same name in `FIELDS`. It is then
read from lists, offered on the web form and carried by simulated arrivals. Its usual headings,
besides its name, go in `data/headings.toml`.
"""

from typing import NamedTuple


class CaseField(NamedTuple):
    """`label` is the field's name on a page. `parser` names a way in which `CaseReader` reads.

    A field with a `table` is read only for a theatre that has that table.
    """

    label: str
    parser: str
    table: str = ""


#: The first five are those that a list usually needs.
FIELDS = {
    "case_id": CaseField("Case id", "id"),
    "discipline": CaseField("Discipline", "discipline"),
    "duration": CaseField("Duration", "minutes"),
    "priority": CaseField("Priority class", "class"),
    "entered_on": CaseField("Entry date", "recent date"),
    "days_waited": CaseField("Days waited", "days ago"),
    "weeks_waited": CaseField("Weeks waited", "weeks ago"),
    "due_on": CaseField("Due date", "recent date"),
    "patient_id": CaseField("Patient's number", "id"),
    "procedure": CaseField("Procedure", "text"),
    "not_before": CaseField("Not before", "date"),
    "unavailable_from": CaseField("Away from", "date"),
    "unavailable_until": CaseField("Away until", "date"),
    "must_do": CaseField("Must be done", "yes or no"),
    "pin_date": CaseField("Promised date", "date"),
    "pin_room": CaseField("Promised room", "room"),
    "pin_session": CaseField("Promised session", "session"),
    "spread": CaseField("Spread", "spread"),
    "surgeon": CaseField("Surgeon", "surgeon", "surgeons"),
    "second_surgeon": CaseField("Second surgeon", "surgeon", "surgeons"),
    "equipment": CaseField("Equipment", "equipment", "equipment"),
    "ward": CaseField("Ward", "ward", "wards"),
    "nights": CaseField("Nights in hospital", "nights", "wards"),
    "nights_before": CaseField("Nights before", "nights", "wards"),
    "icu_nights": CaseField("Nights in intensive care", "nights", "wards"),
    "day_case": CaseField("Day case", "day case", "wards"),
    "removed_on": CaseField("Removal date", "date"),
    "operated_on": CaseField("Date of the operation", "date"),
    "actual_duration": CaseField("Actual duration", "minutes"),
    "start": CaseField("Start time", "time"),
    "end": CaseField("End time", "time"),
    "room": CaseField("Room, for a draft", "text"),
}
#: Any one of these says how long a case has waited.
WAITING = ("entered_on", "days_waited", "weeks_waited", "due_on")
#: Any one of these sets says how long it takes.
TIMED = ({"duration"}, {"actual_duration"}, {"start", "end"})
#: What a log of past cases has, and a list of those waiting seldom does.
LOGGED = ("operated_on", "actual_duration", "start", "end", "room")
DATED = tuple(name for name, field in FIELDS.items() if field.parser.endswith("date"))
