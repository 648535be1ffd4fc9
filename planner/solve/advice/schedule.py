"""The fixed schedule that costs the least delay, near the one in use and with no more hours."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from planner.errors import BrokenPlanError, OutOfTimeError
from planner.model.schedule import Schedule, half_days
from planner.solve.advice.queues import Queue
from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, total
from planner.solve.base.scip import optimise
from planner.solve.schedule.rooms import Grain, RoomModel
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import OpenSession, Week

#: Points on a convex curve: the slots that a queue is served a week, and the cost of its delay.
Curve = Sequence[tuple[float, float]]

#: What a half-day must save to be worth changing, or worth opening where there is no schedule.
#: A cost of 1 is about one patient overdue all year.
_WORTH = 0.5
#: A limit on work, unlike one on time, gives the same answer on any machine.
SEARCH = {"limits/nodes": 5000}


def best_schedule(
    week: Week, costs: Mapping[Queue, Curve], budget: Budget
) -> tuple[Schedule, bool] | None:
    """The schedule, and whether the search was finished. None if the rules allow none.

    `week` is an ordinary one, whose policy says how many half-days may change.
    """
    rooms = RoomModel(week, frozenset(), Grain.REFERENCE if week.reference else Grain.DAY)
    program, kept = rooms.program, rooms.kept()
    opening = _WORTH / 10 if week.reference else _WORTH
    in_use = {half_day.place for half_day in half_days(week.reference or ())}
    for session, at in rooms.sessions.items():
        opened = sum(half_day.place not in in_use for half_day in half_days([session]))
        # The last term prefers a full day to two halves.
        program.set_gain(at, _WORTH * kept.get(at, 0) - opening * (opened + 0.1))
    counts = []
    for (code, kind), own in rooms.free_by(lambda session: session.kind).items():
        count = program.variable(f"count[{code},{kind}]", rooms.half_days, priority=1)
        program.row(f"counted[{code},{kind}]", {**total(own), count: -1}, least=0, most=0)
        counts.append(count)
    if week.reference:
        _no_more_hours(rooms, week.reference)
    _cost_of_delay(rooms, costs)

    found = optimise(program, budget.portion(0.25), cuts_after=1000, gap=_WORTH)
    if found.impossible:
        return None
    if found.values is None:
        raise OutOfTimeError("No schedule was found in the time allowed.")
    # The same sessions, laid out with the least disturbance.
    for at in counts:
        held = round(found.values[at])
        program.variables[at] = program.variables[at]._replace(least=held, most=held)
    start = dict(enumerate(found.values))
    tidy = optimise(program, budget, lean=False, gap=opening / 2, start=start, settings=SEARCH)
    schedule = rooms.schedule(tidy.values or found.values)
    if broken := broken_schedule_rules(week, schedule):
        raise BrokenPlanError(broken)
    return schedule, found.proven


def served_terms(
    program: Program,
    queue: Queue,
    week: Week,
    sessions: Mapping[OpenSession, int],
    used: list[float],
) -> dict[int, float]:
    """The work that the sessions' variables get done, beyond what is `used` of each day's most."""
    by_day: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for session, at in sessions.items():
        if slots := queue.gives(session):
            by_day[session.day][at] = slots
    terms: dict[int, float] = {}
    for day, own in by_day.items():
        if math.isinf(left := queue.most(week, day) - used[day]):
            terms |= own
        else:
            done = program.variable(f"done[{queue},{day}]", max(0, left), whole=False)
            program.row(f"done[{queue},{day}]", {**own, done: -1}, least=0)
            terms[done] = 1
    return terms


def _no_more_hours(rooms: RoomModel, reference: Schedule) -> None:
    """Neither more time to staff, nor more time to book."""
    week = rooms.week
    for name, length in (
        ("staffed", lambda session: week.theatre.sessions[session.kind].minutes),
        ("bookable", week.capacity),
    ):
        terms = {at: length(session) for session, at in rooms.sessions.items()}
        rooms.program.row(name, terms, most=sum(map(length, reference)))


def _cost_of_delay(rooms: RoomModel, costs: Mapping[Queue, Curve]) -> None:
    """A discipline costs as much as its worst queue, or as all its single surgeons' together."""
    program = rooms.program
    delay = {
        code: program.variable(f"delay[{code}]", math.inf, gain=-1, whole=False)
        for code in rooms.week.rooms_for
    }
    surgeons: defaultdict[str, list[int]] = defaultdict(list)
    sessions = {rooms.week.open(session): at for session, at in rooms.sessions.items()}
    for queue, curve in costs.items():
        assert queue.discipline
        served = program.variable(f"served[{queue}]", math.inf, whole=False)
        terms = served_terms(program, queue, rooms.week, sessions, [0] * 7)
        program.row(f"served[{queue}]", {**terms, served: -1}, least=0)
        cost = delay[queue.discipline]
        if queue.kind == "surgeons" and len(queue.surgeons) == 1:
            cost = program.variable(f"delay[{queue}]", math.inf, whole=False)
            surgeons[queue.discipline].append(cost)
        for (slots, height), (more, lower) in pairwise(curve):
            if height > 1e-3:
                slope = (height - lower) / (more - slots)
                program.row(
                    f"curve[{queue}]", {cost: 1, served: slope}, least=height + slope * slots
                )
    for code, own in surgeons.items():
        program.row(f"surgeons[{code}]", {**total(own, -1), delay[code]: 1}, least=0)
