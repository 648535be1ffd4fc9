"""The `theatre` command. Command modules import the planner only when they run, to start fast."""

from api.cli.app import main

__all__ = ["main"]
