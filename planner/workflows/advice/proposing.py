"""Choose the advice, and write it as a campaign that tests it on other years.

Each choice is a scenario of that campaign, under a policy that keeps the schedule fixed.
"""

import datetime as dt
import math
import time
from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import Any

from planner.errors import Fault, InputError, NoScheduleError
from planner.model.calendar import ExtraSession
from planner.model.given import as_date
from planner.model.schedule import HALVES, WEEKDAYS, Place, Schedule, Session, half_days
from planner.model.theatre import Theatre
from planner.planning import plan_week
from planner.simulation.arrivals import estimated_arrivals, estimated_by_discipline
from planner.simulation.campaign import MAX_REPLICATIONS, Campaign
from planner.simulation.proposal import Clearing, Proposal, Question
from planner.simulation.scenario import Scenario
from planner.solve.advice.queues import Queue, queues_of
from planner.solve.advice.schedule import best_schedule
from planner.solve.base.budget import Budget
from planner.store.provenance import input_hash
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import Week
from planner.validation import Document
from planner.workflows.advice.clearing import LATER_WEEKS, Backlog, ordinary_week
from planner.workflows.advice.years import Years
from planner.workflows.draft import WEEKS_TO_CLEAR

#: The scenarios. Where arrivals are a guess, each but ONE_FEWER has a twin, named with BUSIER.
CURRENT, ADVISED, CLEARED, ONE_FEWER, BUSIER = "current", "advised", "cleared", "one-fewer", "+25%"
MORE_ARRIVALS = 1.25

#: No campaign has these replications, so the years that choose are never among those that test.
_CHOOSING = range(MAX_REPLICATIONS + 1, MAX_REPLICATIONS + 201)
_WEEKS_AFTER = 13
_FURTHEST_WEEKS = 156
_SOLVE_SECONDS = 120


def propose(campaign: Campaign, **asked: Any) -> Campaign:
    """The campaign that tests the advice for this one's first scenario. `asked` is a `Question`."""
    given = {key: value for key, value in asked.items() if value is not None}
    if "clear_by" in given:
        given["clear_by"] = as_date(given["clear_by"])
    question, start = Document(None, given).settings(Question), campaign.monday(1)
    last = start + dt.timedelta(weeks=_FURTHEST_WEEKS)
    if question.clear_by and not start < question.clear_by <= last:
        cause = f"The first week that can be planned from this list starts on {start}"
        raise InputError(Fault(cause, f"Choose a later date, up to {last}", setting="clear_by"))
    if (guessed := _arrivals_guessed(campaign)) and isinstance(campaign.arrivals, tuple):
        arrivals = estimated_by_discipline(campaign.cases, fmean(campaign.arrivals))
        campaign = campaign.model_copy(update={"arrivals": arrivals})
    name, scenario = next(iter(campaign.scenarios.items()))
    theatre = scenario.applied_to(campaign.theatre)
    if theatre.rota:
        cause = "There is no advice for a theatre with a rota, which the forecast cannot model"
        remedy = "Simulate it with theatre run, or ask about a copy with a [schedule] in its place"
        raise InputError(Fault(cause, remedy, setting="rota"))
    current = theatre.master_schedule() or None
    week = ordinary_week(theatre, start, f"REE|1-{question.changes}" if current else "UEE")
    if current and (broken := broken_schedule_rules(week, current)):
        raise NoScheduleError(broken)

    weeks = max(campaign.weeks, _WEEKS_AFTER)
    years = Years(campaign, name, _CHOOSING[:20], weeks)
    queues = [queue for queue in queues_of(week, years.cases) if queue.discipline]
    if not queues:
        raise InputError(Fault("No case on the list fits any session", "Check the durations"))
    patient_slots = fmean(map(theatre.slots, campaign.cases))
    costs = {queue: years.cost(queue, weeks, patient_slots, frugal=not current) for queue in queues}
    if (best := best_schedule(week, costs, _budget())) is None:
        plan_week(week.theatre, (), start, policy="UEE")  # Raises, with the rules in conflict.
        raise NoScheduleError(())
    advised, proven = best

    scenarios = {CURRENT: scenario} if current and current != advised else {}
    scenarios[ADVISED] = _with_theatre(scenario, schedule=schedule_rows(theatre, advised))
    proposal = Proposal(
        changes=question.changes,
        has_schedule=bool(current),
        needed_hours={
            queue.discipline or "": _needed_hours(queue, years, week, current or advised)
            for queue in queues
            if queue.kind == "discipline"
        },
        guessed=guessed,
        proven=proven,
    )
    fixed = [code for code in campaign.policies if code.startswith("F")]
    objective = theatre.objective if theatre.objective in campaign.objectives else None
    test = campaign.model_copy(
        update={
            "policies": (fixed[0] if len(campaign.policies) == len(fixed) == 1 else "F_E",),
            "objectives": (objective or campaign.objectives[0],),
            "scenarios": scenarios,
            "weeks": weeks,
            "replications": max(campaign.replications, 20 if question.clear_by else 10),
            "equal_hours": False,
            "paper": False,
            "proposal": proposal,
        }
    )
    test = _completed(_with_clearing(test, question.clear_by) if question.clear_by else test)
    # The same question gets the same name, so that asking again resumes its test.
    return test.model_copy(update={"name": f"{campaign.name[:160]}-advice-{input_hash(test)[:8]}"})


def propose_again(test: Campaign, overdue: Mapping[str, int]) -> Campaign:
    """After a test that left patients `overdue`: more sessions or a later date, and new years."""
    assert test.proposal
    failed = test.proposal.clearing
    assert failed
    scenarios = {name: own for name, own in test.scenarios.items() if name in (CURRENT, ADVISED)}
    name, seed = next_name(test.name), (test.seed + 1) % 2**63
    again = test.model_copy(update={"name": name, "seed": seed, "scenarios": scenarios})
    return _completed(_with_clearing(again, failed.asked, failed, overdue))


