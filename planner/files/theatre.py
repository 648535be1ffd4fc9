"""Read a theatre file."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from planner.data import packaged
from planner.errors import Fault, InputError
from planner.files.base import values
from planner.files.base.sheets import as_text
from planner.files.base.source import Source, Upload, fetched
from planner.files.base.text import choose_from, quoted
from planner.files.base.toml import Document, Keys, read_toml
from planner.files.lists.columns import find_table
from planner.files.lists.rows import entries_in
from planner.model.list_format import ListFormat
from planner.model.theatre import Theatre

DEFAULT_PRESET = "paper"


def load_theatre(source: Source | None = None) -> Theatre:
    """Read a theatre file, or raise `InputError` with its faults. Without one, Empoli."""
    if source is None:
        source = Upload("empoli.toml", (files("planner") / "data/empoli.toml").read_bytes())
    document = read_toml(source)
    data, faults = dict(document.data), list[Fault]()
    if isinstance(name := data.get("priorities", DEFAULT_PRESET), str):
        if name.lower() not in presets():
            cause = f"There is no preset of priorities {quoted(name)}"
            faults.append(document.fault(["priorities"], cause, choose_from(name, presets())))
        data["priorities"] = presets().get(name.lower(), presets()[DEFAULT_PRESET])["classes"]
    form = data.get("list")
    if isinstance(form, dict) and isinstance(table := form.get("procedure_minutes"), str):
        try:
            minutes = _procedure_minutes(document, table)
        except InputError as error:
            faults, minutes = [*faults, *error.faults], {}
        data["list"] = {**form, "procedure_minutes": minutes}
    try:
        theatre = document.settings(Theatre, data)
    except InputError as error:
        raise InputError(*faults, *error.faults) from None
    faults += [document.fault(*fault) for fault in alias_faults(theatre, theatre.list)]
    if faults:
        raise InputError(*faults)
    return theatre


@cache
def presets() -> Mapping[str, Mapping[str, Any]]:
    """Each preset's `classes` and their `source`."""
    return packaged("priorities.toml")


def alias_faults(theatre: Theatre, form: ListFormat) -> Iterator[tuple[Keys, str, str]]:
    """The key, cause and remedy of each alias that leads nowhere."""
    for key, aliases, known in (
        ("disciplines", form.disciplines, theatre.disciplines),
        ("priorities", form.priorities, theatre.priorities),
    ):
        for word, code in aliases.items():
            if code not in known:
                cause = f"{quoted(word)} is mapped to {quoted(code)}, which is not among the {key}"
                yield ("list", key, word), cause, choose_from(code, known)


def _procedure_minutes(document: Document, name: str) -> dict[str, float]:
    """Read a table of procedures and durations from a file beside the theatre's."""
    if document.folder is None:
        cause = "An uploaded theatre cannot name another file"
        remedy = "Write the minutes under [list.procedure_minutes]"
        raise InputError(document.fault(("list", "procedure_minutes"), cause, remedy))
    table = find_table(fetched(document.folder / name), ListFormat())
    if not {"procedure", "duration"} <= table.columns.keys():
        raise InputError(table.fault("A column is missing", "Head them procedure and minutes"))
    found, faults = entries_in(table), []
    minutes: dict[str, float] = {}
    seen: dict[str, float] = {}
    for entry in found.entries:
        procedure, row = as_text(entry.cells.get("procedure", "")), entry.row.number
        try:
            minutes[procedure] = values.minutes(entry.cells.get("duration", ""), found.unit or 1)
        except values.UnreadableError as error:
            faults.append(table.fault(str(error), error.remedy, row))
            continue
        if seen.setdefault(procedure.casefold(), minutes[procedure]) != minutes[procedure]:
            faults.append(table.fault(f"{quoted(procedure)} has two durations", "Keep one", row))
    if faults:
        raise InputError(*faults)
    return minutes
