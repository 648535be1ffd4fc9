"""The week as a timeline, a strip for each room on each day. Pages embed it with its styles."""

import datetime as dt
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from markupsafe import Markup

from planner.files.plans import view as plan_view
from planner.files.plans.resource_view import remarks
from planner.model.hours import clock
from planner.model.schedule import HALVES, HALVES_OF, Half, Place, Schedule, Session, half_days
from planner.timetable.week import Week
from planner.week.plan import PlannedSession
from planner.wording import long_date, room_name, short_date


class Strip(NamedTuple):
    """One room on one day. `change` says who held it before, if that differs."""

    room: str
    sessions: list[PlannedSession]
    vacancy: str
    change: str


class Links(NamedTuple):
    """The address for a case's id, and one that ends where a session's `key` goes."""

    case: Callable[[str], str]
    session: str
    key: Callable[[tuple[dt.date, str, str, str]], str]


def timeline(
    week: Week,
    sessions: Sequence[PlannedSession],
    *,
    before: Schedule | None = None,
    marks: Mapping[str, str] | None = None,
    risks: Mapping[Session, float] | None = None,
    kept: Mapping[Session, tuple[int, int, str]] | None = None,
    dated: bool = True,
    links: Links | None = None,
) -> Markup:
    """HTML that needs `timeline_css`.

    Rooms held differently in the schedule `before` are marked, and so are the cases in `marks`,
    which gives a word for each by its id. `kept` has the time for urgent cases: the minute of its
    session at which it starts, its minutes, and its words.
    """
    hours = [planned.hours for planned in sessions] or list(week.theatre.sessions.values())
    first, last = min(h.opens for h in hours) // 60, math.ceil(max(h.closes for h in hours) / 60)
    placed: dict[tuple[int, str], list[PlannedSession]] = {}
    for planned in sorted(sessions, key=lambda planned: planned.hours.opens):
        placed.setdefault(planned.session.room_day, []).append(planned)
    were = {held.place: held.discipline for held in half_days(before or ())}
    now = {held.place: held.discipline for held in half_days(s.session for s in sessions)}

    def strip(day: int, room: str) -> Strip:
        own = placed.get((day, room), [])
        was, held = ([by.get(Place(day, room, half)) for half in HALVES] for by in (were, now))
        lost = [old or "empty" for old, new in zip(was, held, strict=True) if old != new]
        change = "" if before is None else " / ".join(dict.fromkeys(lost))
        reasons = dict.fromkeys(filter(None, (vacancy(week, day, room, half) for half in HALVES)))
        return Strip(room, own, ", ".join(reasons), change)

    days = {
        week.date(day): [
            strip(day, room)
            for room in week.theatre.rooms
            if day in week.theatre.day_numbers or (day, room) in placed
        ]
        for day in sorted({*shown_days(week), *(day for day, _ in placed)})
    }
    return Markup(
        templates()
        .get_template("timeline.html")
        .render(
            theatre=week.theatre,
            opened=week.open,
            days=days,
            used={planned.session.discipline for planned in sessions},
            colours=plan_view.colours(week.theatre),
            opens=60 * first,
            span=60 * (last - first),
            ticks=[clock(60 * hour) for hour in range(first, last)],
            marks=marks or {},
            risks=risks or {},
            kept=kept or {},
            dated=dated,
            links=links,
            today=week.today,
        )
    )


def timeline_css() -> Markup:
    return Markup((files("planner.files.plans") / "templates/timeline.css").read_text("utf-8"))


def shown_days(week: Week) -> list[int]:
    return sorted({*week.theatre.day_numbers, *(extra.day for extra in week.granted)})


def vacancy(week: Week, day: int, room: str, half: Half) -> str:
    """Why the calendar closes this half-day, or "" if it does not."""
    date: dt.date = week.date(day)
    for closure in week.theatre.calendar.closed:
        if (
            closure.covers(date)
            and half in HALVES_OF[closure.kind]
            and room in (closure.rooms or [room])
        ):
            return f"Closed: {closure.note}" if closure.note else "Closed"
    return ""


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("planner.files.plans"),
        autoescape=select_autoescape(),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    wording = plan_view.days_late, plan_view.hours_of, plan_view.percent, plan_view.ownership
    for function in (*wording, remarks, long_date, short_date, room_name):
        environment.filters[function.__name__] = function
    environment.filters["with_fields"] = str  # Only the server has fields to link to.
    return environment
