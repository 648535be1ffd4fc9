"""The errors that a user can act on. Each front door maps them to an exit code or a status."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: what, how to mend it, and where."""

    cause: str
    remedy: str = ""
    file: str | None = None
    row: int | None = None

    def __str__(self) -> str:
        unit = "line" if (self.file or "").lower().endswith(".toml") else "row"
        place = ", ".join(filter(None, [self.file, f"{unit} {self.row}" if self.row else None]))
        sentences = " ".join(_sentence(part) for part in (self.cause, self.remedy) if part)
        return f"{place}: {sentences}" if place else sentences


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


class PlannerError(Exception):
    """The base of every error whose message is written for the user."""


class InputError(PlannerError):
    """Bad input, with every fault that was found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class NoScheduleError(PlannerError):
    """No plan meets the rules. `conflict` names a small set that cannot hold together."""

    def __init__(self, conflict: Iterable[str]) -> None:
        self.conflict = tuple(conflict)
        super().__init__(self.conflict)

    def __str__(self) -> str:
        return _listed("No plan meets these rules together; relax one of them:", self.conflict)


class BrokenPlanError(PlannerError):
    """A plan failed the rule checker, so it is neither stored nor shown."""

    def __init__(self, broken: Iterable[str]) -> None:
        self.broken = tuple(broken)
        super().__init__(self.broken)

    def __str__(self) -> str:
        return _listed("The plan breaks these rules:", self.broken)


class OutOfTimeError(PlannerError):
    """The time limit ended before any valid plan was found."""


class StoppedError(PlannerError):
    """The caller stopped the solve. What was found so far is dropped."""


def _listed(heading: str, lines: Iterable[str]) -> str:
    return "\n".join([heading, *(f"  - {line}" for line in lines)])
