"""The weekly step: a state goes in, and the week's result and the next state come out."""

import datetime as dt
import threading
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from planner.errors import InputError, NoScheduleError
from planner.model.cases import Case, is_promised
from planner.model.given import Usable
from planner.model.policy import Policy
from planner.model.schedule import Schedule, Session
from planner.model.theatre import Theatre
from planner.planning import plan_week
from planner.simulation.arrivals import Patients
from planner.simulation.campaign import Campaign, Trajectory
from planner.simulation.indicators import list_statistics, loads, resource_use, week_indicators
from planner.simulation.overtime import run_session
from planner.simulation.rows import (
    BookingRow,
    IndicatorRow,
    ListRow,
    LoadRow,
    ResourceRow,
    SessionRow,
)
from planner.timetable.handover import Reference, stays_for
from planner.week.plan import Plan

#: Any plan is within this gap of its bound, so a week gets a quick search and no tight bound.
USUAL_GAP = 1


@dataclass(frozen=True)
class State:
    """A trajectory after `week` weeks, on the day when the next one is planned."""

    week: int
    today: dt.date
    waiting: tuple[Case, ...] = field(repr=False)
    standing: Schedule | None = field(repr=False)
    #: The campaign's theatre under the scenario.
    theatre: Theatre = field(repr=False)
    patients: Patients = field(repr=False, compare=False)

    def lists(self) -> tuple[ListRow, ...]:
        return list_statistics(self.week, self.theatre, self.waiting, self.today)

    def checkpoint(self) -> dict[str, Any]:
        """With the ids operated on so far, all that `resume` needs. It is plain JSON."""
        standing = None if self.standing is None else list(map(list, sorted(self.standing)))
        stays = sorted(getattr(self.standing, "earlier_stays", {}).items())
        beds = {"stays": [[ward, str(date), n] for (ward, date), n in stays]} if stays else {}
        return {"week": self.week, "standing": standing, **beds}


@dataclass(frozen=True)
class WeekResult:
    """One week's plan and its rows. `cancelled` holds the ids that went back on the list."""

    week: int
    plan: Plan
    indicators: IndicatorRow
    cancelled: frozenset[str]
    lists: tuple[ListRow, ...]
    loads: tuple[LoadRow, ...]
    resources: tuple[ResourceRow, ...] = ()

    def sessions(self) -> list[SessionRow]:
        return [
            SessionRow(self.week, s.date, s.session.room, s.session.kind, s.session.discipline)
            for s in self.plan.sessions
        ]

    def bookings(self) -> list[BookingRow]:
        return [
            BookingRow(
                *session,
                sequence,
                case.case_id,
                float(case.duration_minutes),
                case.priority,
                case.entered_on,
                case.due_on,
                case.case_id in self.cancelled,
            )
            for session, planned in zip(self.sessions(), self.plan.sessions, strict=True)
            for sequence, case in enumerate(planned.cases, 1)
        ]


def start(campaign: Campaign, trajectory: Trajectory) -> State:
    theatre = campaign.theatre_in(trajectory.scenario)
    patients, today = Patients(campaign, trajectory), campaign.planning_day(1)
    return State(0, today, tuple(patients.at_start()), theatre.master_schedule(), theatre, patients)


def resume(
    campaign: Campaign,
    trajectory: Trajectory,
    checkpoint: Mapping[str, Any],
    operated: Iterable[str],
) -> State:
    """The state that gave `checkpoint`. `operated` has the ids booked and not cancelled by then."""
    first, week, done = start(campaign, trajectory), checkpoint["week"], set(operated)
    arrived = [case for past in range(week) for case in first.patients.arriving_after(past + 1)]
    standing = checkpoint["standing"]
    if standing is not None:
        stays = {(w, dt.date.fromisoformat(date)): n for w, date, n in checkpoint.get("stays", ())}
        standing = Reference.of((Session(*s) for s in standing), campaign.monday(week), stays, {})
    return replace(
        first,
        week=week,
        today=campaign.planning_day(week + 1),
        waiting=tuple(case for case in (*first.waiting, *arrived) if case.case_id not in done),
        standing=standing,
    )


def step(
    campaign: Campaign, trajectory: Trajectory, state: State, stop: threading.Event | None = None
) -> tuple[WeekResult, State]:
    """Plan the next week, carry it out, and add the arrivals. `stop` raises `StoppedError`."""
    week = state.week + 1
    plan, released = _plan(campaign, trajectory, state, stop)
    limit = campaign.scenarios[trajectory.scenario].overtime_limit_minutes
    outcomes = [
        run_session(state.theatre, planned, limit, campaign.seed, trajectory.replication)
        for planned in plan.sessions
    ]
    cancelled = frozenset(case_id for outcome in outcomes for case_id in outcome.cancelled)
    done = {case.case_id for planned in plan.sessions for case in planned.cases} - cancelled
    arrived = state.patients.arriving_after(week)
    after = replace(
        state,
        week=week,
        today=campaign.planning_day(week + 1),
        waiting=(*(case for case in state.waiting if case.case_id not in done), *arrived),
        standing=_handed_on(plan, cancelled),
    )
    indicators = week_indicators(week, plan, outcomes, released)
    result = WeekResult(
        week,
        plan,
        indicators,
        cancelled,
        after.lists(),
        loads(week, plan, arrived),
        resource_use(week, plan),
    )
    return result, after


def _handed_on(plan: Plan, cancelled: frozenset[str]) -> Reference:
    """The schedule, and the beds that are taken by all those operated on so far."""
    week, reference = plan.rules, plan.next_reference
    stays = Counter(stays_for(week.date(7), reference))
    for own in plan.sessions if cancelled else ():
        for case in (case for case in own.cases if case.case_id in cancelled):
            stays.subtract(week.theatre.nights(case, own.date))
    return Reference.of(reference, plan.week, +stays, {})


def _plan(
    campaign: Campaign, trajectory: Trajectory, state: State, stop: threading.Event | None
) -> tuple[Plan, int]:
    """The plan, and how many promises it had to let go.

    A promise was made for the real schedule. A simulated one may have drifted from it, or lost
    the room, and that must not end the trajectory.
    """
    week = state.week + 1
    monday = campaign.monday(week)

    def plan_for(cases: Sequence[Case]) -> Plan:
        return plan_week(
            state.theatre,
            Usable(cases),
            monday,
            policy=Policy.parse(trajectory.policy).in_week(week),
            objective=trajectory.objective,
            reference=state.standing,
            today=state.today,
            time_limit=campaign.time_limit,
            max_overrun_risk=campaign.scenarios[trajectory.scenario].max_overrun_risk,
            gap=USUAL_GAP if campaign.gap is None else campaign.gap,
            stop=stop,
        )

    cases = [_still_promised(c, week, monday) if is_promised(c) else c for c in state.waiting]
    try:
        return plan_for(cases), 0
    except (NoScheduleError, InputError):
        sunday = monday + dt.timedelta(days=6)
        bound = {c.case_id for c in cases if c.must_do or (c.pin and c.pin.on <= sunday)}
        if not bound:
            raise
    freed = [replace(c, pin=None, must_do=False) if c.case_id in bound else c for c in cases]
    return plan_for(freed), len(bound)


def _still_promised(case: Case, week: int, monday: dt.date) -> Case:
    """Must-do means the first week, and a pin lapses once its date has passed."""
    pin = case.pin if case.pin and case.pin.on >= monday else None
    return replace(case, pin=pin, must_do=case.must_do and week == 1)
