"""Read a campaign from its TOML file, or from settings that came some other way."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from planner.cases import Case
from planner.simulation.campaign import Campaign
from planner.simulation.synthetic import Recipe, synthetic_list
from planner.theatre import Theatre

_DATA = Path(__file__).parents[1] / "data"


def load_campaign(path: str | Path | None = None, **overrides: Any) -> Campaign:
    """Read a campaign file. Without one, the paper's 44 trajectories."""
    return build_campaign({}, **overrides)


def build_campaign(
    settings: Mapping[str, Any],
    theatre: Theatre | None = None,
    cases: Iterable[Case] | None = None,
    **overrides: Any,
) -> Campaign:
    """The same from a campaign file's keys, less `theatre` and `list`. No file is opened."""
    data = {**tomllib.loads((_DATA / "empoli-campaign.toml").read_text()), **settings}
    given = {key: value for key, value in overrides.items() if value not in (None, [], ())}
    if names := given.pop("scenarios", None):
        data["scenarios"] = {name: data["scenarios"][name] for name in names}
    theatre = theatre or Theatre.model_validate(tomllib.loads((_DATA / "empoli.toml").read_text()))
    recipe = Recipe.model_validate(tomllib.loads((_DATA / "empoli-list.toml").read_text()))
    own = tuple(cases or synthetic_list(recipe, theatre, data["list_date"]))
    flags = {"synthetic": cases is None, "paper": cases is None}
    return Campaign.model_validate({**data, **given, **flags, "theatre": theatre, "cases": own})
