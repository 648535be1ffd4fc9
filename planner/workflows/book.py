"""Book the coming weeks from an export: the call that the command and the server both make."""

import datetime as dt
import secrets
from dataclasses import replace

from planner.booking.edits import Edit, edited
from planner.booking.exports import Changed, Export, with_export
from planner.booking.hospital import Hospital, monday_of
from planner.booking.identity import lasting_ids, stored_ids
from planner.booking.rebooking import Watcher
from planner.errors import Fault, InputError
from planner.files.base.source import Source, Upload
from planner.files.lists.waiting_list import WaitingList
from planner.files.theatre import load_theatre
from planner.model.list_format import ListOptions
from planner.model.theatre import Theatre
from planner.week.options import BookOptions
from planner.wording import Option, Sentence, some
from planner.workflows.draft import drafted_theatre
from planner.workflows.guesses import drafted_schedule
from planner.workflows.plan import read_list


def book_list(
    stored: Hospital | None,
    theatre: Theatre,
    source: Source,
    how: ListOptions,
    asked: BookOptions,
    now: dt.date | None = None,
    watcher: Watcher | None = None,
) -> tuple[Changed, WaitingList]:
    """The change that the export makes, not yet stored, and how the export was read."""
    refuse_unusable_name(theatre.name)
    today = _first_day(stored, asked)
    first = Hospital(
        theatre=theatre, today=today, shown_columns=asked.keep, identity=secrets.token_hex(8)
    )
    before = told(stored or first, asked.told_until).on(today)
    waiting = read_list(source, theatre, how, min(today, now or today), asked.keep)
    refuse_without_ids(waiting)
    unread, assumptions = {*waiting.skipped_rows.values()}, [*map(str, waiting.assumptions)]
    if waiting.patients:
        waiting = _with_lasting_ids(before, waiting)
        unread.update(*[ids for number, ids in stored_ids(before).items() if number in unread])
    if rows := sorted(waiting.skipped_rows):
        assumptions.append(f"These rows of the export are faulty, and were left out: {some(rows)}.")
    start = before
    if asked.rebook:
        again = Edit(action="postpone", case_id=asked.rebook, date=today)
        start = edited(before, again, now).after
    export = Export(
        waiting.cases,
        unread=unread,
        assumptions=tuple(assumptions),
        guesses=waiting.guesses,
        patients=waiting.patients,
        entry_dates=_has_column(waiting, "entered_on"),
        dated=waiting.dated,
    )
    changed = with_export(start, export, asked.weeks, theatre=theatre, now=now, watcher=watcher)
    summary = changed.summary if stored else f"Booked the first {asked.weeks} week(s)"
    return replace(changed, before=before, summary=summary), waiting


def _with_lasting_ids(hospital: Hospital, waiting: WaitingList) -> WaitingList:
    ids = lasting_ids(hospital, waiting.cases, waiting.patients)
    return replace(
        waiting,
        cases=tuple(replace(case, case_id=ids[case.case_id]) for case in waiting.cases),
        kept={ids[case_id]: own for case_id, own in waiting.kept.items()},
        patients={ids[case_id]: number for case_id, number in waiting.patients.items()},
    )


def first_theatre(file: Upload, name: str, how: ListOptions) -> Theatre:
    """A theatre drafted from the export, with a timetable, for a manager to correct."""
    draft = drafted_theatre(file, name, how, None)
    theatre = load_theatre(Upload("the drafted theatre", draft.text.encode()))
    timetable = drafted_schedule(draft.waiting.cases, theatre.rooms, len(theatre.days))
    # The timetable says how many rooms a discipline holds at once, so no other limit is needed.
    unlimited = {
        c: d.model_copy(update={"max_parallel": None}) for c, d in theatre.disciplines.items()
    }
    return theatre.model_copy(
        update={
            "schedule": {room: tuple(row) for room, row in timetable.items()},
            "disciplines": unlimited,
            "objective": "urgent-first",
        }
    )


def refuse_unusable_name(name: str) -> None:
    if not name.strip(" .") or not name.isprintable() or len(name) > 200:
        cause = "The hospital needs a name to be stored under"
        raise InputError(Fault(cause, "Give it one of up to 200 letters", setting="name"))


def refuse_without_ids(waiting: WaitingList) -> None:
    if not _has_column(waiting, "case_id"):
        cause = "The list has no ids, so the next export could not tell who is who"
        column = Option("columns", "HEADING", "case_id")
        remedy = Sentence("Export it with ids, or name their column: ", column)
        raise InputError(Fault(cause, remedy, waiting.name, code="missing", setting="case_id"))


def _has_column(waiting: WaitingList, field: str) -> bool:
    return any(reading.field == field and reading.column for reading in waiting.readings)


def told(hospital: Hospital, until: dt.date | None) -> Hospital:
    return edited(hospital, Edit(action="tell", until=until)).after if until else hospital


def refuse_unconfirmed(changed: Changed, asked: BookOptions) -> None:
    if changed.question and not asked.yes:
        remedy = Sentence("Nothing was changed. If they have all left, give ", Option("yes"))
        raise InputError(Fault(changed.question, remedy, code="ambiguous", setting="yes"))


def _first_day(stored: Hospital | None, asked: BookOptions) -> dt.date:
    week, today = asked.week, asked.today or asked.week
    if today is None:
        raise InputError(
            Fault(
                "No week is named",
                Sentence("Give ", Option("week")),
                code="missing",
                setting="week",
            )
        )
    if week and week.weekday():
        cause = f"{week} is a {week:%A}, and a week is named by its Monday"
        raise InputError(Fault(cause, f"Use {monday_of(week)} or the Monday after", setting="week"))
    if week and monday_of(today) != week:
        raise InputError(
            Fault(f"{today} is not in the week of {week}", "Change one", setting="today")
        )
    if stored and monday_of(today) < monday_of(stored.today):
        cause = f"{stored.name} is booked from {stored.today} on, and earlier days count as done"
        remedy = f"Book from the week of {monday_of(stored.today)}, or undo the last change"
        raise InputError(Fault(cause, remedy, setting="week"))
    return max(today, stored.today) if stored else today
