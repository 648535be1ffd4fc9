"""Cases that a program built itself. The list reader's are already as they should be."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import MISSING, fields, replace
from operator import attrgetter
from typing import Any, get_args, get_origin

from planner.errors import Fault, InputError
from planner.limits import MAX_NIGHTS
from planner.model.cases import Case, Pin
from planner.model.schedule import KINDS
from planner.model.theatre import Theatre

_VALUES = attrgetter(*(field.name for field in fields(Case)))
_NOT_GIVEN = ("None", "nan", "NaT", "<NA>", "")


class Usable(tuple[Case, ...]):
    """Cases that have passed `usable_cases`, or copies of such, and are not looked at again."""


def usable_cases(theatre: Theatre, given: Iterable[Case]) -> tuple[tuple[Case, ...], list[Fault]]:
    """The cases with each field in its own type, and all that is wrong with them."""
    if isinstance(given, Usable):
        return given, []
    cases, faults, well_typed = [], list[Fault](), set[tuple[type, ...]]()
    for case in given:
        if not isinstance(case, Case):
            cause = f"The cases include a {type(case).__name__}"
            raise InputError(Fault(cause, "Give Case objects, such as load_list makes"))
        # Converting is slow, and a list has few combinations of types.
        types = tuple(map(type, _VALUES(case)))
        if types not in well_typed or case.pin or case.spread != case.spread:
            try:
                case = _converted(case)
            except InputError as error:
                faults += error.faults
                continue
            well_typed.add(tuple(map(type, _VALUES(case))))
        cases.append(case)
    return tuple(cases), [*faults, *_faults(theatre, cases)]


def as_date(given: object) -> dt.date:
    """Notebooks hand over text and timestamps as readily as dates."""
    try:
        return dt.datetime.fromisoformat(str(given).strip()).date()
    except ValueError:
        raise InputError(Fault(f"{given!r} is not a date", "Write it as 2027-01-11")) from None


def _whole(given: Any) -> int:
    if float(given) % 1:
        raise ValueError("not whole")
    return int(float(given))


def _names(given: Any) -> tuple[str, ...]:
    parts = given.split("+") if isinstance(given, str) else given
    return tuple(dict.fromkeys(filter(None, (str(part).strip() for part in parts))))


def _pin(pin: Pin) -> Pin:
    room, kind = (None if str(part) in _NOT_GIVEN else part for part in (pin.room, pin.kind))
    if kind not in (None, *KINDS):
        raise ValueError("no such kind")
    return Pin(as_date(pin.on), room and str(room), pin.kind if kind else None)


#: By a field's type, its conversion and what to give instead if that fails.
_CONVERSIONS: dict[object, tuple[Callable[[Any], object], str]] = {
    dt.date: (as_date, "a date, or text such as 2027-01-11"),
    str: (str, "text"),
    float: (lambda given: given if type(given) is int else float(given), "a number"),
    int: (_whole, "a whole number"),
    bool: (lambda given: {0: False, 1: True}[given], "True or False"),
    tuple: (_names, "a tuple of names"),
    Pin: (_pin, f"a Pin with a date, whose kind is None or one of {', '.join(KINDS)}"),
}


def _converted(case: Case) -> Case:
    changes = {}
    for field in fields(Case)[1:]:  # An id is handed back as it was given.
        given, kinds = getattr(case, field.name), (get_origin(field.type), *get_args(field.type))
        convert, wanted = next(_CONVERSIONS[k] for k in (field.type, *kinds) if k in _CONVERSIONS)
        absent = field.default is not MISSING and str(given) in _NOT_GIVEN
        absent &= not (convert is str and isinstance(given, str))
        try:
            changes[field.name] = field.default if absent else convert(given)
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, InputError):
            cause = f"Case {case.case_id} has the {field.name} {given!r}"
            fault = Fault(cause, f"Give {wanted}", setting=field.name, case_id=case.case_id)
            raise InputError(fault) from None
    return replace(case, **changes)  # type: ignore[arg-type]


def _faults(theatre: Theatre, cases: list[Case]) -> Iterator[Fault]:
    for case_id, count in Counter(case.case_id for case in cases).items():
        if count > 1:
            cause = f"Case {case_id} is listed {count} times"
            yield Fault(cause, "Give each case its own id", code="duplicate", case_id=case_id)
    for what, known in (("discipline", theatre.disciplines), ("priority", theatre.priorities)):
        for name in sorted(set(map(attrgetter(what), cases)) - known.keys()):
            cause = f"The theatre has no {what} {name!r}"
            yield Fault(cause, f"Use one of {', '.join(known)}", code="unknown", setting=what)
    with_resources = theatre.has_resources
    for case in cases:
        if not 0 < case.duration_minutes < math.inf:
            cause = f"Case {case.case_id} lasts {case.duration_minutes} minutes"
            yield Fault(cause, "Give a duration above 0", setting="duration", case_id=case.case_id)
        if case.spread and not 0 <= case.spread < math.inf:
            cause = f"Case {case.case_id} has a spread of {case.spread}"
            yield Fault(cause, "Give 0 or more", setting="spread", case_id=case.case_id)
        if case.unavailable_from:
            yield from (replace(f, cause=f"Case {case.case_id}: {f.cause}") for f in case.faults())
        if with_resources and case.discipline in theatre.disciplines:
            yield from _resource_faults(theatre, case)


def _resource_faults(theatre: Theatre, case: Case) -> Iterator[Fault]:
    if all(0 <= n <= MAX_NIGHTS for n in (case.nights, case.nights_before, case.icu_nights)):
        found = list(theatre.resource_faults(case))
    else:
        found = [Fault("A stay is impossible", f"Give 0 to {MAX_NIGHTS} nights", setting="nights")]
    for fault in found:
        yield replace(fault, cause=f"Case {case.case_id}: {fault.cause}", case_id=case.case_id)
