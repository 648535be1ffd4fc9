"""The manual's examples, run from the top of each page to the bottom in an empty folder.

`python` blocks are run as one script, and so is each `$ theatre` line of a `console` block. A
block that opens with `# NAME` is saved under that name; with `# NAME, added` it is appended.
`sh` blocks start servers or long campaigns, and only their options are checked.
"""

import functools
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from api.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
THEATRE = str(Path(sys.executable).with_name("theatre"))
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(text):
    """The arguments of each `theatre` command, up to any pipe or redirection."""
    lines = re.findall(r"^(?:\$ )?(?:\.venv/bin/)?theatre (.*)", text.replace("\\\n", ""), re.M)
    return [shlex.split(re.split(r" [|>&]", line)[0], comments=True) for line in lines]


def run(command, folder=None):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("THEATRE_")}
    done = subprocess.run(command, cwd=folder, env=clean, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def runnable(page):
    own_tests = page.name in ("http.md", "sql.md")
    return not own_tests and any(kind in ("python", "console") for kind, _ in blocks(page))


@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = ""
    for kind, text in blocks(page):
        if named := re.match(r"# ([\w/.-]+\.(?:toml|csv))(, added)?\n", text):
            path = tmp_path / named[1]
            path.parent.mkdir(exist_ok=True)
            path.write_text((path.read_text() + "\n" if named[2] else "") + text[named.end() :])
        elif kind == "python":
            script += text
        elif kind == "console":
            for arguments in commands("\n".join(re.findall(r"^\$ (?:.*\\\n)*.*", text, re.M))):
                run([THEATRE, *arguments], tmp_path)
    if script:
        run([sys.executable, "-c", script], tmp_path)


@functools.cache
def options_of(command):
    return set(re.findall(r"--[\w-]+", CliRunner().invoke(app, [command, "--help"]).stdout))


@each_page
def test_commands_that_are_not_run_use_real_options(page):
    for command, *arguments in (c for k, text in blocks(page) if k == "sh" for c in commands(text)):
        assert {a for a in arguments if a.startswith("--")} <= options_of(command), arguments


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
