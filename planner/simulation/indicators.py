"""The paper's indicators (i) to (x) for a week, and the statistics of a waiting list."""

import datetime as dt
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import product

from planner.model.cases import Case
from planner.model.schedule import HALVES_OF
from planner.model.theatre import Theatre
from planner.rules.limits import Limits
from planner.simulation.overtime import AsRun
from planner.simulation.rows import IndicatorRow, ListRow, LoadRow, ResourceRow
from planner.week.plan import Plan


def week_indicators(
    week: int, plan: Plan, outcomes: Sequence[AsRun] = (), released: int = 0
) -> IndicatorRow:
    """Empty time is that of the plan. The rest counts only cases that were not cancelled."""
    priorities = plan.rules.theatre.priorities
    cancelled = {case_id for outcome in outcomes for case_id in outcome.cancelled}
    done = [(s.date, case) for s in plan.sessions for case in s.cases]
    done = [(date, case) for date, case in done if case.case_id not in cancelled]
    lateness = [(date - case.due_on).days for date, case in done]
    late = [case for date, case in done if date > case.due_on]
    capacity = sum(s.capacity for s in plan.sessions)
    wanting = _still_waiting(plan)
    empty = sum(s.capacity - s.used for s in plan.sessions)
    idle = sum(s.capacity - s.used for s in plan.sessions if s.session.discipline not in wanting)
    return IndicatorRow(
        week=week,
        cases=len(done),
        empty_pct=_ratio(100 * empty, capacity),
        empty_no_demand_pct=_ratio(100 * idle, capacity),
        late_cases=len(late),
        weighted_late_cases=math.fsum(priorities[case.priority].weight for case in late),
        mean_lateness=_ratio(sum(lateness), len(done)),
        max_lateness=max(lateness, default=None),
        mean_wait=_ratio(sum((date - case.entered_on).days for date, case in done), len(done)),
        mean_tardiness=_ratio(sum(days for days in lateness if days > 0), len(done)),
        cpu_seconds=plan.cpu_seconds,
        status=plan.status,
        value=plan.value,
        bound=plan.bound,
        distance=plan.distance,
        seconds=plan.seconds,
        sessions=len(plan.sessions),
        overrun_sessions=sum(outcome.overtime_minutes > 0 for outcome in outcomes),
        overtime_minutes=math.fsum(outcome.overtime_minutes for outcome in outcomes),
        cancelled_cases=len(cancelled),
        released_cases=released,
    )


def _still_waiting(plan: Plan) -> set[str]:
    """The disciplines whose list the plan does not empty of cases that could be booked."""
    theatre, found = plan.rules.theatre, set[str]()
    longest = max(map(theatre.capacity, theatre.sessions.values()))
    for case in plan.waiting:
        if case.discipline in found:
            continue
        if theatre.slots(case) <= longest and plan.bookable([case]):
            found.add(case.discipline)
    return found


def list_statistics(
    week: int, theatre: Theatre, cases: Iterable[Case], today: dt.date
) -> tuple[ListRow, ...]:
    """A row for every discipline and class, the empty ones too."""
    groups: dict[tuple[str, str], list[Case]] = {
        key: [] for key in product(theatre.disciplines, theatre.priorities)
    }
    for case in cases:
        groups[case.discipline, case.priority].append(case)
    rows, day = [], today.toordinal()
    for (discipline, priority), own in groups.items():
        due = [case.due_on.toordinal() for case in own]
        entered = [case.entered_on.toordinal() for case in own]
        late, count = sum(map(day.__gt__, due)), len(own)
        means = _ratio(day * count - sum(entered), count), _ratio(sum(due) - day * count, count)
        rows.append(ListRow(week, discipline, priority, count, late, *means))
    return tuple(rows)


def loads(week: int, plan: Plan, arrived: Iterable[Case]) -> tuple[LoadRow, ...]:
    theatre = plan.rules.theatre
    capacity, booked, count, demand = (Counter[str]() for _ in range(4))
    for planned in plan.sessions:
        capacity[planned.session.discipline] += planned.capacity * theatre.slot_minutes
        booked[planned.session.discipline] += planned.used * theatre.slot_minutes
    for case in arrived:
        count[case.discipline] += 1
        demand[case.discipline] += theatre.slots(case) * theatre.slot_minutes
    return tuple(
        LoadRow(week, code, capacity[code], booked[code], count[code], demand[code])
        for code in theatre.disciplines
    )


def _ratio(total: int, count: int) -> float | None:
    return total / count if count else None


def resource_use(week: int, plan: Plan) -> tuple[ResourceRow, ...]:
    """A row for every surgeon, kind of equipment and ward, the unused ones too."""
    rules, theatre = plan.rules, plan.rules.theatre
    if not theatre.has_resources:
        return ()
    cases, used = defaultdict[tuple[str, str], list[Case]](list), Counter[tuple[str, str]]()
    limits, holds = Limits(rules), set[int]()
    for session, booked in rules.opened(plan.assignment).items():
        for case in booked:
            needed = {hold for need, _ in limits.needs(case) for hold in need[session].holds}
            holds |= needed
            keys = {("ward", ward) for ward, _ in theatre.stay(case)}
            for key in keys | {_held(limits, hold) for hold in needed}:
                cases[key].append(case)
    used.update(_held(limits, hold) for hold in holds)
    places = [*rules.offered, *(session.place for session in rules.granted)]
    times = {(place.day, half) for place in places for half in HALVES_OF[place.kind]}
    available = {("surgeon", code): len(when & times) for code, when in rules.available.items()}
    available |= {("equipment", n): kit.units * len(times) for n, kit in theatre.equipment.items()}
    in_bed = Counter(plan.stays) + Counter(rules.earlier_stays)
    for ward in theatre.wards:
        available["ward", ward] = sum(theatre.beds(ward, rules.date(day)) for day in range(7))
        used["ward", ward] = sum(in_bed[ward, rules.date(day)] for day in range(7))

    def minutes(key: tuple[str, str]) -> float:
        return math.fsum(case.duration_minutes + theatre.turnover_minutes for case in cases[key])

    return tuple(
        ResourceRow(week, *key, len(cases[key]), minutes(key), used[key], available[key])
        for key in available
    )


def _held(limits: Limits, hold: int) -> tuple[str, str]:
    rule, limit = limits.labels[limits.hold_rows[hold]]
    return rule.resource, limit.subject
