"""A campaign's progress on standard error: a bar on a terminal, plain lines anywhere else."""

import sys
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

from planner.store.effort import Work
from planner.store.status import Progress

_LINE_SECONDS = 10
_IDLE_SECONDS = 15


class ProgressDisplay:
    def __init__(self, name: str) -> None:
        self._name = name
        console = Console(stderr=True)
        self._live = sys.stderr.isatty() and console.is_interactive
        self._bar = Bar(
            BarColumn(bar_width=20),
            TextColumn("{task.description}", markup=False),
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=1)
        self._began = self._line_at = self._busy_at = time.monotonic()
        self._first: tuple[float, float] | None = None
        self._notes: set[str] = set()

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def show(self, progress: Progress, hindered: bool = False) -> None:
        """While it is `hindered`, by a server that has been reported, no worker would help."""
        now, count = time.monotonic(), progress.trajectories
        if hindered:
            self._busy_at = now
        if count["running"]:
            self._busy_at = now
            self._first = self._first or (now, progress.work.done if progress.work else 0)
        if progress.setback and len(self._notes) < 20:
            self._note(f"To be tried again. {progress.setback}")
        if now - self._busy_at > _IDLE_SECONDS and count["queued"]:
            self._note("Waiting for a free worker. `theatre worker` starts one.")
        left = self._time_left(progress.work, now)
        if progress.ended:
            self._note(f"{self._name}: {progress}, in {duration(now - self._began)}")
        elif self._live:
            jobs = f"{count['done']:,}/{sum(count.values()):,} done"
            line = f"{progress.weeks_done:,}/{progress.weeks:,} weeks, {jobs}{left}"
            self._bar.update(self._task, completed=progress.share, description=line, refresh=True)
        elif now - self._line_at >= _LINE_SECONDS:
            self._line_at = now
            print(f"{self._name}: {progress}{left}", file=sys.stderr)

    def _time_left(self, work: Work | None, now: float) -> str:
        """A range, for as long as much of the work is a guess, which may be half or double."""
        if not (work and self._first) or work.done <= self._first[1] or now - self._first[0] < 2:
            return ""
        # This run's own, since an earlier one may have had more workers.
        workers = (work.done - self._first[1]) / (now - self._first[0])
        least, likely, most = (
            duration(max((work.left + share * work.guessed) / workers, work.longest))
            for share in (-0.5, 0, 1)
        )
        if work.guessed > work.left / 5 and least != most:
            return f"; {least} to {most} left"
        return f"; about {likely} left"

    def _note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.add(text)
            print(text, file=sys.stderr)


def duration(seconds: float) -> str:
    minutes, rest = divmod(max(1, round(seconds)), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
