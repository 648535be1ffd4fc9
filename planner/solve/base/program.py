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

    def column(self, name: str, entries: Mapping[int, float], gain: float) -> int:
        """A 0-1 variable that joins rows already there. Copies keep those rows as they were."""
        variable = self.variable(name, gain=gain)
        for at, factor in entries.items():
            row = self.rows[at]
            self.rows[at] = Row(row.name, {**row.terms, variable: factor}, row.least, row.most)
        return variable

    def set_gain(self, variable: int, gain: float) -> None:
        self.variables[variable] = self.variables[variable]._replace(gain=gain)

    def copy(self) -> "Program":
        return replace(self, variables=list(self.variables), rows=list(self.rows))


def total(variables: Iterable[int], sign: float = 1) -> dict[int, float]:
    """The terms of a plain sum."""
    return dict.fromkeys(variables, sign)
