"""Read a campaign from its TOML file."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import StringConstraints

from planner.booking.forecast import latest_entry
from planner.booking.hospital import DAY, Hospital, monday_of
from planner.data import packaged
from planner.errors import Fault, InputError
from planner.files.base.source import Source
from planner.files.base.toml import read_toml
from planner.files.joined import arrival_notes, read_joined, replayed
from planner.files.lists.waiting_list import WaitingList, load_list
from planner.files.theatre import load_theatre
from planner.model.cases import Case
from planner.model.theatre import Theatre
from planner.settings import Settings
from planner.simulation.additions import Additions
from planner.simulation.arrivals import RECENT_WEEKS, estimated_arrivals
from planner.simulation.bookings import RealBookings
from planner.simulation.campaign import Campaign, ListDate
from planner.simulation.synthetic import Recipe, synthetic_list
from planner.validation import Document
from planner.wording import Option, choose_from, quoted, some, worded

_NOT_WRITTEN = {"format", "synthetic", "paper", "notes", "proposal", "theatre", "cases"}
_NOT_WRITTEN |= {"additions", "replay", "booked", "packages"}
_KEYS = [key for key in Campaign.model_fields if key not in _NOT_WRITTEN]
#: From a schedule that never changes to a free one.
_USUAL_POLICIES = ["F_E", "REE|4-2", "REE|1-1", "UEE"]
#: In place of a file of additions: estimate them from the list's recent entries.
_RECENT = "recent"
_MOST_WARNINGS = 5
_NO_CASES = Fault("The list has no cases", "Give one with cases, to draw arrivals from")

_FileName = Annotated[str, StringConstraints(pattern=r"^[^\x00]+$")]


_BOTH = "The campaign has both additions and a replay", "Keep one: a replay draws nobody"
_UNDATED = (
    "The list has no entry dates to estimate additions from",
    "Give a file of them, or arrivals",
)


class _Joining(NamedTuple):
    """What is known of new patients. By default they are estimated as `recent` given notice."""

    additions: Sequence[Case] = ()
    replay: Sequence[Case] = ()
    recent: bool | None = None
    booked: RealBookings | None = None


class _Sources(Settings):
    """The keys that are needed before the list can be read."""

    theatre: _FileName | None = None
    list: _FileName | None = None
    additions: _FileName | None = None
    replay: _FileName | None = None
    skip_invalid: bool = False
    list_date: ListDate | None = None


def load_campaign(
    path: Source | None = None,
    *,
    theatre_file: Source | None = None,
    list_file: Source | None = None,
    additions: Source | None = None,
    replay: Source | None = None,
    **overrides: Any,
) -> Campaign:
    """Read a campaign from the `path` of its file. Without one, it is the paper's 44 trajectories.

    `theatre_file`, `list_file`, `additions` and `replay` stand in for the files that the campaign
    names. Any other keyword is a key of the campaign file, such as `policies`, `weeks` or `seed`,
    and replaces it unless it is None or empty. For `scenarios`, a list of names picks from those
    that the campaign has.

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
        cases, notes, dated = None, list[str](), True
        if list_file := list_file or _beside(document, "list", sources.list):
            listed = _read_list(list_file, sources, theatre)
            if not listed.cases:
                raise InputError(replace(_NO_CASES, file=listed.name, code="missing"))
            cases, notes, dated = listed.cases, list(_list_notes(listed)), listed.dated
        is_recent = (additions or sources.additions) == _RECENT
        files = {
            "additions": None
            if is_recent
            else additions or _beside(document, "additions", sources.additions),
            "replay": replay or _beside(document, "replay", sources.replay),
        }
        past = {
            key: _read_list(file, sources, theatre, is_past=True)
            for key, file in files.items()
            if file
        }
        if len(past) > 1 or (is_recent and not dated):
            raise InputError(document.fault(["additions"], *(_BOTH if past else _UNDATED)))
        notes += (note for listed in past.values() for note in _list_notes(listed))
        joined = {key: listed.cases for key, listed in past.items()}
        recent = is_recent if is_recent or not dated else None
        joining = _Joining(joined.get("additions", ()), joined.get("replay", ()), recent)
        campaign = _campaign(document, theatre, cases, given, notes, joining)
    except InputError as error:
        raise InputError(*faults, *(_placed(fault, given) for fault in error.faults)) from None
    if faults:
        raise InputError(*faults)
    return campaign


