"""Choose the advice, and write it as a campaign that tests it on other years.

Each choice is a scenario of that campaign, under a policy that keeps the schedule fixed.
"""

import datetime as dt
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from planner.booking.hospital import DAY, monday_of
from planner.errors import Fault, InputError, NoScheduleError
from planner.model.calendar import ExtraSession
from planner.model.given import as_date
from planner.model.policy import Policy
from planner.model.rota import RotaSession
from planner.model.schedule import WEEKDAYS, Schedule
from planner.model.theatre import Theatre
from planner.planning import plan_week
from planner.simulation.arrivals import estimated_arrivals, estimated_by_discipline
from planner.simulation.campaign import MAX_REPLICATIONS, Campaign
from planner.simulation.proposal import Clearing, Proposal, Question
from planner.simulation.scenario import Scenario
from planner.solve.advice.added import Added, half_days_in
from planner.solve.advice.extras import rota_places
from planner.solve.advice.queues import Queue, ordinary_week, ordinary_weeks, queues_of
from planner.solve.advice.schedule import best_schedule
from planner.solve.base.budget import Budget
from planner.store.provenance import input_hash
from planner.timetable.build import standing_after, week_rules
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import Week
from planner.validation import Document
from planner.workflows.advice.clearing import LATER_WEEKS, Backlog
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
    current = theatre.master_schedule() if theatre.rota else theatre.master_schedule() or None
    week = ordinary_week(theatre, start, "UEE" if current is None else f"REE|1-{question.changes}")
    if current and (broken := broken_schedule_rules(week, week.reference or frozenset())):
        raise NoScheduleError(broken)

    weeks = max(campaign.weeks, _WEEKS_AFTER)
    years = Years(campaign, name, _CHOOSING[:20], weeks)
    queues = [queue for queue in queues_of(week, years.cases) if queue.discipline]
    if not queues:
        raise InputError(Fault("No case on the list fits any session", "Check the durations"))
    advised, proven = current or frozenset(), True
    if current is None or week.reference:
        advised, proven = _schedule(week, queues, years, weeks)

    scenarios, told = {ADVISED: scenario}, list[ExtraSession]()
    if advised != current:
        scenarios = {CURRENT: scenario} if current else {}
        changed = _with_theatre(scenario, schedule=theatre.schedule_rows(advised))
        told = list(_told_sessions(campaign, theatre, changed.applied_to(campaign.theatre)))
        scenarios[ADVISED] = _with_extras(changed, theatre, told)
    held = usual_weeks(
        theatre if current else scenarios[ADVISED].applied_to(campaign.theatre), start, weeks
    )
    proposal = Proposal(
        changes=question.changes,
        has_schedule=current is not None,
        needed_hours={
            queue.discipline or "": _needed_hours(queue, years, held)
            for queue in queues
            if queue.kind == "discipline"
        },
        needed_by_owner=_needed_by_owner(queues, years, held),
        told_sessions=tuple(
            (e.date, Added(e.date.weekday(), e.room, e.kind, e.discipline)) for e in told
        ),
        guessed=guessed,
        proven=proven,
    )
    fixed = [code for code in campaign.policies if Policy.named(code).keeps_schedule]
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


def usual_weeks(theatre: Theatre, monday: dt.date, weeks: int) -> list[Week]:
    """The ordinary weeks of a test, and a few more, so that a rota's short cycles are whole."""
    return ordinary_weeks(theatre, monday, 4 * math.ceil(weeks / 4))


def rota_entries(theatre: Theatre, clearing: Clearing) -> Iterator[RotaSession]:
    """The weekly sessions, from the clearing's date. None puts its owner in two rooms at once."""
    assert clearing.date
    for day, room, kind, code, owner in clearing.weekly:
        since = clearing.date
        for extra in theatre.calendar.extra if owner else ():
            first = extra.date + (day - extra.date.weekday()) % 7 * DAY
            if extra.surgeon == owner and extra.covers(first):
                since = max(since, (extra.until or extra.date) + DAY)
        entry = {"room": room, "day": WEEKDAYS[day], "kind": kind, "discipline": code}
        since += (day - since.weekday()) % 7 * DAY
        yield RotaSession.model_validate(entry | {"surgeon": owner, "from": since})


def _budget() -> Budget:
    return Budget(time.perf_counter() + _SOLVE_SECONDS)


def _schedule(
    week: Week, queues: Sequence[Queue], years: Years, weeks: int
) -> tuple[Schedule, bool]:
    """The best beside the rota, which keeps its places, and whether the search was finished."""
    theatre, costs = week.theatre, {}
    patient_slots = fmean(map(theatre.slots, years.cases))
    usual = usual_weeks(theatre, week.monday, weeks)
    for queue in queues:
        by_rota = fmean(sum(queue.served(one, one.granted)) for one in usual)
        curve = years.cost(queue, weeks, patient_slots, frugal=not week.reference)
        costs[queue] = [(slots - by_rota, cost) for slots, cost in curve]
    barred = rota_places(week) - {session.place for session in week.reference or ()}
    offered = {place: hours for place, hours in week.offered.items() if place not in barred}
    if (best := best_schedule(replace(week, offered=offered), costs, _budget())) is None:
        plan_week(theatre, (), week.monday, policy="UEE")  # Raises, with the rules in conflict.
        raise NoScheduleError(())
    return standing_after(week, best[0]), best[1]


