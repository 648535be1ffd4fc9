"""Processes that cannot outlive their launcher, however it ends.

Each gets a pipe as its standard input, on which nothing is ever sent. The system closes the pipe
when the launcher dies, and the process takes that as the order to stop.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress

_STOP_SECONDS = 6


class Process:
    """It has a session of its own, so that Ctrl-C reaches only the launcher."""

    def __init__(self, command: list[str], environment: Mapping[str, str]) -> None:
        self._child = subprocess.Popen(
            command,
            env={**os.environ, **environment},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            text=True,
        )

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def line(self) -> str:
        """Wait for its next line of output. It is empty once the process has ended."""
        assert self._child.stdout
        return str(self._child.stdout.readline())

    def stop_reading(self) -> None:
        assert self._child.stdout
        self._child.stdout.close()

    def stop(self) -> None:
        assert self._child.stdin
        self._child.stdin.close()
        self.stop_reading()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(_STOP_SECONDS)
        if self._child.returncode != 0:
            # The group is the one that we made for it, and may still hold its children.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, signal.SIGKILL)
            self._child.wait()


def python_module(name: str, *arguments: object) -> list[str]:
    """-P keeps a folder named `worker` or `api` in the user's directory from being imported."""
    return [sys.executable, "-P", "-m", name, *map(str, arguments)]


def end_with_launcher() -> None:
    """Call this first in a `Process`: it gets a SIGTERM when its launcher lets go."""
    main = threading.get_ident()

    def watch() -> None:
        os.read(0, 1)
        signal.pthread_kill(main, signal.SIGTERM)

    threading.Thread(target=watch, name="launcher", daemon=True).start()
