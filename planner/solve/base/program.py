"""An integer program as plain data, so that a model reads the same whatever solves it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple


class Variable(NamedTuple):
    name: str
    least: float
    most: float
    gain: float
    whole: bool
    #: The solver branches on the highest first.
    priority: int


class Row(NamedTuple):
    name: str
    terms: Mapping[int, float]
    least: float
    most: float


@dataclass
class Program:
    """Maximise the variables' gains. A variable is known by its position."""

    variables: list[Variable] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def variable(
        self,
        name: str,
        most: float = 1,
        *,
        least: float = 0,
        gain: float = 0,
        whole: bool = True,
        priority: int = 0,
    ) -> int:
        self.variables.append(Variable(name, least, most, gain, whole, priority))
        return len(self.variables) - 1

    def row(
        self,
        name: str,
        terms: Mapping[int, float],
        *,
        least: float = -math.inf,
        most: float = math.inf,
    ) -> int:
        self.rows.append(Row(name, terms, least, most))
        return len(self.rows) - 1

    def extend(self, row: int, terms: Mapping[int, float]) -> None:
        """Add terms to a row that is already there. Copies keep the row as it was."""
        name, before, least, most = self.rows[row]
        self.rows[row] = Row(name, {**before, **terms}, least, most)

    def set_gain(self, variable: int, gain: float) -> None:
        name, least, most, _, whole, priority = self.variables[variable]
        self.variables[variable] = Variable(name, least, most, gain, whole, priority)

    def copy(self) -> "Program":
        return replace(self, variables=list(self.variables), rows=list(self.rows))


def total(variables: Iterable[int], sign: float = 1) -> dict[int, float]:
    """The terms of a plain sum."""
    return dict.fromkeys(variables, sign)
