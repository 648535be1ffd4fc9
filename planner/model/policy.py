"""Planning policies, in the paper's codes."""

import re
from dataclasses import dataclass
from typing import Literal, Self, cast

from planner.errors import Fault, InputError

Family = Literal["U", "C", "R", "F"]

_CODE = re.compile(r"(?:(U)(EE|HE|HH)|(F)[_-]?([EH])|([CR])(EE|HE|HH)[|_-](\d{1,6})-(\d{1,6}))")


@dataclass(frozen=True)
class Policy:
    """How freely the schedule may change, and whether each step is exact or heuristic.

    The families are Unconstrained, Constrained by (16), Reversible and Fixed. C and R may
    change `max_distance` half-days once every `block_weeks` weeks.
    """

    family: Family
    exact_schedule: bool = True
    exact_cases: bool = True
    block_weeks: int = 1
    max_distance: int | None = None

    @classmethod
    def parse(cls, code: str | Self) -> Self:
        """Read `CHE|4-2`, or `che-4-2`, which needs no quoting in a shell."""
        if not isinstance(code, str):
            return code
        match = _CODE.fullmatch(code.strip().upper())
        parts = [part for part in match.groups() if part] if match else []
        numbers = [int(number) for number in parts[2:]]
        if not parts or numbers[:1] == [0]:
            raise InputError(
                Fault(
                    f"{code!r} is not a policy",
                    "Use UEE, UHE, UHH, F_E, F_H, or CEE, CHE, CHH, REE, RHE or RHH with a block "
                    "length of 1 or more and a distance, as in CEE|4-2 or cee-4-2",
                    setting="policy",
                )
            )
        family, steps = cast(Family, parts[0]), parts[1]
        return cls(family, family == "F" or steps[0] == "E", steps[-1] == "E", *numbers)

    def __str__(self) -> str:
        schedule = "_" if self.family == "F" else "E" if self.exact_schedule else "H"
        code = f"{self.family}{schedule}{'E' if self.exact_cases else 'H'}"
        return f"{code}|{self.block_weeks}-{self.max_distance}" if self.family in "CR" else code

    @property
    def exact(self) -> bool:
        return self.exact_schedule and self.exact_cases

    def in_week(self, number: int) -> "Policy":
        """The policy for one week, counted from 1: within a block the schedule is fixed."""
        if (number - 1) % self.block_weeks == 0:
            return self
        return Policy("F", exact_cases=self.exact_cases)
