"""What a campaign's plans depend on: its inputs, and the versions that solve it."""

import hashlib
import json
import re
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from itertools import islice
from typing import Any, NamedTuple, Self

from planner.simulation.campaign import Campaign
from planner.solve import solver_version

#: The settings that only the report reads. `paper` follows from the targets, among others.
FOR_THE_REPORT = ("notes", "targets", "paper")

_SHOWN_DIFFERENCES = 8
#: The optional fields of release 0.1, by class. Never add to these: any other field counts toward
#: `input_hash` only when it is not at its default, so equal inputs keep their hash in any release.
_ALWAYS_HASHED = {
    "Campaign": "format objectives scenarios weeks replications seed lead_days time_limit "
    "synthetic",
    "Scenario": "description demand backlog open_rooms close_rooms weights spread slack_minutes "
    "overtime_limit_minutes max_overrun_risk theatre",
    "Backlog": "days_late",
    "Theatre": "name slot_minutes turnover_minutes days free_rooms unstaffed schedule calendar "
    "list",
    "Hours": "slack_minutes",
    "Priority": "weight",
    "Discipline": "name max_parallel rooms reserved min_half_days max_half_days spread",
    "Calendar": "closed away hours extra",
    "Closure": "until kind note rooms",
    "Absence": "until kind note",
    "OtherHours": "until kind note start minutes slack_minutes rooms",
    "ExtraSession": "until kind note start minutes slack_minutes",
    "ListFormat": "sheet encoding date_order duration_unit columns defaults disciplines priorities "
    "procedure_minutes",
    "Case": "procedure not_before must_do pin spread",
    "Pin": "kind",
}


class Versions(NamedTuple):
    planner: str
    solver: str

    def __str__(self) -> str:
        return f"theatre-planner {self.planner} ({self.solver})"

    def compatible_with(self, other: Self) -> bool:
        """Equal to the second number. Beyond that, ties between plans may be broken differently."""
        mine, theirs = (re.sub(r"(\d+\.\d+)[\w.+]*", r"\1", str(v)) for v in (self, other))
        return mine == theirs

    def supersedes(self, other: Self) -> bool:
        """Whether this is a later release of theatre-planner, by its first two numbers."""
        mine, theirs = (list(map(int, re.findall(r"\d+", v.planner)[:2])) for v in (self, other))
        return mine > theirs


@cache
def installed() -> Versions:
    return Versions(version("theatre-planner"), solver_version())


def input_hash(campaign: Campaign) -> str:
    return hashlib.sha256(json.dumps(_inputs(campaign), sort_keys=True).encode()).hexdigest()


def differences(stored: Campaign, given: Campaign) -> list[str]:
    """In words, the first settings that would make the plans of the two differ."""
    old, new = _inputs(stored), _inputs(given)
    cases = _list_differences(old.pop("cases"), new.pop("cases"))
    return [*islice(_differences("", old, new), _SHOWN_DIFFERENCES), *cases]


def _inputs(campaign: Campaign) -> dict[str, Any]:
    left_out = _unused_fields(campaign) | dict.fromkeys(("name", *FOR_THE_REPORT), True)
    inputs = campaign.model_dump(mode="json", exclude=left_out)
    # Release 0.2 read the same list without these, and its campaigns must still be found.
    for case in inputs["cases"]:
        case.pop("patient_id", None)
    return inputs


def _unused_fields(value: Any) -> dict[Any, Any]:
    """The fields added after 0.1 that equal their plain default, at any depth, as an `exclude`."""
    kind = type(value)
    fields = getattr(kind, "__pydantic_fields__", getattr(kind, "__dataclass_fields__", {}))
    later = fields.keys() - _ALWAYS_HASHED.get(kind.__name__, "").split()
    parts = dict(enumerate(value)) if kind is tuple else value if kind is dict else {}
    return {
        key: unused
        for key, part in (parts or {name: getattr(value, name) for name in fields}).items()
        if (unused := (key in later and part == fields[key].default) or _unused_fields(part))
    }


def _differences(key: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(f"{key}.{name}" if key else name, old.get(name), new.get(name))
    elif old != new:
        yield f"{key} was {_brief(old)} and is now {_brief(new)}"


def _brief(value: Any) -> str:
    if value is None or isinstance(value, dict):
        return "absent" if value is None else "present"
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 160 else f"{text[:157]}..."


def _list_differences(old: list[dict[str, Any]], new: list[dict[str, Any]]) -> Iterator[str]:
    before, after = ({case["case_id"]: case for case in cases} for cases in (old, new))
    changed = {key for key in before.keys() & after.keys() if before[key] != after[key]}
    kinds = {"added": after.keys() - before, "removed": before.keys() - after, "changed": changed}
    for verb, ids in kinds.items():
        if ids:
            yield f"the list has {len(ids):,} {verb}, such as case {min(ids)}"
