"""Plan a week from what the readers return."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from planner.errors import Fault, InputError
from planner.files.base.source import Source
from planner.files.lists.waiting_list import WaitingList, load_list
from planner.files.plans.reader import SavedPlan
from planner.files.plans.view import PlanView
from planner.model.cases import Case
from planner.model.list_format import ListOptions
from planner.model.policy import Policy
from planner.model.schedule import WEEKDAYS, Schedule, half_days
from planner.model.theatre import Theatre
from planner.planning import plan_week
from planner.week.build import standing_after, week_rules
from planner.week.plan import Plan
from planner.week.replanning import Booked
from planner.wording import Option, Sentence, some


def read_list(
    source: Source, theatre: Theatre, how: ListOptions, week: dt.date, keep: Iterable[str] = ()
) -> WaitingList:
    """Days waited are as of the Monday planned, unless the list's date is given."""
    as_of, skip = how.as_of or week, how.skip_invalid
    return load_list(source, theatre, as_of=as_of, skip_invalid=skip, keep=keep, **how.spelling())


def plan_list(
    theatre: Theatre,
    waiting: WaitingList,
    week: dt.date,
    options: Mapping[str, Any] = MappingProxyType({}),
    reference: SavedPlan | None = None,
    replan: SavedPlan | None = None,
) -> PlanView:
    """`plan_week`, starting from saved plans. `options` holds only those that the user gave."""
    if replan and replan.week != week:
        cause = f"This plan is for the week of {replan.week}, not {week}"
        same = Option("week", str(replan.week))
        remedy = Sentence("Use ", same, ", or ", Option("reference"), " to start another week")
        raise InputError(Fault(cause, remedy, replan.name, setting="week"))
    start = reference or replan
    earlier = as_listed(replan.booked, waiting.cases) if replan else None
    if replan and earlier:
        _refuse_double_bookings(replan.name, earlier)
    standing = next_reference(start, theatre) if start else None
    plan = plan_week(theatre, waiting.cases, week, reference=standing, replan=earlier, **options)
    notes = [*plan.notes, *_opened(plan)]
    if skipped := [f"{row} ({own or 'no id'})" for row, own in waiting.skipped_rows.items()]:
        notes.append(f"Left out of the list as faulty: row {some(skipped, 40)}.")
    certain = not (plan.options.spread or any(map(theatre.spread, waiting.cases)))
    if plan.options.max_overrun_risk and certain:
        text = "No duration has a spread, so there is no risk to limit. Give "
        notes.append(Sentence(text, Option("spread"), "."))
    return PlanView(replace(plan, notes=tuple(notes)), waiting.kept, earlier)


def _refuse_double_bookings(name: str, earlier: Booked) -> None:
    """A row that was copied, not moved: only the user knows which place the patient was given."""
    counts = Counter(case_id for ids in earlier.values() for case_id in ids)
    if twice := [case_id for case_id, count in counts.items() if count > 1]:
        cause = f"Booked more than once: case {some(twice)}"
        raise InputError(Fault(cause, "Leave each in one session", name, code="duplicate"))


def _opened(plan: Plan) -> Iterator[str]:
    """An empty half-day opens at no distance, so no other figure shows that it needs staff."""
    rules = plan.rules
    if rules.reference is None:
        return
    held = {half_day.place for half_day in half_days([*rules.reference, *rules.extras])}
    now = half_days(planned.session for planned in plan.sessions)
    if opened := sorted({half_day.place for half_day in now} - held):
        places = dict.fromkeys(f"{WEEKDAYS[day]} in room {room}" for day, room, _ in opened)
        yield (
            f"The plan opens {len(opened)} half-day(s) that the schedule leaves empty, and they do "
            f"not count as changed: {some(places)}. List any that have no staff under [unstaffed] "
            "in the theatre file."
        )


def next_reference(saved: SavedPlan, theatre: Theatre) -> Schedule:
    """The one that the plan states, unless it has none or its sessions were edited since."""
    rules = week_rules(theatre, saved.week, Policy("U"), saved.reference)
    schedule = frozenset(saved.booked.keys() - rules.extras.keys())
    stated = saved.next_reference
    if stated and (schedule == saved.reference or {*half_days(schedule)} <= {*half_days(stated)}):
        return stated
    return standing_after(rules, schedule)


def as_listed(booked: Booked, cases: Iterable[Case]) -> Booked:
    """Give back the zeros that a spreadsheet took from an id, where only one case can be meant."""
    listed = {case.case_id for case in cases}
    counts = Counter(case_id.lstrip("0") for case_id in listed)
    padded = {
        bare: case_id
        for case_id in listed
        if case_id.isdigit() and counts[bare := case_id.lstrip("0")] == 1
    }
    return {session: [padded.get(i, i) for i in ids] for session, ids in booked.items()}
