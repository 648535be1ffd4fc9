"""The errors that a user can act on. Each front door maps them to an exit code or a status."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

from planner.wording import Sentence, joined, some_lines

Code = Literal["invalid", "missing", "unknown", "duplicate", "ambiguous", "unreadable", "too-large"]


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input.

    `cause` says what is wrong and `remedy` how to mend it. `file` and `row` say where; in a TOML
    file the row is a line. For programs, `code` gives the kind of fault, and `setting` and
    `case_id` name the key, option or list field and the case concerned, where there is one.
    """

    cause: str
    remedy: str = ""
    file: str | None = None
    row: int | None = None
    code: Code = "invalid"
    setting: str | None = None
    case_id: str | None = None

    @property
    def text(self) -> Sentence:
        """The place, the cause and the remedy in one line."""
        unit = "line" if (self.file or "").lower().endswith(".toml") else "row"
        place = ", ".join(filter(None, [self.file, f"{unit} {self.row}" if self.row else None]))
        said = (Sentence(p, "." * (p[-1] not in ".?")) for p in (self.cause, self.remedy) if p)
        return Sentence(f"{place}: " if place else "", joined(" ", said))

    def __str__(self) -> str:
        return self.text


class BrokenRule(Sentence):
    """A sentence about a rule that is not met, with the same facts for programs.

    `code` names the rule, by its key in the theatre file where it has one. `case_id` and `session`
    are the case and the session concerned, where there is one.
    """

    code: str
    case_id: str | None
    session: tuple[int, str, str, str] | None

    @classmethod
    def of(
        cls,
        code: str,
        text: str,
        case_id: str | None = None,
        session: tuple[int, str, str, str] | None = None,
    ) -> Self:
        rule = cls(text)
        rule.code, rule.case_id, rule.session = code, case_id, session
        return rule


class PlannerError(Exception):
    """The base of every error whose message is written for the user."""


class InputError(PlannerError):
    """Bad input. `faults` holds a `Fault` for each thing that was found wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        texts = (fault.text for fault in self.faults)
        return joined("\n", some_lines(texts, len(self.faults), "fault(s)"))


class NoScheduleError(PlannerError):
    """No plan meets the rules.

    `conflict` holds a few rules that cannot be met together, so that relaxing one is the way on.
    Each is a sentence that also has a `code`, a `case_id` and a `session`.
    """

    def __init__(self, conflict: Iterable[BrokenRule]) -> None:
        self.conflict = tuple(conflict)
        super().__init__(self.conflict)

    def __str__(self) -> str:
        return _listed("No plan meets these rules together; relax one of them:", self.conflict)


class BrokenPlanError(PlannerError):
    """A plan failed the rule checker, so it is neither stored nor shown.

    This is a fault in the planner, not in the input. `broken` holds the rules that it broke.
    """

    def __init__(self, broken: Iterable[BrokenRule]) -> None:
        self.broken = tuple(broken)
        super().__init__(self.broken)

    def __str__(self) -> str:
        return _listed("The plan breaks these rules:", self.broken)


class OutOfTimeError(PlannerError):
    """The time limit ended before any valid plan was found."""


class StoppedError(PlannerError):
    """The caller stopped the solve. What was found so far is dropped."""


def _listed(heading: str, lines: Iterable[str]) -> str:
    return joined("\n  - ", [heading, *lines])
