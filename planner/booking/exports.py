"""Take in a new export of the waiting list, or a new theatre."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from planner.booking.cautions import notes
from planner.booking.forecast import first_seen
from planner.booking.hospital import DAY, Hospital
from planner.booking.overview import Overview
from planner.booking.rebooking import Watcher, rebooked
from planner.errors import Fault, InputError
from planner.model.calendar import Calendar
from planner.model.cases import Case
from planner.model.given import usable_cases
from planner.model.theatre import Theatre

#: A case that is done and has left the export is forgotten after this long.
_REMEMBERED = 366 * DAY


@dataclass(frozen=True)
class Export:
    """`unread` has the ids in rows that were left out as faulty: those patients have not gone.

    `entry_dates` says that the file gives the dates themselves, and `dated` that it gives any wait.
    """

    cases: Collection[Case]
    unread: Collection[str] = ()
    assumptions: tuple[str, ...] = ()
    entry_dates: bool = True
    dated: bool = True
    guesses: tuple[str, ...] = ()
    patients: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Changed:
    """A hospital before and after a change. `question` must be answered before it is stored."""

    before: Hospital
    after: Hospital
    summary: str
    new: tuple[str, ...] = ()
    gone: tuple[str, ...] = ()
    question: str = ""

    @property
    def notes(self) -> list[str]:
        return notes(Overview(self.after))


def with_export(
    before: Hospital,
    export: Export,
    weeks: int,
    *,
    theatre: Theatre | None = None,
    now: dt.date | None = None,
    watcher: Watcher | None = None,
) -> Changed:
    """Book `weeks` weeks from the hospital's `today`, for the list as the export has it."""
    listed = {case.case_id: case for case in export.cases}
    if not export.dated:  # The wait then counts from the first export that had the case.
        for case_id in listed.keys() & before.cases.keys():
            entered, case = before.cases[case_id].entered_on, listed[case_id]
            due = entered + (case.due_on - case.entered_on)
            listed[case_id] = replace(case, entered_on=entered, due_on=due)
    # A case stays its patient's while the row of the patient's other case cannot be read.
    links = {before.cases[i].patient_id for i in before.cases.keys() & export.unread} - {None}
    for case_id in listed.keys() & before.cases.keys() if links else ():
        if (link := before.cases[case_id].patient_id) in links:
            listed[case_id] = replace(listed[case_id], patient_id=link)
    done = {i: own.session.on for i, own in before.appointments.items() if own.state == "done"}
    # A patient's number may come back for another operation.
    again = {
        case_id
        for case_id in done.keys() & listed.keys()
        if export.entry_dates and done[case_id] < listed[case_id].entered_on != before.today
    }
    relisted = {
        case_id
        for case_id in before.cancelled & listed.keys() - before.added
        if export.entry_dates and before.cases[case_id].entered_on < listed[case_id].entered_on
    }
    exported = frozenset(listed).union(before.cases.keys() & export.unread)
    old = {i for i, on in done.items() if on < before.today - _REMEMBERED and i not in exported}
    past = done.keys() - again - old
    # Those who are booked on the real date may have left the list by being operated on.
    in_theatre = {i for i, own in before.appointments.items() if own.session.on == now}
    staying = (exported | before.added | in_theatre) - done.keys() - (before.cancelled - exported)
    cases = {i: case for i, case in before.cases.items() if i in staying} | listed
    cases |= {case_id: before.cases[case_id] for case_id in past}

    waited = before.to_operate()
    new = sorted((listed.keys() - before.cases.keys()) | again | relisted)
    gone = sorted(waited.keys() - cases.keys())
    after = before.changed(
        theatre=_with_edits(theatre, before.calendar_edits) if theatre else before.theatre,
        weeks=weeks,
        usual_weeks=weeks,
        cases=cases,
        patients={
            i: n for i, n in {**before.patients, **export.patients}.items() if i in cases and i != n
        },
        appointments={
            i: a for i, a in before.appointments.items() if i in cases and i not in again
        },
        added=(before.added - exported).intersection(cases),
        cancelled=before.cancelled.intersection(cases) - relisted,
        moved=before.moved.intersection(cases).difference(done),
        postponed={i: on for i, on in before.postponed.items() if i in cases and i not in done},
        exported=exported,
        assumptions=export.assumptions,
        guesses=export.guesses,
        dated=export.dated,
    )
    _refuse_strangers(after)
    after = after.changed(watched_after=before.watched_after or first_seen(after))
    after = rebooked(before, after, now, watcher)
    question = ""
    if 2 * len(gone) > len(waited):
        booked = len(before.appointments.keys() & gone)
        question = (
            f"The export lacks {len(gone):,} of the {len(waited):,} patients on the list, and "
            f"{booked:,} of them have a date. It may be only a part of the list."
        )
    summary = f"New export: {len(new):,} new, {len(gone):,} gone"
    return Changed(before, after, summary, tuple(new), tuple(gone), question)


def with_theatre(
    before: Hospital, theatre: Theatre, now: dt.date | None = None, watcher: Watcher | None = None
) -> Changed:
    after = before.changed(theatre=_with_edits(theatre, before.calendar_edits))
    if not theatre.list.guessed.model_dump(exclude={"procedure_minutes"}, exclude_defaults=True):
        standing = tuple(text for text in before.assumptions if text not in before.guesses)
        after = after.changed(assumptions=standing, guesses=())
    _refuse_strangers(after)
    if after.theatre.model_copy(update={"list": before.theatre.list}) != before.theatre:
        after = rebooked(before, after, now, watcher)
    return Changed(before, after, "Changed the set-up")


def _with_edits(theatre: Theatre, edits: Calendar) -> Theatre:
    """A theatre file does not know of the closures and sessions that were entered by hand."""

    def still_applies(entry: Mapping[str, Any]) -> bool:
        rooms = entry.get("rooms") or [entry.get("room")]
        return (
            any(room is None or room in theatre.rooms for room in rooms)
            and entry.get("discipline") in (None, *theatre.disciplines)
            and entry.get("surgeon") in (None, *theatre.surgeons)
            and ("room" not in entry or entry["kind"] in theatre.sessions)
        )

    merged = {
        key: (*own, *(e for e in getattr(edits, key) if e not in own and still_applies(dict(e))))
        for key, own in theatre.calendar
    }
    return theatre.model_copy(update={"calendar": Calendar(**merged)})


def _refuse_strangers(hospital: Hospital) -> None:
    """Every case still to come needs its discipline, class, surgeon and ward in the theatre."""
    _, faults = usable_cases(hospital.theatre, hospital.to_operate().values())
    if faults:
        raise InputError(*(Fault(f.cause, "Keep it while a patient needs it") for f in faults[:20]))
