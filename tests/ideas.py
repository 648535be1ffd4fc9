"""Make a package's entry points visible, as pip would, without touching the environment."""

import shutil
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from planner.model import plugins

EXAMPLE = Path(__file__).parents[1] / "examples" / "ideas"


def unpacked(folder, **changes):
    """The example package in a folder for the path. `changes` replace keys of its [project]."""
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"] | changes
    name, version = project["name"], project["version"]
    record = folder / f"{name.replace('-', '_')}-{version}.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    lines = []
    for group, entries in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{key} = {target}" for key, target in entries.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    shutil.copy(EXAMPLE / "theatre_ideas.py", folder)
    return folder


@contextmanager
def installed(*folders):
    """In this process, and only within the block."""
    plugins.installed.cache_clear()
    try:
        with patch.object(sys, "path", [*map(str, folders), *sys.path]):
            yield
    finally:
        plugins.installed.cache_clear()
        plugins._loaded.cache_clear()
        sys.modules.pop("theatre_ideas", None)
