"""Plan a week from what the readers return."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, KeysView, Mapping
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
from planner.model.schedule import WEEKDAYS, half_days
from planner.model.theatre import Theatre
from planner.planning import options_from, plan_week
from planner.timetable.build import standing_after, week_rules
from planner.timetable.handover import Earlier, Reference, stays_for
from planner.timetable.week import Week
from planner.week.plan import Plan
from planner.week.replanning import Booked
from planner.wording import Option, Sentence, joined, some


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
    rebook: Collection[str] = (),
) -> PlanView:
    """`plan_week`, starting from saved plans. `options` holds only those that the user gave."""
    if replan and replan.week != week:
        cause = f"This plan is for the week of {replan.week}, not {week}"
        same = Option("week", str(replan.week))
        remedy = Sentence("Use ", same, ", or ", Option("reference"), " to start another week")
        raise InputError(Fault(cause, remedy, replan.name, setting="week"))
    start = reference or replan
    earlier = as_earlier(replan, waiting.cases) if replan else None
    if replan and earlier:
        _refuse_double_bookings(replan.name, earlier)
    standing = next_reference(start, theatre, waiting.cases) if start else None
    if replan and standing is not None:
        today = options_from(theatre, options).today or week
        standing = _with_those_done(standing, replan, theatre, waiting.cases, today)
    held = held_back(waiting.cases, week, [reference, replan], rebook)
    cases = [case for case in waiting.cases if case.case_id not in held]
    plan = plan_week(theatre, cases, week, reference=standing, replan=earlier, **options)
    notes = [*plan.notes, *_opened(plan), *_inherited(plan, replan, options)]
    if held:
        text = f"{len(held):,} case(s) on the list are booked in another week's plan, and are held "
        text += f"back: {some(held, 40)}. To book any again, give its id, or all: "
        notes.append(Sentence(text, Option("rebook", "all"), "."))
    if skipped := [f"{row} ({own or 'no id'})" for row, own in waiting.skipped_rows.items()]:
        notes.append(f"Left out of the list as faulty: row {some(skipped, 40)}.")
    certain = not (plan.options.spread or any(map(theatre.spread, waiting.cases)))
    if plan.options.max_overrun_risk and certain:
        text = "No duration has a spread, so there is no risk to limit. Give "
        notes.append(Sentence(text, Option("spread"), "."))
    plan = replace(plan, notes=tuple(notes))
    return PlanView(plan, waiting.kept, earlier, waiting.assumptions, waiting.dated, tuple(held))


def held_back(
    cases: Collection[Case],
    week: dt.date,
    plans: Iterable[SavedPlan | None],
    rebook: Collection[str] = (),
) -> KeysView[str]:
    """The listed cases that a plan for another week has booked, since an export may lag.

    A case is let in again if `rebook` names it or says "all", or if it is promised this week.
    """
    listed = {case.case_id: case for case in cases}
    if unknown := sorted({*rebook} - {"all", *listed}):
        cause = f"The list has no case {some(unknown)} to book again"
        raise InputError(
            Fault(cause, "Give ids from the list, or all", code="unknown", setting="rebook")
        )
    ids: set[str] = set()
    for saved in () if "all" in rebook else filter(None, plans):
        booked = {i for own in as_listed(saved.booked, cases).values() for i in own}
        ids = (ids - booked if saved.week == week else ids | booked).union(saved.held_back)
    promised = {i for i, c in listed.items() if c.pin and 0 <= (c.pin.on - week).days <= 6}
    return dict.fromkeys(sorted((ids & listed.keys()) - promised - {*rebook})).keys()


def as_earlier(saved: SavedPlan, cases: Collection[Case]) -> Earlier:
    booked = as_listed(saved.booked, cases)
    timed = (pair for s, ids in booked.items() for pair in zip(ids, saved.starts[s], strict=True))
    starts = {case_id: start for case_id, start in timed if start}
    return Earlier.of(booked, starts=starts, options=saved.options)


def _inherited(plan: Plan, replan: SavedPlan | None, given: Mapping[str, Any]) -> Iterator[str]:
    """Say which of a replan's options are neither given nor the usual ones."""
    usual = options_from(plan.rules.theatre, given)
    if replan and (taken := [Option(k, str(v)) for k, v in plan.options if v != getattr(usual, k)]):
        yield Sentence("As in the earlier plan: ", joined(", ", taken), ".")


