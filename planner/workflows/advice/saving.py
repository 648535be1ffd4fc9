"""Write the advice into a theatre file, and keep its other keys, its comments and its layout."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from planner.errors import Fault, InputError
from planner.files.base.source import fetched, save
from planner.files.base.text import encoded_like
from planner.files.base.toml import read_toml
from planner.files.base.toml_editor import TomlEditor
from planner.files.theatre import built_in_file, load_theatre, reads_back
from planner.model.theatre import Theatre
from planner.simulation.campaign import Campaign


def check_target(target: Path, campaign: Campaign) -> None:
    """Refuse to replace any file but this theatre's, with whatever earlier advice has changed."""
    theatre, (name, scenario) = campaign.theatre, next(iter(campaign.scenarios.items()))
    if scenario.applied_to(theatre).rooms != theatre.rooms or scenario.theatre:
        cause = f"The scenario {name!r} changes the theatre, so its advice may not fit the file"
        raise InputError(Fault(cause, "Make those changes in the theatre file", setting="save"))
    if not os.path.lexists(target):
        return
    with suppress(InputError):
        if _beyond_advice(load_theatre(target)) == _beyond_advice(theatre):
            return
    cause = "The file exists, and is not the theatre that is being advised on"
    raise InputError(Fault(cause, "Choose another name", str(target), setting="save"))


def _beyond_advice(theatre: Theatre) -> tuple[object, ...]:
    """What no advice changes. Each entry that it adds to the rota has a first date."""
    advised: Any = {"schedule": True, "rota": True, "calendar": {"extra"}}
    return theatre.model_dump(exclude=advised), [e for e in theatre.rota if e.since is None]


def save_theatre(before: Theatre, advised: Theatre, source: Path | None, target: Path) -> None:
    """Save `before` with the schedule, the extra sessions and the rota of `advised`.

    `source` is the file of `before`, or None for the built-in one.
    """
    original = fetched(source or built_in_file())
    document = read_toml(original)
    editor = TomlEditor(document.text)
    schedule = dict(before.schedule or {})
    for room, row in (advised.schedule or {}).items():
        if row != schedule.get(room, ("-",) * len(row)):
            schedule[room] = row
            editor.set(("schedule", room), list(row))
    added = [extra for extra in advised.calendar.extra if extra not in before.calendar.extra]
    for extra in added:
        editor.append(("calendar", "extra"), extra.model_dump(exclude_defaults=True))
    weekly = [entry for entry in advised.rota if entry not in before.rota]
    for entry in weekly:
        editor.append(("rota",), entry.model_dump(exclude_defaults=True))
    minutes = document.data.get("list", {}).get("procedure_minutes")
    folder = target.parent.resolve()
    if source and isinstance(minutes, str) and source.parent.resolve() != folder:
        moved = os.path.relpath((source.parent / minutes).resolve(), folder)
        editor.set(("list", "procedure_minutes"), moved)
        # The path leads through the folder, so it can be read back only if that is there.
        with suppress(OSError):
            folder.mkdir(parents=True)

    calendar = before.calendar.model_copy(update={"extra": (*before.calendar.extra, *added)})
    changes = {"schedule": schedule or before.schedule, "rota": (*before.rota, *weekly)}
    meant = before.model_copy(update=changes | {"calendar": calendar})
    content = encoded_like(str(editor), original)
    if not reads_back(content, meant, folder):
        cause = f"Nothing was saved: with the advice, {original.name} would not be what was tested"
        remedy = "If it was edited meanwhile, ask again. Otherwise copy the advice in by hand"
        raise InputError(Fault(cause, remedy, str(target), setting="save"))
    save(target, content)
