"""The rules of surgeons, equipment and wards that a conflict may name, and how to lift each."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from planner.errors import BrokenRule
from planner.model.cases import Case
from planner.model.schedule import HALVES, WEEKDAYS
from planner.timetable.resources import Night
from planner.timetable.week import Week
from planner.wording import some

Lift = Callable[[Week], Week]

_PLENTY = 10**6


def surgeons_away(week: Week, cases: Iterable[Case]) -> Iterator[BrokenRule]:
    """The pins that fall when the case's surgeon is away. These need no search."""
    for case in cases:
        if (pin := week.binding_pin(case)) and (who := week.theatre.surgeon(case)):
            day, session = (pin.on - week.monday).days, week.pinned_session(case)
            there = [half for half in HALVES if (day, half) in week.resources.available[who]]
            kind = pin.kind if pin.kind in HALVES else session.kind if session else None
            if not there or (kind in HALVES and kind not in there):
                text = (
                    f"{week.theatre.surgeon_name(who)} is away on the {kind if there else 'day'} "
                    f"to which case {case.case_id} is pinned."
                )
                yield BrokenRule.of("available", text, case.case_id, session)


def resource_rules(week: Week, cases: list[Case]) -> Iterator[tuple[BrokenRule, Lift]]:
    """Each rule that bears on these cases. A surgeon's being in one room at a time is given."""
    theatre, resources, rule = week.theatre, week.resources, BrokenRule.of
    for code in sorted({who for case in cases if (who := theatre.surgeon(case))}):
        who, times = theatre.surgeon_name(code), []
        for day in theatre.day_numbers:
            there = [half for half in HALVES if (day, half) in resources.available[code]]
            times += [WEEKDAYS[day] + f" {there[0]}" * (len(there) == 1)] if there else []
        text = f"is only available on {', '.join(times)}" if times else "is away all week"
        yield rule("available", f"{who} {text}."), partial(_always_there, code)
        if limit := resources.day_limit(code):
            text = f"{who} operates for at most {limit} minutes a day (max_minutes_per_day)."
            lift = partial(_changed, "surgeons", code, max_minutes_per_day=None)
            yield rule("max_minutes_per_day", text), lift
    for code in sorted({case.discipline for case in cases}):
        if most := resources.most_surgeons(code):
            text = f"A session of {code} has at most {most} surgeon(s) (max_surgeons_per_session)."
            lift = partial(_changed, "disciplines", code, max_surgeons_per_session=_PLENTY)
            yield rule("max_surgeons_per_session", text), lift
    for name in sorted({name for case in cases for name in resources.equipment(case)}):
        kit, changed = theatre.equipment[name], partial(_changed, "equipment", name)
        yield rule("units", f"{name} has {kit.units} unit(s)."), partial(changed, units=_PLENTY)
        if kit.rooms:
            text = f"{name} can only go to room(s) {', '.join(kit.rooms)}."
            yield rule("equipment", text), partial(changed, rooms=None)
    for ward in sorted({ward for case in cases for ward, _ in theatre.stay(case)}):
        free = [resources.free_beds(Night(ward, day)) for day in range(7)]
        beds = f"{free[0]} bed(s) free" if len(set(free)) == 1 else f"{some(free)} beds free"
        text = f"The ward {ward} has {beds} on the nights from Monday to Sunday."
        yield rule("beds", text), partial(_changed, "wards", ward, beds=_PLENTY)


def shared_surgeons(week: Week, cases: list[Case]) -> Iterator[BrokenRule]:
    """The surgeons who have more than one of a conflict's cases."""
    for code in sorted({who for case in cases if (who := week.theatre.surgeon(case))}):
        if len(ids := [case.case_id for case in cases if case.surgeon == code]) > 1:
            text = f"{week.theatre.surgeon_name(code)} has cases {some(sorted(ids))}"
            yield BrokenRule.of("surgeon", f"{text}, and is in one room in each half-day.")


def _always_there(surgeon: str, week: Week) -> Week:
    available = {**week.resources.available, surgeon: frozenset(product(range(7), HALVES))}
    return replace(week, resources=replace(week.resources, available=available))


def _changed(table: str, name: str, week: Week, **settings: Any) -> Week:
    """The week with other settings for one entry in a table of its theatre."""
    entries = getattr(week.theatre, table)
    entries = {**entries, name: entries[name].model_copy(update=settings)}
    theatre = week.theatre.model_copy(update={table: entries})
    return replace(week, theatre=theatre, resources=replace(week.resources, theatre=theatre))
