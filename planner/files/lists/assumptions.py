"""Say what a plan will rest on that was guessed or defaulted, and not read."""

from collections import Counter
from collections.abc import Iterator, Sequence

from planner.files.lists.case_reader import ReadCase
from planner.files.lists.columns import ListTable
from planner.model.fields import FIELDS, WAITING
from planner.model.list_format import MARKS, PLACEHOLDER_MINUTES, ListFormat
from planner.model.theatre import Theatre
from planner.wording import quoted, some

#: By the reader's mark, what a row lacked and what was done about it.
_IN_PLACE = {
    "entry from due date": ("entry date", "it is worked back from the due date and the class"),
    "postponed": ("class of the theatre", "they are held in its least urgent class"),
    "no stay": ("length of stay", "no bed is kept after the operation"),
    "one night": ("length of stay", "one night is assumed, as these are not day cases"),
}
_MARKED = {"hold": "are not booked", "first": "go first", "last": "go last"}


def list_assumptions(table: ListTable, form: ListFormat, read: Sequence[ReadCase]) -> Iterator[str]:
    """What stood in for a missing column or an empty cell."""

    def share(count: int) -> str:
        return "any case" if count == len(read) else f"{count:,} of {len(read):,} cases"

    supplied = Counter(field for one in read for field in one.supplied)
    for field, value in form.defaults.items():
        if supplied[field] and field in WAITING:
            likely = some(dict.fromkeys(quoted(o.value) for o in table.likely("entered_on")))
            unknown = ", and lateness is unknown" * (supplied[field] == len(read))
            yield (
                f"The list gives no entry date, wait or due date for {share(supplied[field])}, so "
                f"{field} is taken as {value}{unknown}."
                + f" These columns were not read, and may hold one: {likely}."
                * bool(likely)
            )
        elif supplied[field]:
            label, unit = FIELDS[field].label.lower(), " minutes" * (field == "duration")
            taken = value + unit * value.isdigit()
            yield f"The list gives no {label} for {share(supplied[field])}, so {taken} is assumed."
    placeholders = _placeholders(form)
    timed = [one.case.procedure or "" for one in read if "procedure_minutes" in one.supplied]
    if names := [name for name in timed if name.casefold() in placeholders]:
        yield (
            f"The list gives no duration for {share(len(names))}, so a placeholder of "
            f"{PLACEHOLDER_MINUTES} minutes is used, and sessions may overrun. Correct the "
            f"procedures' minutes for {some(dict.fromkeys(names), 5)}."
        )
    for mark, (lacking, so) in _IN_PLACE.items():
        if supplied[mark]:
            yield f"The list gives no {lacking} for {share(supplied[mark])}, so {so}."
    if read and "case_id" not in table.columns:
        yield "The list has no ids, so cases are named by their rows, which may change."


def _placeholders(form: ListFormat) -> set[str]:
    """Release 0.1 did not mark its placeholders, but gave one to every procedure."""
    usual = form.procedure_minutes
    untouched = len(usual) > 1 and set(usual.values()) == {PLACEHOLDER_MINUTES}
    marked = usual if untouched else form.guessed.procedure_minutes
    return {name.casefold() for name in marked if usual.get(name) == PLACEHOLDER_MINUTES}


def theatre_assumptions(theatre: Theatre, read: Sequence[ReadCase]) -> Iterator[str]:
    """The guesses of `theatre init` that the theatre file still holds, and these cases use."""
    guessed = theatre.list.guessed
    classes = {one.case.priority for one in read if "due_on" not in one.entry.cells}
    if limits := [
        f"{code} {priority.max_wait_days} days"
        for code, priority in theatre.priorities.items()
        if code in classes and guessed.priorities.get(code) == priority.max_wait_days
    ]:
        yield f"The longest waits allowed are guesses in the theatre file: {some(limits)}."
    if guessed.rooms == theatre.rooms:
        yield f"The number of rooms, {len(theatre.rooms)}, is a guess in the theatre file."
    if guessed.sessions == {kind: hours.minutes for kind, hours in theatre.sessions.items()}:
        yield "The sessions' hours are guesses in the theatre file."
    cases = [one.case for one in read]
    for mark in MARKS:
        for heading, words in getattr(guessed, mark).items():
            if getattr(theatre.list, mark).get(heading) == words:
                yield (
                    f"It is a guess in the theatre file that cases with {some(map(quoted, words))} "
                    f"under {quoted(heading)} {_MARKED[mark]}."
                )
    if theatre.rota and guessed.rota == len(theatre.rota):
        yield "The rota is a guess in the theatre file, from a log of past operations."
    named = {code for case in cases for code in theatre.team(case)} if guessed.surgeons else set()
    named = named.intersection(guessed.surgeons) - {entry.surgeon for entry in theatre.rota}
    if always := [c for c, own in theatre.surgeons.items() if c in named and own.available is None]:
        yield f"These surgeons are assumed to be available on every day: {some(always, 6)}."
    used = {name for case in cases for name in case.equipment}
    if units := [
        f"{name} {own.units}"
        for name, own in theatre.equipment.items()
        if name in used and guessed.equipment.get(name) == own.units
    ]:
        yield f"The units of equipment are guesses in the theatre file: {some(units)}."
    stayed = {ward for case in cases for ward, _ in theatre.stay(case)} if guessed.wards else ()
    if beds := [
        f"{name} {own.beds}"
        for name, own in theatre.wards.items()
        if name in stayed and guessed.wards.get(name) == own.beds
    ]:
        yield f"The wards' beds are guesses in the theatre file: {some(beds)}."
