"""Read a campaign from its TOML file."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import StringConstraints

from planner.data import packaged
from planner.errors import Fault, InputError
from planner.files.base.source import Source
from planner.files.base.toml import read_toml
from planner.files.lists.waiting_list import WaitingList, load_list
from planner.files.theatre import load_theatre
from planner.model.cases import Case
from planner.model.theatre import Theatre
from planner.settings import Settings
from planner.simulation.arrivals import RECENT_WEEKS, estimated_arrivals
from planner.simulation.campaign import Campaign, ListDate
from planner.simulation.synthetic import Recipe, synthetic_list
from planner.validation import Document
from planner.wording import Option, choose_from, quoted, some, worded

_NOT_WRITTEN = {"format", "synthetic", "paper", "notes", "proposal", "theatre", "cases"}
_KEYS = [key for key in Campaign.model_fields if key not in _NOT_WRITTEN]
#: From a schedule that never changes to a free one.
_USUAL_POLICIES = ["F_E", "REE|4-2", "REE|1-1", "UEE"]
_MOST_WARNINGS = 5
_NO_CASES = Fault("The list has no cases", "Give one with cases, to draw arrivals from")

_FileName = Annotated[str, StringConstraints(pattern=r"^[^\x00]+$")]


class _Sources(Settings):
    """The keys that are needed before the list can be read."""

    theatre: _FileName | None = None
    list: _FileName | None = None
    skip_invalid: bool = False
    list_date: ListDate | None = None


def load_campaign(
    path: Source | None = None,
    *,
    theatre_file: Source | None = None,
    list_file: Source | None = None,
    **overrides: Any,
) -> Campaign:
    """Read a campaign from the `path` of its file. Without one, it is the paper's 44 trajectories.

    `theatre_file` and `list_file` stand in for the files that the campaign names. Any other keyword
    is a key of the campaign file, such as `policies`, `weeks` or `seed`, and replaces it unless it
    is None or empty. For `scenarios`, a list of names picks from those that the campaign has.

    The campaign's `notes` say what was assumed, and how its list was read. Raises `InputError`
    with the faults that were found in the campaign, its theatre or its list.
    """
    document, given = Document(None, {}) if path is None else read_toml(path), _given(overrides)
    faults = list(_unknown_keys(document, [*_Sources.model_fields, *_KEYS]))
    named = {"name": Path(document.name).stem} if document.name else {}
    document = replace(document, data={**named, **document.data})
    try:
        sources = _sources(document, given, _Sources.model_fields)
        given.pop("skip_invalid", None)
        theatre = load_theatre(theatre_file or _beside(document, "theatre", sources.theatre))
        cases, notes = None, list[str]()
        if list_file := list_file or _beside(document, "list", sources.list):
            listed = _read_list(list_file, sources, theatre)
            if not listed.cases:
                raise InputError(replace(_NO_CASES, file=listed.name, code="missing"))
            cases, notes = listed.cases, list(_list_notes(listed))
        campaign = _campaign(document, theatre, cases, given, notes)
    except InputError as error:
        raise InputError(*faults, *(_placed(fault, given) for fault in error.faults)) from None
    if faults:
        raise InputError(*faults)
    return campaign


def campaign_of(theatre: Theatre, cases: Sequence[Case], **keys: Any) -> Campaign:
    """A campaign on a theatre and a list that are already read. `keys` are those of the file."""
    if not cases:
        raise InputError(replace(_NO_CASES, code="missing"))
    return _campaign(Document(None, {}), theatre, cases, _given(keys), [])


def theatre_path(campaign_file: Path) -> Path | None:
    """The theatre file that a campaign file names, if any."""
    document = read_toml(campaign_file)
    return _beside(document, "theatre", _sources(document, {}, ["theatre"]).theatre)


def _given(overrides: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in overrides.items() if value not in (None, [], ())}


def _beside(document: Document, key: str, name: str | None) -> Path | None:
    if name is None:
        return None
    if document.folder is None:
        cause = f"An uploaded campaign cannot name its {key} as a file"
        raise InputError(document.fault([key], cause, "Upload that file with it", "missing"))
    return document.folder / name


def _campaign(
    document: Document,
    theatre: Theatre,
    cases: Sequence[Case] | None,
    given: Mapping[str, Any],
    notes: list[str],
) -> Campaign:
    if faults := list(_unknown_keys(Document(None, given), _KEYS)):
        raise InputError(*faults)
    written = {key: value for key, value in document.data.items() if key in _KEYS}
    usual = packaged("empoli-campaign.toml") if cases is None else _usual(theatre, cases)
    own = {"objectives": [theatre.objective]} if "objective" in theatre.model_fields_set else {}
    data = {**usual, **own, **written, **given}
    list_date = _sources(document, given, ["list_date"]).list_date
    if cases is None:
        data["cases"] = _synthetic(document, theatre, list_date or usual["list_date"])
        if isinstance(data["targets"], Mapping):
            data["targets"] = {**usual["targets"], **data["targets"]}
    else:
        data["cases"] = cases
        notes = [*notes, *_assumed(usual, written.keys() | given.keys())]
    scenarios = _scenarios(document, usual["scenarios"], written.get("scenarios"))
    data["scenarios"] = _scenarios(Document(None, given), scenarios, given.get("scenarios"))
    data |= {"theatre": theatre, "notes": notes, "synthetic": cases is None}
    campaign = document.settings(Campaign, data)
    return campaign.model_copy(update={"paper": cases is None and _as_published(campaign, usual)})


def _unknown_keys(document: Document, known: Sequence[str]) -> Iterator[Fault]:
    for key in document.data:
        if key not in known:
            remedy = choose_from(key, dict.fromkeys(known))
            yield document.fault([key], f"The key {quoted(key)} is unknown", remedy, "unknown")


def _sources(document: Document, given: Mapping[str, Any], keys: Iterable[str]) -> _Sources:
    data = {**document.data, **given}
    return document.settings(_Sources, {key: data[key] for key in keys if key in data})


def _placed(fault: Fault, given: Mapping[str, Any]) -> Fault:
    """A value that replaced the file's is not the file's fault."""
    overridden = re.split(r"\W", fault.setting or "")[0] in given.keys() - {"scenarios"}
    return replace(fault, file=None, row=None) if overridden else fault


def _scenarios(document: Document, known: Any, asked: Any) -> Any:
    """Tables replace the known scenarios, and names pick from them."""
    if not isinstance(asked, list | tuple) or not isinstance(known, Mapping):
        return known if asked is None else asked
    names = list(map(str, asked))
    if faults := [
        document.fault(["scenarios"], f"There is no scenario {quoted(n)}", choose_from(n, known))
        for n in names
        if n not in known
    ]:
        raise InputError(*faults)
    return {name: known[name] for name in names}


def _usual(theatre: Theatre, cases: Sequence[Case]) -> dict[str, Any]:
    """The defaults for a hospital's own list."""
    return {
        "name": theatre.name,
        "list_date": max(case.entered_on for case in cases),
        "arrivals": estimated_arrivals(cases),
        "policies": _USUAL_POLICIES if theatre.schedule else ["F_E" if theatre.rota else "UEE"],
        "scenarios": {"base": {}},
    }


