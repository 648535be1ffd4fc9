"""Write the advice into a theatre file, and keep its other keys, its comments and its layout."""

import os
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomlkit

from planner.errors import Fault, InputError
from planner.files.base.source import Upload, save
from planner.files.base.toml import read_toml
from planner.files.theatre import load_theatre
from planner.simulation.campaign import Campaign
from planner.workflows.advice.advice import Advice


def check_target(target: Path, campaign: Campaign) -> None:
    """Refuse to replace any file but this theatre's, with whatever schedule and extra sessions."""
    theatre, (name, scenario) = campaign.theatre, next(iter(campaign.scenarios.items()))
    if scenario.applied_to(theatre).rooms != theatre.rooms or scenario.theatre:
        cause = f"The scenario {name!r} changes the theatre, so its advice may not fit the file"
        raise InputError(Fault(cause, "Make those changes in the theatre file", setting="save"))
    if not os.path.lexists(target):
        return
    advised: Any = {"schedule": True, "calendar": {"extra"}}
    with suppress(InputError):
        if load_theatre(target).model_dump(exclude=advised) == theatre.model_dump(exclude=advised):
            return
    cause = "The file exists, and is not the theatre that is being advised on"
    raise InputError(Fault(cause, "Choose another name", str(target), setting="save"))


def save_theatre(advice: Advice, source: Path | None, target: Path) -> None:
    """`source` is the theatre's file, or None for the built-in one."""
    built_in = Upload("empoli.toml", (files("planner") / "data/empoli.toml").read_bytes())
    document: Any = tomlkit.parse(read_toml(source or built_in).text)
    theatre, before = advice.theatre, advice.campaign.theatre
    if advice.recommended:
        rows = document.setdefault("schedule", tomlkit.table())
        for room, row in (theatre.schedule or {}).items():
            if list(row) != rows.get(room, ["-"] * len(row)):
                rows[room] = list(row)
        for extra in (own for own in theatre.calendar.extra if own not in before.calendar.extra):
            calendar = document.setdefault("calendar", tomlkit.table(is_super_table=True))
            extras = calendar.setdefault("extra", tomlkit.aot())
            extras.append(extra.model_dump(exclude_defaults=True))
    minutes = document.get("list", {}).get("procedure_minutes")
    if source and isinstance(minutes, str) and source.parent.resolve() != target.parent.resolve():
        document["list"]["procedure_minutes"] = os.path.relpath(
            source.parent / minutes, target.parent
        )
    save(target, tomlkit.dumps(document))
