"""The weekly step: a state goes in, and the week's result and the next state come out."""

import datetime as dt
import threading
import time
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

from planner.errors import InputError, NoScheduleError, StoppedError
from planner.model.cases import Case, is_promised
from planner.model.given import Usable
from planner.model.policy import Policy
from planner.model.schedule import Schedule, Session
from planner.model.theatre import Theatre
from planner.planning import plan_week
from planner.simulation.arrivals import Patients
from planner.simulation.booked import after_the_week, booked_and_told, with_schedules
from planner.simulation.bookings import Bookings
from planner.simulation.campaign import Campaign, Trajectory
from planner.simulation.indicators import list_statistics, loads, resource_use, week_indicators
from planner.simulation.overtime import actual_minutes, run_session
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
    #: Where weeks are booked ahead: their bookings, and the cases of those in them that are done.
    bookings: Bookings | None = field(default=None, repr=False)
    treated: tuple[Case, ...] = field(default=(), repr=False)

    def lists(self) -> tuple[ListRow, ...]:
        return list_statistics(self.week, self.theatre, self.waiting, self.today)

    def checkpoint(self) -> dict[str, Any]:
        """With the ids operated on so far, all that `resume` needs. It is plain JSON."""
        standing = None if self.standing is None else list(map(list, sorted(self.standing)))
        stays = sorted(getattr(self.standing, "earlier_stays", {}).items())
        beds = {"stays": [[ward, str(date), n] for (ward, date), n in stays]} if stays else {}
        ahead = {"bookings": self.bookings.model_dump(mode="json")} if self.bookings else {}
        return {"week": self.week, "standing": standing, **beds, **ahead}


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
    #: By id, the day on which each patient was told, and how long each operation took.
    told_on: Mapping[str, dt.date | None] = field(default_factory=dict)
    minutes: Mapping[str, float] = field(default_factory=dict)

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
                self.told_on.get(case.case_id),
                booking.start.isoformat("minutes"),
                case.surgeon,
                case.procedure,
                self.minutes.get(case.case_id),
            )
            for session, planned in zip(self.sessions(), self.plan.sessions, strict=True)
            for sequence, booking in enumerate(planned.bookings, 1)
            for case in [booking.case]
        ]


def start(campaign: Campaign, trajectory: Trajectory) -> State:
    theatre = campaign.theatre_in(trajectory.scenario)
    patients, today = Patients(campaign, trajectory), campaign.planning_day(1)
    standing = theatre.master_schedule()
    state = State(0, today, tuple(patients.at_start()), standing, theatre, patients)
    if real := campaign.booked:
        bookings = real.at_start(has_schedule=standing is not None)
        return replace(state, bookings=bookings, treated=real.treated)
    return (
        replace(state, bookings=Bookings()) if campaign.books_ahead(trajectory.scenario) else state
    )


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
    bookings = first.bookings and Bookings.model_validate(checkpoint["bookings"])
    everyone = replace(first, week=week, waiting=(*first.waiting, *arrived))
    return replace(
        _without(everyone, done, bookings), today=campaign.planning_day(week + 1), standing=standing
    )


def step(
    campaign: Campaign, trajectory: Trajectory, state: State, stop: threading.Event | None = None
) -> tuple[WeekResult, State]:
    """Plan the next week, carry it out, and add the arrivals. `stop` raises `StoppedError`."""
    week, theatre, patients = state.week + 1, state.theatre, state.patients
    monday, released, key = campaign.monday(week), 0, (campaign.seed, trajectory.replication)
    if state.bookings is None:
        plan, released = _plan(
            campaign, trajectory, state, week, state.waiting, state.standing, stop
        )
    else:
        plan, state = _booked(campaign, trajectory, state, stop)
    booked = [case for planned in plan.sessions for case in planned.cases]
    called_off = {case.case_id for case in booked if patients.is_cancelled(case, week)}
    limit = campaign.scenarios[trajectory.scenario].overtime_limit_minutes
    outcomes = [run_session(theatre, planned, limit, *key, called_off) for planned in plan.sessions]
    cancelled = frozenset(case_id for outcome in outcomes for case_id in outcome.cancelled)
    minutes = {
        c.case_id: actual_minutes(theatre, c, *key) for c in booked if c.case_id not in cancelled
    }
    arrived = patients.arriving_after(week)
    indicators = week_indicators(week, plan, outcomes, released)
    after = replace(
        state, week=week, today=campaign.planning_day(week + 1), waiting=(*state.waiting, *arrived)
    )
    if (bookings := state.bookings) is None:
        told_on: dict[str, dt.date | None] = {case.case_id: state.today for case in booked}
        after = replace(after, standing=_handed_on(plan, cancelled))
    else:
        told_on = {case.case_id: bookings.appointments[case.case_id].told_on for case in booked}
        indicators = indicators._replace(distance=bookings.distances[monday])
        staying = (
            c for c in state.waiting if c.case_id in minutes or patients.leaves_after(c) > week
        )
        cases = {case.case_id: case for case in (*state.treated, *staying)}
        bookings = after_the_week(bookings, theatre, cases, campaign.monday(week + 1), cancelled)
    after = _without(after, minutes.keys(), bookings)
    rows = after.lists(), loads(week, plan, arrived), resource_use(week, plan)
    return WeekResult(week, plan, indicators, cancelled, *rows, told_on, minutes), after