def _told_sessions(campaign: Campaign, before: Theatre, after: Theatre) -> Iterator[ExtraSession]:
    """What the new schedule would take from patients who have been told, with its hours."""
    booked = campaign.booked.appointments.values() if campaign.booked else ()
    for dated in sorted({b.session for b in booked if b.state == "told"}):
        monday = monday_of(dated.on)
        hours = week_rules(before, monday, None).hours(dated.undated)
        if hours and dated.undated not in week_rules(after, monday, None).sessions:
            other = {} if hours == before.sessions[dated.kind] else hours.model_dump()
            place = {"room": dated.room, "kind": dated.kind, "discipline": dated.discipline}
            yield ExtraSession.model_validate({"date": dated.on, **place, **other})


def _needed_hours(queue: Queue, years: Years, weeks: Sequence[Week]) -> float:
    """Sessions are filled as well as those that serve the queue, or else as the longest."""
    theatre = weeks[0].theatre
    held = [week.open(session) for week in weeks for session in week.sessions]
    serving = [session for session in held if queue.gives(session)]
    if serving:
        filled = sum(map(queue.gives, serving)) / sum(session.capacity for session in serving)
    else:
        longest = max(map(theatre.capacity, theatre.sessions.values()))
        filled = queue.filled(longest) / longest
    return round(years.weekly_work(queue) / filled * theatre.slot_minutes / 60, 1)


def _needed_by_owner(
    queues: Iterable[Queue], years: Years, weeks: Sequence[Week]
) -> dict[str, dict[str, float]]:
    """The cases of no owner on the rota are under ""."""
    owners, needed = weeks[0].on_the_rota, dict[str, dict[str, float]]()
    for queue in (queue for queue in queues if owners and queue.kind == "discipline"):
        works = defaultdict[str, dict[int, int]](dict)
        for at, slots in queue.work.items():
            surgeon = years.theatre.surgeon(years.cases[at])
            works[surgeon if surgeon in owners else ""][at] = slots
        code = queue.discipline or ""
        needed[code] = {
            name: _needed_hours(
                Queue("surgeons", code, work, (name,) if name else ()), years, weeks
            )
            for name, work in works.items()
        }
    return needed


def _arrivals_guessed(campaign: Campaign) -> bool:
    """Whether they are the estimate from the list, also where a drafted file has written it out."""
    if campaign.synthetic or campaign.replay is not None:
        return False
    if additions := campaign.additions:
        rates = additions.by("discipline")
        given = campaign.arrivals if isinstance(campaign.arrivals, dict) else {}
        return additions.estimated and {code: n for code, n in given.items() if n} == rates
    least, most = estimated_arrivals(campaign.cases)
    undated = least // WEEKS_TO_CLEAR, math.ceil(most / WEEKS_TO_CLEAR)
    return campaign.arrivals in ((least, most), undated)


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
        if clearing.weekly:
            rota = [*theatre.rota, *rota_entries(theatre, clearing)]
            advised = _with_theatre(advised, rota=[entry.model_dump(mode="json") for entry in rota])
        if clearing.sessions or clearing.weekly:
            scenarios[CLEARED] = _with_extras(advised, theatre, _extras(clearing.sessions))
        if clearing.sessions:
            spared = least_needed(theatre, clearing).values()
            fewer = [session for session in clearing.sessions if session not in spared]
            scenarios[ONE_FEWER] = _with_extras(advised, theatre, _extras(fewer))
        if test.proposal.guessed:
            busier = _busier(test.scenarios[ADVISED], theatre)
            busy = test.model_copy(update={"scenarios": {ADVISED: busier}})
            years = Years(busy, ADVISED, _CHOOSING, weeks - _WEEKS_AFTER)
            extras = Backlog(theatre, years, _budget()).extras(date, margins)
            count = half_days_in(session for _, session in extras.sessions)
            more["busier_half_days"] = None if extras.undone else count
    proposal = test.proposal.model_copy(update={"clearing": clearing.model_copy(update=more)})
    return test.model_copy(update={"scenarios": scenarios, "weeks": weeks, "proposal": proposal})


def least_needed(theatre: Theatre, clearing: Clearing) -> dict[str, tuple[dt.date, Added]]:
    """For each discipline with extra sessions, the last of its shortest."""
    ordered = sorted(clearing.sessions, key=lambda own: -theatre.sessions[own[1].kind].minutes)
    return {session.discipline: (date, session) for date, session in ordered}


def _with_theatre(scenario: Scenario, **keys: Any) -> Scenario:
    return scenario.model_copy(update={"theatre": scenario.theatre | keys})


def _extras(sessions: Iterable[tuple[dt.date, Added]]) -> list[ExtraSession]:
    return [
        ExtraSession(date=date, room=room, kind=kind, discipline=code, surgeon=owner)
        for date, (_, room, kind, code, owner) in sessions
    ]


def _with_extras(scenario: Scenario, theatre: Theatre, added: Sequence[ExtraSession]) -> Scenario:
    if not added:
        return scenario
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
