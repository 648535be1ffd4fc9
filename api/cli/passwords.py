"""Take URLs with passwords off the command line, where every user of the machine can read them."""

import os
import sys

from worker.settings import on_windows

_VARIABLES = {"--db": "THEATRE_DB", "--broker": "THEATRE_BROKER"}


def hide_passwords() -> None:
    """Replace this process with the same command, those URLs moved into its environment."""
    given = sys.argv[1:]
    kept, moved, words = list[str](), dict[str, str](), iter(given)
    for word in words:
        option, joined, value = word.partition("=")
        if option not in _VARIABLES:
            kept.append(word)
            continue
        value = value if joined else next(words, "")
        if "@" in value or "password=" in value:
            moved[_VARIABLES[option]] = value
        else:
            kept += [option, value]
    # Windows cannot replace a process: the shell would take the command for finished.
    if moved and not on_windows() and sys.orig_argv[-len(given) :] == given:
        command = [sys.executable, *sys.orig_argv[1 : -len(given)], *kept]
        os.execve(sys.executable, command, os.environ | moved)
