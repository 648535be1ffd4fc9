"""A theatre as the fields of the Set up page, and back. What the page does not show is kept.

The form is a dict. Under each of `TABLES` it has rows, which the page names as `rooms.0.name`.
"""

from collections.abc import Iterator
from typing import Any

from api.web.fields import Fields
from planner.booking.hospital import monday_of
from planner.errors import Fault, InputError
from planner.files.theatre import load_theatre
from planner.model.hours import DAY_MINUTES, clock
from planner.model.schedule import HALVES, KINDS, WEEKDAYS, half_days
from planner.model.theatre import TIMES, Theatre
from planner.wording import quoted

Form = dict[str, Any]

TABLES = ("rooms", "priorities", "disciplines", "surgeons", "wards", "equipment", "procedures")


def form_of(theatre: Theatre) -> Form:
    held = list(half_days(theatre.master_schedule() or ()))
    form: Form = {
        "time_zone": theatre.time_zone,
        "turnover": theatre.turnover_minutes,
        "notice": theatre.notice_weeks,
        "least_notice": theatre.min_notice_days,
        "objective": theatre.objective,
        "most_surgeons": theatre.max_surgeons_per_session,
        "intensive_care": theatre.intensive_care,
        "rooms": [
            {"name": room} | {f"{h.day}-{h.half}": h.discipline for h in held if h.room == room}
            for room in theatre.rooms
        ],
        "priorities": [{"name": n, "days": p.max_wait_days} for n, p in theatre.priorities.items()],
        "disciplines": [
            {"name": code, "full": own.name, "ward": own.ward}
            for code, own in theatre.disciplines.items()
        ],
        "surgeons": [
            {"name": code, "full": own.name, "minutes": own.max_minutes_per_day}
            | _days(own.available)
            for code, own in theatre.surgeons.items()
        ],
        "wards": [
            {"name": name, "beds": str(own.beds).strip("()")} for name, own in theatre.wards.items()
        ],
        "equipment": [
            {"name": name, "units": own.units} for name, own in theatre.equipment.items()
        ],
        "procedures": [
            {"name": name, "minutes": f"{minutes:g}"}
            for name, minutes in theatre.list.procedure_minutes.items()
        ],
    }
    for kind, hours in theatre.sessions.items():
        form[f"{kind}-from"], form[f"{kind}-to"] = (
            f"{hours.start:%H:%M}",
            f"{clock(hours.closes):%H:%M}",
        )
        form[f"{kind}-spare"] = hours.slack_minutes
    return form


def posted_form(fields: Fields) -> Form:
    """A row whose name was cleared is left out."""
    form: Form = {}
    tables: dict[str, dict[str, Form]] = {table: {} for table in TABLES}
    for name, value in ((name, value.strip()) for name, value in fields if isinstance(value, str)):
        table, _, rest = name.partition(".")
        row, _, column = rest.partition(".")
        if table in tables:
            tables[table].setdefault(row, {})[column] = value
        else:
            form[name] = value
    return form | {
        t: [row for row in rows.values() if row.get("name")] for t, rows in tables.items()
    }


def theatre_from(form: Form, base: Theatre, *, confirmed: bool = True) -> Theatre:
    """Raises `InputError`, in the page's words for the mistakes that it allows.

    Unless it is `confirmed`, a drafted value that was left as it was still counts as a guess.
    """
    if faults := list(_faults(form)):
        raise InputError(*faults)
    # An entry of a past week must not stop a room or a surgeon from being removed.
    monday = monday_of(base.today())
    calendar = {k: [e for e in own if (e.until or e.date) >= monday] for k, own in base.calendar}
    data: Form = base.model_dump(exclude={"calendar"}) | {"calendar": calendar}

    def table(key: str, **columns: str) -> dict[str, Any]:
        own = data[key]
        return {
            row["name"]: own.get(row["name"], {}) | {k: row.get(c) for k, c in columns.items()}
            for row in form[key]
        }

    disciplines, surgeons = (
        table("disciplines", ward="ward"),
        table("surgeons", max_minutes_per_day="minutes"),
    )
    wards = {row["name"]: row["beds"].replace(",", " ").split() for row in form["wards"]}
    for row in form["disciplines"]:
        own = disciplines[row["name"]]
        own |= {"name": row.get("full", ""), "ward": own["ward"] if own["ward"] in wards else None}
    for row in form["surgeons"]:
        times = tuple(
            f"{day} {row[str(n)]}".removesuffix(" full-day")
            for n, day in enumerate(WEEKDAYS)
            if str(n) in row
        )
        available = None if times == tuple(WEEKDAYS) else times
        # For an owner, naming every day is not the same as naming none.
        was = base.surgeons.get(row["name"])
        if was and _days(was.available) == _days(times):
            available = was.available
        surgeons[row["name"]] |= {"name": row.get("full", ""), "available": available}
    used = {d for d in range(7) for row in form["rooms"] for h in HALVES if f"{d}-{h}" in row}
    days = sorted(used.union(base.day_numbers))
    sessions = {kind: _hours(form, kind) for kind in KINDS if f"{kind}-from" in form}
    schedule = {
        row["name"]: [_cell(row, d, "full-day" in sessions) for d in days] for row in form["rooms"]
    }
    minutes = {row["name"]: row["minutes"] for row in form["procedures"]}
    guessed = base.list.guessed.model_dump(include={"procedure_minutes"} if confirmed else None)
    return load_theatre(
        data
        | {
            "time_zone": form.get("time_zone"),
            "turnover_minutes": form.get("turnover", 0),
            "notice_weeks": form.get("notice", 0),
            "min_notice_days": form.get("least_notice", 0),
            "objective": form.get("objective", base.objective),
            "max_surgeons_per_session": form.get("most_surgeons") if surgeons else None,
            "intensive_care": form.get("intensive_care")
            if form.get("intensive_care") in wards
            else None,
            "days": [WEEKDAYS[day] for day in days],
            "rooms": list(schedule),
            "schedule": schedule if used else None,
            "unstaffed": {room: own for room, own in base.unstaffed.items() if room in schedule},
            "sessions": sessions,
            "priorities": table("priorities", max_wait_days="days"),
            "disciplines": disciplines,
            "surgeons": surgeons,
            "wards": {
                name: {"beds": beds if beds[1:] else beds[0]} for name, beds in wards.items()
            },
            "equipment": table("equipment", units="units"),
            "list": data["list"] | {"procedure_minutes": minutes, "guessed": guessed},
        }
    )


