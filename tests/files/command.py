"""Run `theatre` in this process, in a folder that holds the ward's files."""

import shlex
import sys
from typing import NamedTuple

import pytest

from api.cli import main
from tests.files.ward import LIST, THEATRE

PLAN = "plan list.csv --theatre ward.toml --week 2027-01-11"


class Ended(NamedTuple):
    code: int
    out: str
    err: str


def command_in(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    (folder / "ward.toml").write_text(THEATRE)
    (folder / "list.csv").write_text(LIST)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["theatre", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Ended(ended.value.code, *capsys.readouterr())

    return run
