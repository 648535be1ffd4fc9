"""Read a theatre file, and write one that reads back as it was meant."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from planner.data import packaged
from planner.errors import Fault, InputError
from planner.files.base import values
from planner.files.base.sheets import as_text
from planner.files.base.source import Source, Upload, fetched
from planner.files.base.toml import read_toml
from planner.files.lists.columns import find_table
from planner.files.lists.rows import entries_in
from planner.files.lists.waiting_list import alias_faults
from planner.model.list_format import ListFormat
from planner.model.theatre import Theatre
from planner.validation import Document
from planner.wording import choose_from, quoted

DEFAULT_PRESET = "paper"


def load_theatre(source: Source | Mapping[str, Any] | None = None) -> Theatre:
    """Read a theatre from the path of a theatre file, or from a dict with the same keys.

    Without a source, this is the built-in Empoli theatre. Raises `InputError` with all its faults.
    """
    if isinstance(source, Mapping):
        return _theatre_in(Document(None, source))
    return _theatre_in(read_toml(built_in_file() if source is None else source))


def built_in_file() -> Upload:
    return Upload("empoli.toml", (files("planner") / "data/empoli.toml").read_bytes())


def _theatre_in(document: Document) -> Theatre:
    data, faults = dict(document.data), list[Fault]()
    if isinstance(name := data.get("priorities", DEFAULT_PRESET), str):
        if name.lower() not in presets():
            cause = f"There is no preset of priorities {quoted(name)}"
            remedy = choose_from(name, presets())
            faults.append(document.fault(["priorities"], cause, remedy, "unknown"))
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
    faults += alias_faults(theatre, theatre.list, document)
    if faults:
        raise InputError(*faults)
    return theatre


@cache
def presets() -> Mapping[str, Mapping[str, Any]]:
    """Each preset's `classes` and their `source`."""
    return packaged("priorities.toml")


def _procedure_minutes(document: Document, name: str) -> dict[str, float]:
    """Read a table of procedures and durations from a file beside the theatre's."""
    if document.folder is None:
        cause = "An uploaded theatre cannot name another file"
        remedy = "Write the minutes under [list.procedure_minutes]"
        raise InputError(document.fault(("list", "procedure_minutes"), cause, remedy))
    table = find_table(fetched(document.folder / name), ListFormat())
    if not {"procedure", "duration"} <= table.columns.keys():
        remedy = "Head them procedure and minutes"
        raise InputError(table.fault("A column is missing", remedy, "missing"))
    found, faults = entries_in(table), []
    minutes: dict[str, float] = {}
    seen: dict[str, float] = {}
    for entry in found.entries:
        procedure, row = as_text(entry.cells.get("procedure", "")), entry.row.number
        try:
            minutes[procedure] = values.minutes(entry.cells.get("duration", ""), found.unit or 1)
        except values.UnreadableError as error:
            faults.append(table.fault(str(error), error.remedy, error.code, "duration", row))
            continue
        if seen.setdefault(procedure.casefold(), minutes[procedure]) != minutes[procedure]:
            cause = f"{quoted(procedure)} has two durations"
            faults.append(table.fault(cause, "Keep one", "duplicate", "procedure", row))
    if faults:
        raise InputError(*faults)
    return minutes


def theatre_text(theatre: Theatre) -> str:
    """A theatre file that reads back as this theatre."""
    import tomlkit

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(inner) for key, inner in value.items()}
        if isinstance(value, tuple):
            return list(map(plain, value))
        return f"{value:%H:%M}" if isinstance(value, dt.time) else value

    text = tomlkit.dumps(plain(theatre.model_dump(exclude_defaults=True)))
    if not reads_back(text.encode(), theatre):
        cause = "This theatre cannot be written as a file that means the same"
        raise InputError(Fault(cause, "Use the file that it was read from"))
    return text


def reads_back(content: bytes, meant: Theatre, folder: Path | None = None) -> bool:
    """Whether a theatre file with this content, in that folder, gives just this theatre."""
    with suppress(InputError):
        document = replace(read_toml(Upload("theatre.toml", content)), folder=folder)
        return _theatre_in(document).model_dump() == meant.model_dump()
    return False
