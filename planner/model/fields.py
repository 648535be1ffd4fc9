"""The fields of a waiting list.

A new plain field is an attribute of `Case` and an entry of the same name in `FIELDS`. It is then
read from lists, offered on the web form and carried by simulated arrivals. Its usual headings,
besides its name, go in `data/headings.toml`.
"""

from typing import NamedTuple


class CaseField(NamedTuple):
    """`label` is the field's name on a page. `parser` names a way in which `CaseReader` reads."""

    label: str
    parser: str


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
    "procedure": CaseField("Procedure", "text"),
    "not_before": CaseField("Not before", "date"),
    "must_do": CaseField("Must be done", "yes or no"),
    "pin_date": CaseField("Promised date", "date"),
    "pin_room": CaseField("Promised room", "room"),
    "pin_session": CaseField("Promised session", "session"),
    "spread": CaseField("Spread", "spread"),
}
#: Any one of these says how long a case has waited.
WAITING = ("entered_on", "days_waited", "weeks_waited", "due_on")
DATED = tuple(name for name, field in FIELDS.items() if field.parser.endswith("date"))