def campaign_of_hospital(hospital: Hospital, **keys: Any) -> Campaign:
    """A campaign that starts from the hospital's bookings, on the first Monday from its `today`.

    Each export comes as many days before its Monday as the latest entry did, up to a week.
    """
    monday = monday_of(hospital.today + 6 * DAY)
    hospital = hospital.on(monday)
    if not (cases := list(hospital.to_operate().values())):
        raise InputError(replace(_NO_CASES, code="missing"))
    lead_days = min(7, (monday - latest_entry(hospital)).days) if hospital.dated else 0
    dates = {"list_date": monday - lead_days * DAY, "lead_days": lead_days}
    joining = _Joining(recent=hospital.dated, booked=RealBookings.of(hospital))
    return _campaign(Document(None, {}), hospital.theatre, cases, dates | _given(keys), [], joining)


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
    joining: _Joining,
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
    scenarios = _scenarios(document, usual["scenarios"], written.get("scenarios"))
    data["scenarios"] = _scenarios(Document(None, given), scenarios, given.get("scenarios"))
    data |= {"theatre": theatre, "synthetic": cases is None, "booked": joining.booked}
    data |= _past(document, joining, data["cases"], list_date or usual["list_date"])
    stated = written.keys() | given.keys()
    # The synthetic list comes with its own arrivals, unless a file gives others.
    stated |= {"arrivals"} if cases is None and not (joining.additions or joining.replay) else set()
    campaign = _with_arrivals(document.settings(Campaign, data), joining, "arrivals" in stated)
    notes = [*notes, *(_assumed(campaign, stated) if cases else ())]
    notes += arrival_notes(campaign, is_stated="arrivals" in stated)
    paper = cases is None and _as_published(campaign, usual)
    return campaign.model_copy(update={"paper": paper, "notes": tuple(notes)})


def _past(
    document: Document, joining: _Joining, listed: Sequence[Case], list_date: dt.date
) -> dict[str, Any]:
    if joining.additions:
        return {"additions": Additions.recorded(joining.additions)}
    if not joining.replay:
        return {}
    if not (cases := replayed(joining.replay, listed, list_date)):
        cause = f"Nobody in the replay joined after the list's date, {list_date}"
        raise InputError(document.fault(["replay"], cause, "Give the list as it was before them"))
    return {"replay": cases}


def _with_arrivals(campaign: Campaign, joining: _Joining, is_stated: bool) -> Campaign:
    """With any additions that are to be estimated, and their rates unless `is_stated`."""
    additions, real = campaign.additions, campaign.booked
    gives_notice = any(map(campaign.books_ahead, campaign.scenarios))
    is_recent = gives_notice if joining.recent is None else joining.recent
    if is_recent and not (additions or campaign.replay):
        known = [*campaign.cases, *(real.treated if real else ())]
        additions = Additions.recent(known, real.watched_after if real else None)
        if campaign.synthetic and not joining.recent:  # The paper has its mix be that of the list.
            additions = Additions.recorded(campaign.cases)
    changes: dict[str, Any] = {"additions": additions}
    if (source := Additions.recorded(campaign.replay) if campaign.replay else additions) and (
        campaign.replay or not is_stated
    ):
        changes["arrivals"] = {case.discipline: 0.0 for case in campaign.cases} | source.by(
            "discipline"
        )
    return campaign.model_copy(update=changes)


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


def _assumed(campaign: Campaign, stated: set[str]) -> Iterator[str]:
    if "list_date" not in stated:
        yield f"list_date is not set, so it is the list's latest entry date, {campaign.list_date}."
    if "arrivals" not in stated and isinstance(campaign.arrivals, tuple):
        least, most = campaign.arrivals
        yield (
            f"arrivals is not set, so {least:,} to {most:,} new cases a week were estimated from "
            f"the entries of the list's last {RECENT_WEEKS} weeks. Patients already operated on "
            "are missing from those, so real demand may be higher."
        )


def _read_list(
    file: Source, sources: _Sources, theatre: Theatre, *, is_past: bool = False
) -> WaitingList:
    try:
        if is_past:
            return read_joined(file, theatre, skip_invalid=sources.skip_invalid)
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
        and not (campaign.additions or campaign.replay)
        and (list(campaign.arrivals), targets) == (usual["arrivals"], usual["targets"])
        and campaign.lead_days == Campaign.model_fields["lead_days"].default
        and campaign.planning_day(1) == campaign.list_date
    )
