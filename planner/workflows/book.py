"""Book the coming weeks from an export: the call that the command and the server both make."""

import datetime as dt
from dataclasses import replace

from planner.booking.edits import Edit, edited
from planner.booking.exports import Changed, Export, with_export
from planner.booking.hospital import Hospital, monday_of
from planner.booking.rebooking import Watcher
from planner.errors import Fault, InputError
from planner.files.base.source import Source
from planner.files.lists.waiting_list import WaitingList
from planner.model.list_format import ListOptions
from planner.model.theatre import Theatre
from planner.week.options import BookOptions
from planner.wording import Option, Sentence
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
    if not theatre.name.strip() or not theatre.name.isprintable() or len(theatre.name) > 200:
        cause = "A hospital is stored under its theatre's name, and this one cannot be used"
        raise InputError(Fault(cause, "Give it a name of 1 to 200 letters", setting="name"))
    today = _first_day(stored, asked)
    first = Hospital(theatre=theatre, today=today, shown_columns=asked.keep)
    before = told(stored or first, asked.told_until).on(today)
    waiting = read_list(source, theatre, how, min(today, now or today), asked.keep)
    read = {reading.field for reading in waiting.readings if reading.column}
    if "case_id" not in read:
        cause = "The list has no ids, so the next export could not tell who is who"
        remedy = Sentence(
            "Export it with ids, or name their column: ", Option("columns", "HEADING", "case_id")
        )
        raise InputError(Fault(cause, remedy, waiting.name, code="missing", setting="case_id"))
    start = before
    if asked.rebook:
        again = Edit(action="postpone", case_id=asked.rebook, date=today)
        start = edited(before, again, now).after
    export = Export(
        waiting.cases,
        unread=[*waiting.skipped_rows.values()],
        assumptions=tuple(map(str, waiting.assumptions)),
        entry_dates="entered_on" in read,
        dated=waiting.dated,
    )
    changed = with_export(start, export, asked.weeks, theatre=theatre, now=now, watcher=watcher)
    summary = changed.summary if stored else f"Booked the first {asked.weeks} week(s)"
    return replace(changed, before=before, summary=summary), waiting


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
