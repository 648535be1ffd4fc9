"""`theatre book`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from api.cli.flags import tell, with_flags
from api.cli.options import RESULTS, DbOption, Format, FormatOption, OutOption, emit
from api.cli.rows import print_rows
from planner.errors import Fault, InputError
from planner.model.list_format import ListOptions
from planner.validation import Document
from planner.week.options import BookOptions
from planner.wording import some

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from planner.booking.exports import Changed
    from planner.files.lists.waiting_list import WaitingList
    from planner.store.bookings import Revision


@with_flags("reading", ListOptions)
@with_flags("options", BookOptions)
def book(
    context: typer.Context,
    options: dict[str, Any],
    reading: dict[str, Any],
    source: Annotated[
        Path | None,
        typer.Argument(metavar="[LIST]", help="The latest export. Without it, nothing is planned."),
    ] = None,
    theatre_file: Annotated[
        Path | None,
        typer.Option("--theatre", metavar="FILE", help="Default: the stored one, or else Empoli."),
    ] = None,
    hospital: Annotated[
        str | None, typer.Option(metavar="NAME", help="A stored hospital, if there are several.")
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Undo the last change.")] = False,
    delete: Annotated[
        bool, typer.Option("--delete", help="Remove the hospital for good. Needs --yes.")
    ] = False,
    out: OutOption = RESULTS,
    db: DbOption = None,
    format: FormatOption = "table",
) -> None:
    """Book the coming weeks and store them. Patients who were told keep their day and time."""
    from planner.booking.exports import Changed
    from planner.files.theatre import load_theatre
    from planner.store import bookings
    from planner.store.database import open_database
    from planner.workflows.book import book_list, refuse_unconfirmed, told

    asked = Document(None, options).settings(BookOptions)
    how = Document(None, reading).settings(ListOptions)
    if sum(map(bool, (source or asked.told_until, undo, delete))) > 1:
        raise typer.BadParameter("--undo and --delete each stand alone.")
    if not source and (reading or options.keys() - {"told_until", "yes"}):
        raise typer.BadParameter("Booking needs a LIST.")
    theatre = load_theatre(theatre_file) if theatre_file else None
    if theatre and hospital not in (None, theatre.name):
        raise typer.BadParameter(f"The theatre file is of {theatre.name}, not of {hospital}.")
    engine, waiting = open_database(db, out, create=bool(source)), None
    try:
        stored = _stored(
            engine, theatre.name if theatre else hospital, bool(source and not hospital)
        )
        if source:
            was = stored.hospital if stored else None
            theatre = theatre or (was.theatre if was else load_theatre())
            watcher = _show_progress if theatre.has_resources else None
            changed, waiting = book_list(was, theatre, source, how, asked, watcher=watcher)
            tell(waiting.notes())
            refuse_unconfirmed(changed, asked)
        else:
            assert stored
            was = stored.hospital
            if delete:
                return _delete(engine, was.name, asked.yes)
            if undo:
                restored = bookings.undo(engine, was.name, stored.number)
                undone = Changed(was, restored.hospital, f"Undid this: {stored.summary}")
                return _show(undone, restored.number, None, format)
            summary = f"Told all up to {asked.told_until}" if asked.told_until else stored.summary
            changed = Changed(was, told(was, asked.told_until), summary)
        number = stored.number if stored else 0
        if changed.after != was:
            number = bookings.store_revision(engine, changed.after, changed.summary, number).number
    finally:
        engine.dispose()
    return _show(changed, number, waiting, format)


def _stored(engine: "Engine", name: str | None, may_be_new: bool) -> "Revision | None":
    from planner.store.bookings import hospital_names, read_hospital

    names = hospital_names(engine)
    if name is None and len(names) > 1:
        cause = f"The database has several hospitals: {some(names)}"
        raise InputError(Fault(cause, "Name one with --hospital or --theatre", code="ambiguous"))
    name = next(iter(names), "Empoli") if name is None else name
    return None if may_be_new and name not in names else read_hospital(engine, name)


def _delete(engine: "Engine", name: str, yes: bool) -> None:
    from planner.store.bookings import delete_hospital

    if not yes:
        raise InputError(Fault(f"{name} was not deleted", "Give --yes to delete it for good"))
    tell([delete_hospital(engine, name) or f"Deleted {name}, with its list and every revision."])


def _show_progress(number: int, weeks: int) -> None:
    print(f"Booking week {number} of {weeks}", file=sys.stderr, flush=True)


def _show(changed: "Changed", number: int, waiting: "WaitingList | None", format: Format) -> None:
    from planner.booking.overview import Overview
    from planner.booking.records import change_record, in_words
    from planner.store.bookings import BOOKED_COLUMNS, booked_rows

    hospital, overview = changed.after, Overview(changed.after)
    record = change_record(changed, overview)
    kept = waiting.kept if waiting else {}
    headings = list(next(iter(kept.values()), ()))

    def kept_cells(case_id: str) -> list[str]:
        return [kept.get(case_id, {}).get(heading, "") for heading in headings]

    tell([f"{hospital.name}, revision {number}. {changed.summary}."])
    for word, ids in (("New", changed.new), ("Gone", changed.gone)):
        tell([f"{word}: {some(ids, 40)}."] if ids and changed.before.cases else [])
    tell([*record["notes"], *(f"Assumed: {text}" for text in hospital.assumptions)])
    rows = booked_rows(hospital)
    if format == "csv":
        cells = (
            [hospital.name, number, *row.values(), *kept_cells(row["case_id"])] for row in rows
        )
        return print_rows(["hospital", "revision", *BOOKED_COLUMNS, *headings], cells, format)
    weeks = overview.week_rows()
    if format == "json":
        rows = [row | {"notice_days": hospital.appointments[row["case_id"]].notice} for row in rows]
        rows = [row | ({"kept": kept.get(row["case_id"], {})} if kept else {}) for row in rows]
        whole = {"hospital": hospital.name, "revision": number, **record}
        return emit(json.dumps(whole | {"weeks": weeks, "bookings": rows}, default=str) + "\n")
    print_rows(list(weeks[0]), [list(week.values()) for week in weeks], format)
    due = len(overview.due_without_a_date)
    print(
        f"\n{len(overview.waiting):,} have no date, of whom {due:,} are due by {overview.last_day}."
    )
    if hospital.calls:
        print("\nTo phone:")
        calls = (
            [i, *kept_cells(i), in_words(was), in_words(hospital.appointments.get(i))]
            for i, was in hospital.calls
        )
        print_rows(["case_id", *headings, "was told", "now"], calls, format)
    return None
