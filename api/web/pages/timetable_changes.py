"""What a change does to a theatre's sessions, in the sentences of a preview."""

from collections.abc import Iterator

from planner.model.calendar import ExtraSession
from planner.model.rota import RotaSession
from planner.model.schedule import WEEKDAYS, half_days
from planner.model.theatre import Theatre
from planner.wording import long_date, room_name, short_date, some


def timetable_changes(before: Theatre, after: Theatre) -> Iterator[str]:
    was, now = (
        {held.place: held.discipline for held in half_days(theatre.master_schedule() or ())}
        for theatre in (before, after)
    )
    for place in sorted(was | now, key=lambda p: (p.day, p.kind != "morning", p.room)):
        if was.get(place) != now.get(place):
            where = f"{room_name(place.room)}, every {WEEKDAYS[place.day]} {place.kind}"
            yield f"{where}: {now.get(place, 'empty')} in place of {was.get(place, 'nobody')}."
    for verb, theatre, other in (("Added", after, before), ("Removed", before, after)):
        for extra in theatre.calendar.extra:
            if extra not in other.calendar.extra:
                last = f" to {short_date(extra.until)}" if extra.until else ""
                yield f"{verb}: {_session(theatre, extra)}, on {short_date(extra.date)}{last}."
        for entry in theatre.rota:
            if entry not in other.rota:
                yield f"{verb}: {_session(theatre, entry)}, {_recurring(entry)}."


def _session(theatre: Theatre, session: ExtraSession | RotaSession) -> str:
    owner = f" ({theatre.surgeon_name(session.surgeon)})" if session.surgeon else ""
    return f"{session.discipline}{owner} in {room_name(session.room)}, {session.kind}"


def _recurring(entry: RotaSession) -> str:
    said = f"every {entry.day}"
    if entry.weeks_of_month:
        said = f"on {entry.day} in week {some(entry.weeks_of_month)} of the month"
    elif entry.every_weeks > 1:
        said = f"on {entry.day} every {entry.every_weeks} weeks"
    said += f" from {long_date(entry.since)}" if entry.since else ""
    return said + (f" until {long_date(entry.until)}" if entry.until else "")