def _assumed(usual: Mapping[str, Any], stated: set[str]) -> Iterator[str]:
    if "list_date" not in stated:
        yield f"list_date is not set, so it is the list's latest entry date, {usual['list_date']}."
    if "arrivals" not in stated:
        least, most = usual["arrivals"]
        yield (
            f"arrivals is not set, so {least:,} to {most:,} new cases a week were estimated from "
            f"the entries of the list's last {RECENT_WEEKS} weeks. Patients already operated on "
            "are missing from those, so real demand may be higher."
        )


def _read_list(file: Source, sources: _Sources, theatre: Theatre) -> WaitingList:
    try:
        return load_list(file, theatre, as_of=sources.list_date, skip_invalid=sources.skip_invalid)
    except InputError as error:
        faults = (replace(fault, remedy=worded(fault.remedy, _as_key)) for fault in error.faults)
        raise InputError(*faults) from None


def _as_key(option: Option) -> str:
    """A campaign takes no options for reading its list, so a remedy names the key in a file."""
    if option.name == "as_of":
        return "list_date in the campaign file"
    return f"list.{option} in the theatre file"


def _list_notes(listed: WaitingList) -> Iterator[str]:
    """Notes are stored, so they hold no faulty cell and nothing that depends on the folder."""
    name = Path(listed.name).name
    plain = (r for r in listed.readings if (r.column or "").startswith(r.field))
    usual = {reading for reading in plain if reading.column not in listed.dropped}
    if renamed := [str(reading) for reading in listed.readings if reading not in usual]:
        yield f"{name} was read as follows. {'; '.join(renamed)}."
    if rows := dict.fromkeys(fault.row for fault in listed.skipped):
        yield f"{len(rows):,} faulty row(s) of {name} were left out: {some(rows)}."
    yield from listed.assumptions
    warnings = [fault for fault in listed.warnings if f"{fault.cause}." not in listed.assumptions]
    yield from (worded(replace(w, file=name).text, _as_key) for w in warnings[:_MOST_WARNINGS])
    if more := warnings[_MOST_WARNINGS:]:
        yield f"{name} has {len(more):,} more warning(s), which `theatre plan` lists."


def _synthetic(document: Document, theatre: Theatre, today: dt.date) -> tuple[Case, ...]:
    recipe, empoli = Recipe.model_validate(packaged("empoli-list.toml")), load_theatre()
    if not (
        recipe.disciplines.keys() <= theatre.disciplines.keys()
        and recipe.class_wait_days.keys() <= theatre.priorities.keys()
    ):
        cause = "No list is given, and the synthetic one has other disciplines or classes"
        raise InputError(document.fault(["theatre"], cause, "Give the theatre's own waiting list"))
    # The recipe's durations are in Empoli's slots, and due dates follow the theatre's classes.
    classed = empoli.model_copy(update={"priorities": theatre.priorities})
    return synthetic_list(recipe, classed, today)


def _as_published(campaign: Campaign, usual: Mapping[str, Any]) -> bool:
    """Whether the conditions are the paper's, whichever policies and scenarios are run."""
    targets = {key: getattr(campaign.targets, key) for key in usual["targets"]}
    return (
        campaign.theatre == load_theatre()
        and (list(campaign.arrivals), targets) == (usual["arrivals"], usual["targets"])
        and campaign.lead_days == Campaign.model_fields["lead_days"].default
        and campaign.planning_day(1) == campaign.list_date
    )
