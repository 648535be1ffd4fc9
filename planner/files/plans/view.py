"""A plan with what every output says about it, so that table, page and workbook agree."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import cycle, groupby
from typing import Any

from planner.model.cases import Case
from planner.model.hours import clock
from planner.model.schedule import Schedule, Session
from planner.model.theatre import Theatre
from planner.risk.limit import overrun_risk
from planner.week.plan import LeftWaiting, Plan, PlannedSession, Reason
from planner.week.replanning import Booked, Change, changes

REASONS: dict[Reason, str] = {
    "too long": "longer than any session that its discipline has",
    "no session": "its discipline has no session this week",
    "not ready": "not ready in time, or pinned to a later week",
    "outscored": "other cases gain more from the time",
}
CHANGES = {
    "added": "added",
    "moved": "moved",
    "postponed": "back on the waiting list",
    "removed": "no longer on the list",
}
_STATUSES = {
    "optimal": "proven optimal",
    "time-limit": "the best found in the time allowed",
    "heuristic": "found by heuristic",
}
# Paul Tol's light scheme, which colour-blind readers can tell apart and which bears black text.
_COLOURS = (
    "77AADD",
    "EE8866",
    "EEDD88",
    "44BB99",
    "FFAABB",
    "99DDFF",
    "BBCC33",
    "AAAA00",
    "DDDDDD",
)


@dataclass(frozen=True)
class PlanView:
    """`kept` holds the list's other columns by case id. `earlier` is the plan being replaced."""

    plan: Plan
    kept: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    earlier: Booked | None = None

    @property
    def theatre(self) -> Theatre:
        return self.plan.rules.theatre

    @property
    def reference(self) -> Schedule | None:
        """What the plan started from, and is checked against: in a replan, the earlier sessions."""
        return self.plan.rules.standing if self.earlier is None else self.plan.rules.reference

    @cached_property
    def options(self) -> dict[str, Any]:
        """In JSON's types. The policy and the objective are left out: they stand on their own."""
        options = self.plan.options.model_dump(mode="json", exclude={"policy", "objective"})
        return {key: value for key, value in options.items() if value not in (None, math.inf)}

    @cached_property
    def options_cell(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.options.items())

    @property
    def title(self) -> str:
        return f"{self.theatre.name}: week of {long_date(self.plan.week)}"

    @property
    def quality(self) -> str:
        plan = self.plan
        bound = "" if plan.bound in (None, plan.value) else f", and none is over {plan.bound:,}"
        return (
            f"Policy {plan.policy}, objective {plan.objective}: "
            f"value {plan.value:,}, {_STATUSES[plan.status]}{bound}."
        )

    @cached_property
    def figures(self) -> dict[str, str]:
        """The week in a few numbers, each under its label."""
        sessions = self.plan.sessions
        booked = [days_late(case, s.date) for s in sessions for case in s.cases]
        capacity = sum(s.capacity for s in sessions)
        figures = {
            "cases booked": f"{len(booked):,}",
            "of them past their due date": f"{sum(map(bool, booked)):,}",
            "of session time filled": f"{sum(s.used for s in sessions) / (capacity or 1):.1%}",
            "left waiting": f"{len(self.waiting):,}",
            "of them overdue by Sunday": f"{sum(left.overdue for left in self.waiting):,}",
        }
        if self.plan.rules.reference is not None:
            changed = self.plan.distance
            figures[f"half-day{'' if changed == 1 else 's'} changed"] = str(changed)
        return figures

    @cached_property
    def waiting(self) -> list[LeftWaiting]:
        return list(self.plan.left_waiting())

    @cached_property
    def of_concern(self) -> list[LeftWaiting]:
        """Those who are overdue, and those whom no session can take."""
        return [left for left in self.waiting if left.overdue or left.reason == "too long"]

    @cached_property
    def changes(self) -> list[Change]:
        return [] if self.earlier is None else changes(self.earlier, self.plan)

    @cached_property
    def risks(self) -> dict[Session, float]:
        """Each session's chance of overrun. Empty where durations are taken as certain."""
        sessions = self.plan.sessions
        if not any(self.theatre.spread(case) for s in sessions for case in s.cases):
            return {}
        return {s.session: overrun_risk(self.theatre, s) for s in sessions}

    @cached_property
    def days(self) -> dict[dt.date, list[PlannedSession]]:
        """Each day's sessions, room by room."""
        rooms = {room: at for at, room in enumerate(self.theatre.rooms)}
        ordered = sorted(
            self.plan.sessions, key=lambda s: (s.date, rooms[s.session.room], s.hours.opens)
        )
        return {date: list(own) for date, own in groupby(ordered, key=lambda s: s.date)}

    @property
    def kept_columns(self) -> list[str]:
        return list(next(iter(self.kept.values()), ()))

    def kept_cells(self, case: Case) -> list[str]:
        return list(self.kept.get(case.case_id, {}).values())

    @cached_property
    def has_procedures(self) -> bool:
        booked = (case for planned in self.plan.sessions for case in planned.cases)
        return any(case.procedure for case in (*booked, *self.plan.waiting))

    def by_discipline(self) -> dict[str, tuple[int, int, int, int]]:
        """Each discipline's sessions, and its cases booked, left waiting and overdue."""
        sessions = Counter(s.session.discipline for s in self.plan.sessions)
        booked = Counter(case.discipline for s in self.plan.sessions for case in s.cases)
        waiting = Counter(left.case.discipline for left in self.waiting)
        overdue = Counter(left.case.discipline for left in self.waiting if left.overdue)
        codes = self.theatre.disciplines
        return {c: (sessions[c], booked[c], waiting[c], overdue[c]) for c in codes}

    def load(self, planned: PlannedSession) -> str:
        slot = self.theatre.slot_minutes
        return f"{planned.used * slot} of {planned.capacity * slot} min"

    def risk(self, planned: PlannedSession) -> str:
        return percent(self.risks[planned.session]) if self.risks else ""

    def place(self, session: Session | None) -> str:
        if session is None:
            return ""
        return (
            f"{short_date(self.plan.rules.date(session.day))}, room {session.room}, {session.kind}"
        )


def days_late(case: Case, date: dt.date) -> int:
    return max(0, (date - case.due_on).days)


def hours_of(planned: PlannedSession) -> str:
    return f"{planned.hours.start:%H:%M}-{clock(planned.hours.closes):%H:%M}"


def percent(share: float) -> str:
    return "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def long_date(date: dt.date) -> str:
    return f"{date.day} {date:%B %Y}"


def short_date(date: dt.date) -> str:
    return f"{date:%a} {date.day} {date:%b}"


def colours(theatre: Theatre) -> dict[str, str]:
    """Hex colours by discipline. After nine come paler tints, so a label must go with each."""
    tints = (bytes((part + 255) // 2 for part in bytes.fromhex(own)).hex() for own in _COLOURS)
    return dict(zip(theatre.disciplines, cycle([*_COLOURS, *tints])))