def _without(state: State, done: Collection[str], bookings: Bookings | None) -> State:
    """The state once these have been operated on, and others have left the list untreated."""
    leaves_after, known = state.patients.leaves_after, bookings.appointments if bookings else {}
    waiting = (c for c in state.waiting if c.case_id not in done and leaves_after(c) > state.week)
    treated = (
        [*state.treated, *(case for case in state.waiting if case.case_id in done)] if known else []
    )
    remembered = sorted(
        (case for case in treated if case.case_id in known), key=attrgetter("case_id")
    )
    return replace(state, waiting=tuple(waiting), bookings=bookings, treated=tuple(remembered))


def _booked(
    campaign: Campaign, trajectory: Trajectory, state: State, stop: threading.Event | None
) -> tuple[Plan, State]:
    """The coming week, after an export has been booked and the weeks of the notice are told."""
    assert state.bookings
    clock, week = (time.perf_counter(), time.process_time()), state.week + 1
    policy, monday = Policy.parse(trajectory.policy), campaign.monday(week)
    theatre = state.theatre.model_copy(update={"objective": trajectory.objective})
    cases = {case.case_id: case for case in (*state.treated, *state.waiting)}

    def choose(ahead: dt.date, waiting: Sequence[Case], reference: Schedule | None) -> Plan | None:
        number = week + (ahead - monday).days // 7
        if policy.in_week(number).keeps_schedule:
            return None
        return _plan(campaign, trajectory, state, number, waiting, reference, stop)[0]

    def notice_a_stop(*_: int) -> None:
        if stop and stop.is_set():
            raise StoppedError("The booking was stopped.")

    bookings, standing = with_schedules(
        state.bookings, theatre, cases, monday, state.standing, choose
    )
    theatres = theatre if state.week else campaign.theatre, theatre
    days = state.today, monday
    plan, bookings = booked_and_told(bookings, theatres, cases, days, standing, notice_a_stop)
    seconds, cpu_seconds = time.perf_counter() - clock[0], time.process_time() - clock[1]
    plan = replace(plan, seconds=seconds, cpu_seconds=cpu_seconds)
    return plan, replace(state, bookings=bookings, standing=standing)


def _handed_on(plan: Plan, cancelled: frozenset[str]) -> Reference:
    """The schedule, and the beds that are taken by all those operated on so far."""
    week, reference = plan.rules, plan.next_reference
    stays = Counter(stays_for(week.date(7), reference))
    for own in plan.sessions if cancelled else ():
        for case in (case for case in own.cases if case.case_id in cancelled):
            stays.subtract(week.theatre.nights(case, own.date))
    return Reference.of(reference, plan.week, +stays, {})


def _plan(
    campaign: Campaign,
    trajectory: Trajectory,
    state: State,
    week: int,
    waiting: Sequence[Case],
    reference: Schedule | None,
    stop: threading.Event | None,
) -> tuple[Plan, int]:
    """The plan, and how many promises it had to let go.

    A promise was made for the real schedule. A simulated one may have drifted from it, or lost
    the room, and that must not end the trajectory.
    """
    monday = campaign.monday(week)

    def plan_for(cases: Sequence[Case]) -> Plan:
        return plan_week(
            state.theatre,
            Usable(cases),
            monday,
            policy=Policy.parse(trajectory.policy).in_week(week),
            objective=trajectory.objective,
            reference=reference,
            today=state.today,
            time_limit=campaign.time_limit,
            max_overrun_risk=campaign.scenarios[trajectory.scenario].max_overrun_risk,
            gap=USUAL_GAP if campaign.gap is None else campaign.gap,
            stop=stop,
        )

    cases = [_still_promised(c, week, monday) if is_promised(c) else c for c in waiting]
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