def next_name(name: str) -> str:
    """The name of the attempt after this one."""
    return f"{name}-again"


def schedule_rows(theatre: Theatre, schedule: Schedule) -> dict[str, list[str]]:
    """As the theatre file writes it."""
    held = {session.place: session.discipline for session in schedule}

    def cell(day: int, room: str) -> str:
        halves = "/".join(held.get(Place(day, room, half), "-") for half in HALVES)
        return held.get(Place(day, room, "full-day"), "-" if halves == "-/-" else halves)

    return {r: [cell(WEEKDAYS.index(day), r) for day in theatre.days] for r in theatre.rooms}


def _budget() -> Budget:
    return Budget(time.perf_counter() + _SOLVE_SECONDS)


def _needed_hours(queue: Queue, years: Years, week: Week, schedule: Schedule) -> float:
    """Sessions are filled as well as those that the discipline holds, or else as the longest."""
    own = [s for s in schedule if s.discipline == queue.discipline and queue.gives(week, s)]
    offered = (Session(*place, queue.discipline or "") for place in week.offered)
    own = own or [max(offered, key=week.capacity)]
    filled = sum(queue.gives(week, s) for s in own) / sum(map(week.capacity, own)) or 1
    return round(years.weekly_work(queue) / filled * week.theatre.slot_minutes / 60, 1)


def _arrivals_guessed(campaign: Campaign) -> bool:
    """Whether they are the estimate from the list, also where a drafted file has written it out."""
    least, most = estimated_arrivals(campaign.cases)
    undated = least // WEEKS_TO_CLEAR, math.ceil(most / WEEKS_TO_CLEAR)
    return not campaign.synthetic and campaign.arrivals in ((least, most), undated)


def _with_clearing(
    test: Campaign,
    asked: dt.date,
    failed: Clearing | None = None,
    overdue: Mapping[str, int] | None = None,
) -> Campaign:
    assert test.proposal
    advised, theatre = test.scenarios[ADVISED], test.theatre_in(ADVISED)
    weeks = (asked - test.monday(1)).days // 7 + 1 + LATER_WEEKS
    backlog = Backlog(theatre, Years(test, ADVISED, _CHOOSING, weeks), _budget())
    margins = backlog.widened(failed, overdue) if failed and overdue else {}
    clearing = backlog.cleared(asked, margins)
    more: dict[str, Any] = {"attempt": failed.attempt + 1 if failed else 1}
    scenarios, weeks = dict(test.scenarios), test.weeks
    if date := clearing.date:
        weeks = max(weeks, (date - test.monday(1)).days // 7 + 1 + _WEEKS_AFTER)
        weekly = list(backlog.weekly_dates(clearing, weeks))
        if clearing.sessions or weekly:
            scenarios[CLEARED] = _with_extras(advised, theatre, [*clearing.sessions, *weekly])
        if clearing.sessions:
            fewer = set(clearing.sessions) - set(least_needed(theatre, clearing).values())
            scenarios[ONE_FEWER] = _with_extras(advised, theatre, [*fewer, *weekly])
        if test.proposal.guessed:
            busy = test.model_copy(update={"scenarios": {ADVISED: _busier(advised, theatre)}})
            years = Years(busy, ADVISED, _CHOOSING, weeks - _WEEKS_AFTER)
            extras = Backlog(theatre, years, _budget()).extras(date, margins)
            count = len(list(half_days(session for _, session in extras.sessions)))
            more["busier_half_days"] = None if extras.undone else count
    proposal = test.proposal.model_copy(update={"clearing": clearing.model_copy(update=more)})
    return test.model_copy(update={"scenarios": scenarios, "weeks": weeks, "proposal": proposal})


def least_needed(theatre: Theatre, clearing: Clearing) -> dict[str, tuple[dt.date, Session]]:
    """For each discipline with extra sessions, the last of its shortest."""
    ordered = sorted(clearing.sessions, key=lambda own: -theatre.sessions[own[1].kind].minutes)
    return {session.discipline: (date, session) for date, session in ordered}


def _with_theatre(scenario: Scenario, **keys: Any) -> Scenario:
    return scenario.model_copy(update={"theatre": scenario.theatre | keys})


def _with_extras(
    scenario: Scenario, theatre: Theatre, sessions: Iterable[tuple[dt.date, Session]]
) -> Scenario:
    added = (
        ExtraSession(date=date, room=s.room, kind=s.kind, discipline=s.discipline)
        for date, s in sorted(sessions)
    )
    extras = [
        e.model_dump(mode="json", exclude_defaults=True) for e in (*theatre.calendar.extra, *added)
    ]
    return _with_theatre(
        scenario, calendar=scenario.theatre.get("calendar", {}) | {"extra": extras}
    )


def _busier(scenario: Scenario, theatre: Theatre) -> Scenario:
    demand = {
        code: min(100, MORE_ARRIVALS * scenario.demand_for(code)) for code in theatre.disciplines
    }
    return scenario.model_copy(update={"demand": demand})


def _completed(test: Campaign) -> Campaign:
    """With the busier twins, and checked as any campaign is."""
    assert test.proposal
    twins = {
        name + BUSIER: _busier(scenario, test.theatre)
        for name, scenario in test.scenarios.items()
        if test.proposal.guessed and name != ONE_FEWER
    }
    return Campaign.from_json(
        test.model_copy(update={"scenarios": test.scenarios | twins}).to_json()
    ).model_copy(update={"objectives": test.objectives})  # JSON holds no function of a user's.
