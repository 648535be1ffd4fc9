"""Ask a user's own policy for the week's schedule, and judge its answer."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import TypeGuard

from planner.errors import Fault, InputError
from planner.model import plugins
from planner.model.cases import Case
from planner.timetable.build import week_rules
from planner.timetable.schedule_checker import broken_schedule_rules
from planner.timetable.week import Week
from planner.wording import shortened

_FORM = 'Return a dict with a list for each room, as in the theatre file: {"1": ["GS", "GS/-"]}'


def as_chosen(week: Week, cases: Iterable[Case]) -> Week:
    """The week with that schedule fixed. Under a built-in policy, it is the week as it is."""
    theatre, name, subject = week.theatre, week.policy.plugin, f"the week of {week.monday}"
    if name is None:
        return week

    def refusal(reasons: Iterable[str], remedy: str = "") -> InputError:
        causes = (f"The policy {name} is refused for {subject}: {reason}" for reason in reasons)
        return InputError(*(Fault(cause, remedy, setting="policy") for cause in causes))

    if theatre.rota and theatre.schedule is None:
        raise refusal(["the rota's sessions are the only ones"], "Add a [schedule] beside it")
    waiting = sorted(cases, key=attrgetter("case_id"))
    last = theatre.schedule_rows(week.standing or frozenset())
    rows = plugins.call("policy", name, subject, theatre, waiting, week.monday, last)
    if not _are_rows(rows):
        raise refusal([f"it returned {shortened(repr(rows))}"], _FORM)
    proposed = theatre.model_copy(update={"schedule": rows})
    if faults := proposed.schedule_faults():
        raise refusal(faults)
    fixed = week_rules(theatre, week.monday, week.policy, proposed.master_schedule(), week.today)
    if broken := broken_schedule_rules(fixed, fixed.reference or frozenset()):
        raise refusal(broken)
    return replace(
        fixed, admits_from=week.admits_from, earlier_stays=week.earlier_stays, before_choice=week
    )


def _are_rows(rows: object) -> TypeGuard[Mapping[str, list[str]]]:
    return isinstance(rows, Mapping) and all(
        isinstance(room, str)
        and isinstance(row, list | tuple)
        and all(isinstance(cell, str) for cell in row)
        for room, row in rows.items()
    )