def _refuse_double_bookings(name: str, earlier: Booked) -> None:
    """A row that was copied, not moved: only the user knows which place the patient was given."""
    counts = Counter(case_id for ids in earlier.values() for case_id in ids)
    if twice := [case_id for case_id, count in counts.items() if count > 1]:
        cause = f"Booked more than once: case {some(twice)}"
        raise InputError(Fault(cause, "Leave each in one session", name, code="duplicate"))


def _opened(plan: Plan) -> Iterator[str]:
    """An empty half-day opens at no distance, so no other figure shows that it needs staff."""
    rules = plan.rules.inherited
    if rules.reference is None:
        return
    held = {half_day.place for half_day in half_days([*rules.reference, *rules.granted])}
    now = half_days(planned.session for planned in plan.sessions)
    if opened := sorted({half_day.place for half_day in now} - held):
        places = dict.fromkeys(f"{WEEKDAYS[day]} in room {room}" for day, room, _ in opened)
        yield (
            f"The plan opens {len(opened)} half-day(s) that the schedule leaves empty, and they do "
            f"not count as changed: {some(places)}. List any that have no staff under [unstaffed] "
            "in the theatre file."
        )


def next_reference(saved: SavedPlan, theatre: Theatre, cases: Collection[Case] = ()) -> Reference:
    """The schedule that the plan hands on, and the beds that its patients take.

    The schedule is the one that the plan states, unless it has none or was edited since. A stay is
    as the list has it, or for a case that has left the list, as the plan's own row has it.
    """
    rules = week_rules(theatre, saved.week, Policy("U"), saved.reference)
    schedule = frozenset(saved.booked.keys() - rules.granted.keys())
    stated = saved.next_reference
    if not (
        stated and (schedule == saved.reference or {*half_days(schedule)} <= {*half_days(stated)})
    ):
        stated = standing_after(rules, schedule)
    own = _stays(rules, saved, as_listed(saved.booked, cases), cases)
    return Reference.of(stated, saved.week, saved.earlier_stays, own)


def _stays(
    week: Week, saved: SavedPlan, booked: Booked, cases: Iterable[Case]
) -> Counter[tuple[str, dt.date]]:
    listed, stays = {case.case_id: case for case in cases}, Counter[tuple[str, dt.date]]()
    for session, ids in booked.items() if week.theatre.wards else ():
        for case_id in ids:
            gone = Case(case_id, session.discipline, 0, "", saved.week, saved.week)
            case = listed.get(case_id) or replace(gone, **saved.stays.get(case_id, {}))
            stays.update(week.theatre.nights(case, week.date(session.day)))
    return stays


def _with_those_done(
    standing: Reference, saved: SavedPlan, theatre: Theatre, cases: Collection[Case], today: dt.date
) -> Reference:
    """Patients operated on earlier this week have left a new export, but not yet their beds."""
    week, listed = (
        week_rules(theatre, saved.week, Policy("U"), today=today),
        {c.case_id for c in cases},
    )
    past = {s: ids for s, ids in as_listed(saved.booked, cases).items() if week.is_past(s)}
    done = _stays(week, saved, {s: sorted({*ids} - listed) for s, ids in past.items()}, ())
    # An earlier replan has saved those who had left by then.
    known = Counter(stays_for(saved.week, standing)) | Counter(saved.earlier_stays)
    return Reference.of(standing, saved.week, known + done, {})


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
