"""A stored week's rows, put back into the shape that the timeline draws."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Engine

from planner.model.cases import Case
from planner.model.policy import Policy
from planner.model.schedule import HALVES, Half, Place, Schedule, Session, half_days
from planner.simulation.campaign import Campaign, Trajectory
from planner.store.views import read_view
from planner.timetable.build import week_rules
from planner.timetable.week import Week
from planner.week.plan import PlannedSession
from planner.week.planned import following, planned_session

_CASE = ("case_id", "discipline", "duration_minutes", "priority", "entered_on", "due_on")


class Handover(NamedTuple):
    """A half-day that changed hands. None is an empty room."""

    date: dt.date
    room: str
    half: Half
    was: str | None
    now: str | None


@dataclass(frozen=True)
class StoredWeek:
    """`before` is the week before's schedule; for week 1, the theatre's own if it has one."""

    rules: Week
    sessions: list[PlannedSession]
    before: Schedule | None
    cancelled: list[str]
    indicators: dict[str, Any]
    indicators_before: dict[str, Any] | None

    def handovers(self) -> list[Handover]:
        if self.before is None:
            return []
        was, now = (
            {held.place: held.discipline for held in half_days(sessions)}
            for sessions in (self.before, [planned.session for planned in self.sessions])
        )
        return [
            Handover(self.rules.date(day), room, half, was.get(place), now.get(place))
            for day in range(7)
            for room in self.rules.theatre.rooms
            for half in HALVES
            if was.get(place := Place(day, room, half)) != now.get(place)
        ]

    def days(self) -> dict[dt.date, list[PlannedSession]]:
        rooms, days = self.rules.theatre.rooms, defaultdict(list)
        for planned in sorted(self.sessions, key=lambda s: (s.date, rooms.index(s.session.room))):
            days[planned.date].append(planned)
        return days


def rows_of(engine: Engine, view: str, campaign: Campaign, **where: Any) -> list[dict[str, Any]]:
    return read_view(engine, view, {"campaign": campaign.name, **where}, limit=2**31).rows


def stored_week(
    engine: Engine, campaign: Campaign, trajectory: Trajectory, week: int
) -> StoredWeek | None:
    """None if the trajectory has not got that far."""

    def rows(view: str, number: int) -> list[dict[str, Any]]:
        return rows_of(engine, view, campaign, week=number, **trajectory._asdict())

    def schedule(number: int) -> list[Session]:
        return [_session(row, "held_on") for row in rows("master_schedules", number)]

    # A week is stored all at once, so its other rows are there if this one is.
    if not (indicators := rows("weekly_indicators", week)):
        return None
    theatre = campaign.scenarios[trajectory.scenario].applied_to(campaign.theatre)
    rules = week_rules(theatre, campaign.monday(week), Policy("U"))
    bookings, cases = rows("weekly_plans", week), defaultdict(list)
    for row in bookings:
        start = row["start"] and dt.time.fromisoformat(row["start"])
        cases[_session(row, "operated_on")].append(
            (Case(**{key: row[key] for key in _CASE}), start)
        )
    usual = frozenset(rules.sessions) if theatre.rota else theatre.master_schedule()
    return StoredWeek(
        rules,
        [
            planned_session(s, following(rules, s.undated, cases[s.undated]))
            for s in map(rules.open, schedule(week))
        ],
        frozenset(schedule(week - 1)) if week > 1 else usual,
        [row["case_id"] for row in bookings if row["cancelled"]],
        indicators[0],
        next(iter(rows("weekly_indicators", week - 1)), None),
    )


def _session(row: dict[str, Any], date: str) -> Session:
    return Session(row[date].weekday(), row["room"], row["session_kind"], row["discipline"])