def _days(available: tuple[str, ...] | None) -> dict[str, str]:
    """By the day's number, the part of it in which a surgeon operates."""
    days: dict[str, str] = {}
    for day, kind in map(TIMES.__getitem__, WEEKDAYS if available is None else available):
        days[str(day)] = kind if days.get(str(day), kind) == kind else "full-day"
    return days


def _minutes(time: str) -> int:
    hour, minute = time.split(":")[:2]
    return 60 * int(hour) + int(minute)


def _hours(form: Form, kind: str) -> dict[str, Any]:
    start, end = form[f"{kind}-from"], form[f"{kind}-to"]
    minutes = (_minutes(end) - _minutes(start)) % DAY_MINUTES or DAY_MINUTES
    return {"start": start, "minutes": minutes, "slack_minutes": form.get(f"{kind}-spare", 0)}


def _cell(row: Form, day: int, full_days: bool) -> str:
    morning, afternoon = (row.get(f"{day}-{half}", "-") for half in HALVES)
    return (
        str(morning)
        if morning == afternoon and (full_days or morning == "-")
        else f"{morning}/{afternoon}"
    )


def _faults(form: Form) -> Iterator[Fault]:
    for key, what in zip(TABLES, ("room", "class", "specialty"), strict=False):
        if not form[key]:
            yield Fault(f"There is no {what}", "Name at least one")
    for key in TABLES:
        names = [row["name"] for row in form[key]]
        for name in sorted({name for name in names if names.count(name) > 1}):
            yield Fault(f"{quoted(name)} is named twice", "Remove one")
        for name in (name for name in names if not name.isprintable()):
            yield Fault(f"{quoted(name)} holds a control character", "Retype it")
    for key, column in (
        ("priorities", "days"),
        ("wards", "beds"),
        ("equipment", "units"),
        ("procedures", "minutes"),
    ):
        for row in (row for row in form[key] if not row.get(column, "").strip(" ,")):
            yield Fault(f"{quoted(row['name'])} has no number of {column}", "Give one")
    times = {}
    for kind in (kind for kind in KINDS if f"{kind}-from" in form or f"{kind}-to" in form):
        try:
            times[kind] = _minutes(form[f"{kind}-from"]), _hours(form, kind)["minutes"]
        except (KeyError, ValueError):
            yield Fault(f"The {kind} session needs a start and an end", "Give both, or neither")
    if times.keys() >= {*HALVES} and sum(times["morning"]) > times["afternoon"][0]:
        yield Fault("The morning ends after the afternoon starts", "Change one of the two")
    codes = {row["name"] for row in form["disciplines"]}
    unknown, untimed = set[str](), set[str]()
    for row, day in ((row, day) for row in form["rooms"] for day in range(7)):
        held = {half: row[f"{day}-{half}"] for half in HALVES if f"{day}-{half}" in row}
        unknown |= {*held.values()} - codes
        if not (len(held) == 2 and len({*held.values()}) == 1 and "full-day" in times):
            untimed |= held.keys() - times.keys()
    for code in sorted(unknown):
        yield Fault(f"The timetable has {quoted(code)}, which is not a specialty", "Choose another")
    for half in sorted(untimed):
        yield Fault(f"The timetable has a {half} session, which has no hours", "Give its hours")
