"""A plan with what every output says about it, so that table, page and workbook agree."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import cycle, groupby
from typing import Any, NamedTuple

from planner.files.plans.resource_view import ResourceView
from planner.model.cases import Case
from planner.model.hours import clock
from planner.model.schedule import WEEKDAYS, Schedule, Session
from planner.model.theatre import Theatre
from planner.risk.sampling import overrun_risk
from planner.timetable.week import OpenSession
from planner.week.plan import Plan, PlannedSession
from planner.week.replanning import Booked, Change, changes
from planner.week.waiting import LeftWaiting, left_waiting
from planner.wording import long_date as long_date
from planner.wording import short_date as short_date

CHANGES = {
    "added": "added",
    "moved": "moved",
    "retimed": "new start time",
    "postponed": "back on the waiting list",
    "removed": "no longer on the list",
}
_STATUSES = {
    "optimal": "proven optimal",
    "time-limit": "the best found in the time allowed",
    "heuristic": "found by heuristic",
}
_VACANT = "free to give to someone else"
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


_TIME_USES = {
    "operating": "of session time operating",
    "turnover": "in turnover",
    "rounding": "lost to rounding up to slots",
}


class ClassCount(NamedTuple):
    """`due` counts booked and waiting cases that are due by the end of next week, if known."""

    priority: str
    booked: int
    waiting: int
    due: int | None
    due_booked: int | None


@dataclass(frozen=True)
class PlanView:
    """`kept` holds the list's other columns by case id. `earlier` is the plan being replaced.

    `assumptions` say what was guessed, and without `dated` nobody's lateness is known. `held_back`
    has the ids of listed cases that another week's plan has booked.
    """

    plan: Plan
    kept: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    earlier: Booked | None = None
    assumptions: tuple[str, ...] = ()
    dated: bool = True
    held_back: tuple[str, ...] = ()

    @property
    def theatre(self) -> Theatre:
        return self.plan.rules.theatre

    @property
    def reference(self) -> Schedule | None:
        """What the plan started from, and is checked against: in a replan, the earlier sessions."""
        rules = self.plan.rules.inherited
        return rules.standing if self.earlier is None else rules.reference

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
    def gap(self) -> float | None:
        """The share of the bound by which the value falls short of it."""
        bound = self.plan.bound
        return None if bound is None else (bound - self.plan.value) / (bound or 1)

    @property
    def quality(self) -> str:
        return f"{self.valuation}, {self.standing}."

    @property
    def valuation(self) -> str:
        return (
            f"Policy {self.plan.policy}, objective {self.plan.objective}: value {self.plan.value:,}"
        )

    @property
    def standing(self) -> str:
        """How good the plan is known to be."""
        plan, status = self.plan, _STATUSES[self.plan.status]
        if self.gap:
            share = math.ceil(10_000 * self.gap) / 10_000
            status += f", within {share:.2%} of the best possible: none is over {plan.bound:,}"
        if self.assumptions:
            status += ", but only if the assumptions hold"
        return status

    @cached_property
    def figures(self) -> dict[str, str]:
        """The week in a few numbers, each under its label."""
        sessions = self.plan.sessions
        vacant = [s for s in sessions if self.opened(s).is_vacant]
        booked = [self.days_late(case, s.date) for s in sessions for case in s.cases]
        slots = sum(s.capacity for s in sessions if s not in vacant)
        capacity = slots * self.theatre.slot_minutes or 1
        minutes = [sum(self.minutes(s)[part] for s in sessions) for part in _TIME_USES]
        figures = {
            "cases booked": f"{len(booked):,}",
            "of them past their due date": f"{sum(map(bool, booked)):,}"
            if self.dated
            else "unknown",
            **{
                label: f"{used / capacity:.0%}"
                for (part, label), used in zip(_TIME_USES.items(), minutes, strict=True)
                if used or part == "operating"
            },
            "left waiting": f"{len(self.plan.waiting):,}",
            "of them overdue by Sunday": f"{self._overdue.total():,}" if self.dated else "unknown",
        }
        if vacant:
            label = f"session{'s' if vacant[1:] else ''} {_VACANT}, not counted as session time"
            figures[label] = str(len(vacant))
        only_rota = self.theatre.rota and self.theatre.schedule is None
        if self.plan.rules.inherited.reference is not None and not only_rota:
            changed = self.plan.distance
            figures[f"half-day{'' if changed == 1 else 's'} changed"] = str(changed)
        return figures

    def opened(self, planned: PlannedSession) -> OpenSession:
        return self.plan.rules.open(planned.session)

    def ownership(self, planned: PlannedSession) -> str:
        return ownership(self.opened(planned))

    def minutes(self, planned: PlannedSession) -> dict[str, float]:
        """What the session's booked time goes on."""
        operating = sum(case.duration_minutes for case in planned.cases)
        turnover = len(planned.cases) * self.theatre.turnover_minutes
        rounding = planned.used * self.theatre.slot_minutes - operating - turnover
        parts = (round(part, 3) for part in (operating, turnover, rounding))
        return dict(zip(_TIME_USES, parts, strict=True))

    def days_late(self, case: Case, date: dt.date) -> int | None:
        return days_late(case, date) if self.dated else None

    @cached_property
    def by_class(self) -> list[ClassCount]:
        """From the most urgent class to the least."""
        horizon, classes = self.plan.scores.horizon, self.theatre.priorities
        booked, waiting = (
            Counter((case.priority, case.due_on <= horizon) for case in cases)
            for cases in ([c for s in self.plan.sessions for c in s.cases], self.plan.waiting)
        )
        return [
            ClassCount(
                name,
                booked[name, True] + booked[name, False],
                waiting[name, True] + waiting[name, False],
                booked[name, True] + waiting[name, True] if self.dated else None,
                booked[name, True] if self.dated else None,
            )
            for name in sorted(classes, key=lambda name: classes[name].max_wait_days)
        ]

    @property
    def class_headings(self) -> list[str]:
        due = f"Due by {short_date(self.plan.scores.horizon)}"
        return ["Class", "Booked", "Left waiting", due, "Of those, booked"]

    def class_lines(self) -> list[str]:
        horizon = short_date(self.plan.scores.horizon)
        return [
            f"Class {c.priority}: {c.booked:,} booked and {c.waiting:,} waiting"
            + (
                "."
                if c.due is None
                else f". Of {c.due:,} due by {horizon}, {c.due_booked:,} are booked."
            )
            for c in self.by_class
        ]

    @cached_property
    def waiting(self) -> list[LeftWaiting]:
        return self._as_known(self.plan.left_waiting())

    @cached_property
    def of_concern(self) -> list[LeftWaiting]:
        """Those who are overdue, and those whom no session can take."""
        plan = self.plan
        found = left_waiting(
            plan.rules, plan.scores, plan.assignment, plan.waiting, plan.guards, brief=True
        )
        return [left for left in self._as_known(found) if left.overdue or left.reason == "too long"]

    @cached_property
    def _overdue(self) -> Counter[str]:
        """How many of each discipline are left waiting, and due by Sunday."""
        sunday = self.plan.rules.date(6)
        return Counter(case.discipline for case in self.plan.waiting if case.due_on <= sunday)

    def _as_known(self, found: Iterable[LeftWaiting]) -> list[LeftWaiting]:
        return list(found) if self.dated else [left._replace(overdue=False) for left in found]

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

    def by_discipline(self) -> dict[str, tuple[int, int, int, int | None]]:
        """Each discipline's sessions, and its cases booked, left waiting and overdue."""
        sessions = Counter(s.session.discipline for s in self.plan.sessions)
        booked = Counter(case.discipline for s in self.plan.sessions for case in s.cases)
        waiting = Counter(case.discipline for case in self.plan.waiting)
        codes = self.theatre.disciplines
        return {
            c: (sessions[c], booked[c], waiting[c], self._overdue[c] if self.dated else None)
            for c in codes
        }

    def load(self, planned: PlannedSession) -> str:
        slot, operating = self.theatre.slot_minutes, self.minutes(planned)["operating"]
        text = f"{planned.used * slot} of {planned.capacity * slot} min"
        return text if operating == planned.used * slot else f"{text}, {operating:g} operating"

    def risk(self, planned: PlannedSession) -> str:
        return percent(self.risks[planned.session]) if self.risks else ""

    def change_rows(self) -> list[list[str]]:
        """Case, change, from and to."""
        return [
            [
                c.case_id,
                CHANGES[c.what],
                self._place(c.before, c.was_at),
                self._place(c.after, c.now_at),
            ]
            for c in self.changes
        ]

    def _place(self, session: Session | None, start: dt.time | None) -> str:
        if session is None:
            return ""
        when = f"{start:%H:%M}" if start else session.kind
        return f"{short_date(self.plan.rules.date(session.day))} {when}, room {session.room}"

    @cached_property
    def resources(self) -> ResourceView:
        return ResourceView(self.plan)

    def record_rows(self) -> list[list[Any]]:
        """What reading the plan back needs besides its sessions, as rows that start with a key."""
        schedules = {"reference": self.reference, "next_reference": self.plan.next_reference}
        stays = sorted(self.plan.rules.earlier_stays.items())
        return [
            *(
                [key, WEEKDAYS[day], room, kind, code]
                for key, schedule in schedules.items()
                for day, room, kind, code in sorted(schedule or ())
            ),
            *(["held_back", case_id] for case_id in self.held_back),
            *(["admitted", case_id] for case_id in sorted(self.plan.rules.admitted)),
            *(["earlier_stays", ward, str(date), count] for (ward, date), count in stays),
        ]


def days_late(case: Case, date: dt.date) -> int:
    return max(0, (date - case.due_on).days)


def ownership(session: OpenSession) -> str:
    """Its owner by name, if it has one, and whether they are away."""
    if session.owner is None:
        return ""
    name = session.week.theatre.surgeon_name(session.owner)
    if session.is_vacant:
        return f"{name} is away: {_VACANT}"
    away = [half for half in session.halves if half not in session.halves_with(session.owner)]
    return f"{name} (away in the {away[0]})" if away else name


def hours_of(planned: PlannedSession) -> str:
    return f"{planned.hours.start:%H:%M}-{clock(planned.hours.closes):%H:%M}"


def percent(share: float) -> str:
    return "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def colours(theatre: Theatre) -> dict[str, str]:
    """Hex colours by discipline. After nine come paler tints, so a label must go with each."""
    tints = (bytes((part + 255) // 2 for part in bytes.fromhex(own)).hex() for own in _COLOURS)
    return dict(zip(theatre.disciplines, cycle([*_COLOURS, *tints])))
