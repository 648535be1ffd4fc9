"""Planning policies, in the paper's codes, or by the name of a user's own."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self, cast

from planner.errors import Fault, InputError
from planner.model import plugins

Family = Literal["U", "C", "R", "F"]

_CODE = re.compile(r"(?:(U)(EE|HE|HH)|(F)[_-]?([EH])|([CR])(EE|HE|HH)[|_-](\d{1,6})-(\d{1,6}))")
_USUAL = (
    "Use UEE, UHE, UHH, F_E, F_H, or CEE, CHE, CHH, REE, RHE or RHH with a block length of 1 or "
    "more and a distance, as in CEE|4-2 or cee-4-2"
)


@dataclass(frozen=True)
class Policy:
    """How freely the schedule may change, and whether each step is exact or heuristic.

    The families are Unconstrained, Constrained by (16), Reversible and Fixed. C and R may
    change `max_distance` half-days once every `block_weeks` weeks. A `plugin` gives each week a
    schedule, which is then Fixed.
    """

    family: Family
    exact_schedule: bool = True
    exact_cases: bool = True
    block_weeks: int = 1
    max_distance: int | None = None
    plugin: str | None = None

    @classmethod
    def parse(cls, code: str | Self | Callable[..., Any]) -> Self:
        """Read a code, the name of an installed policy, or a function."""
        if isinstance(code, cls):
            return code
        if isinstance(code, str) and (built_in := cls._from_code(code)):
            return built_in
        if name := plugins.find("policy", code, cls._from_code):
            return cls("F", plugin=name)
        remedy = plugins.suggestion("policy", str(code), _USUAL)
        raise InputError(Fault(f"{code!r} is not a policy", remedy, setting="policy"))

    @classmethod
    def named(cls, code: str) -> Self:
        """A campaign's policy, whether or not this machine has its package."""
        return cls._from_code(code) or cls("F", plugin=code)

    @classmethod
    def _from_code(cls, code: str) -> Self | None:
        """Read `CHE|4-2`, or `che-4-2`, which needs no quoting in a shell."""
        match = _CODE.fullmatch(code.strip().upper())
        parts = [part for part in match.groups() if part] if match else []
        numbers = [int(number) for number in parts[2:]]
        if not parts or numbers[:1] == [0]:
            return None
        family, steps = cast(Family, parts[0]), parts[1]
        weeks, most = (numbers[0], numbers[1]) if numbers else (1, None)
        return cls(family, family == "F" or steps[0] == "E", steps[-1] == "E", weeks, most)

    def __str__(self) -> str:
        return self.code

    @property
    def code(self) -> str:
        """What `parse` reads back."""
        if self.plugin:
            return self.plugin
        schedule = "_" if self.family == "F" else "E" if self.exact_schedule else "H"
        code = f"{self.family}{schedule}{'E' if self.exact_cases else 'H'}"
        return f"{code}|{self.block_weeks}-{self.max_distance}" if self.family in "CR" else code

    @property
    def exact(self) -> bool:
        return self.exact_schedule and self.exact_cases

    @property
    def keeps_schedule(self) -> bool:
        """Whether each week has the schedule of the week before."""
        return self.family == "F" and not self.plugin

    def in_week(self, number: int) -> "Policy":
        """The policy for one week, counted from 1: within a block the schedule is fixed."""
        if (number - 1) % self.block_weeks == 0:
            return self
        return Policy("F", exact_cases=self.exact_cases)
