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


class Versions(NamedTuple):
    planner: str
    solver: str

    def __str__(self) -> str:
        return f"theatre-planner {self.planner} ({self.solver})"

    def compatible_with(self, other: Self) -> bool:
        """Equal to the second number. Beyond that, ties between plans may be broken differently."""
        mine, theirs = (re.sub(r"(\d+\.\d+)[\w.+]*", r"\1", str(v)) for v in (self, other))
        return mine == theirs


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
    return campaign.model_dump(mode="json", exclude={"name", *FOR_THE_REPORT})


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
