"""A discipline's options, of which the master takes exactly one.

There are too many to put in a program. The LP gets them by column generation, and the integer
program gets those whose reduced cost is low.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from planner.solve.base.program import Program, total
from planner.solve.base.scip import LinearProgram
from planner.solve.packing.by_duration import Counts
from planner.solve.packing.patterns import Floats


class Menu:
    def __init__(
        self,
        program: Program,
        worth: Callable[[], Floats],
        counted: Mapping[int, Counts],
        other: Mapping[int, Floats],
    ) -> None:
        """Each array has an entry for each option. The first option must suit every schedule.

        `worth` is `IMPOSSIBLE` for an option that breaks a promise. `counted` and `other` give, by
        row of the program, the options' factors. The rows have an upper side only. The search
        branches first on what those that are `counted` add up to.
        """
        self._worth, self._counted = worth, counted
        self._factors: dict[int, Counts | Floats] = {**counted, **other}
        self.row = program.row("one_option", {}, least=1, most=1)
        #: The LP's column for each option that it has.
        self.columns: dict[int, int] = {}
        #: What taking each option must lose against the LP's bound: its reduced cost.
        self.losses = self._gains = np.zeros(0)

    def value_in(self, lp: LinearProgram, penalty: float) -> None:
        """Give the LP's columns their present worth. A broken promise costs the `penalty`."""
        if not self.columns:
            self._add_column(lp, 0)
        self._gains = self._worth().clip(-penalty)
        for at, column in self.columns.items():
            lp.set_gain(column, self._gains[at])

    def price(self, lp: LinearProgram, prices: list[float]) -> bool:
        """Correct the prices so that no option gains. True if one would have, and joins the LP."""
        gain = self._gains
        # Summed row by row, since a matrix product rounds differently on each processor.
        for row, factors in self._factors.items():
            prices[row] = prices[row] if prices[row] > 1e-9 else 0
            gain = gain - factors * prices[row]
        best = int(gain.argmax())
        if joins := bool(gain[best] > prices[self.row] + 1e-5) and best not in self.columns:
            self._add_column(lp, best)
        prices[self.row] = gain[best]
        self.losses = np.where(self._gains < -0.5, math.inf, gain[best] - gain)
        return joins

    def _add_column(self, lp: LinearProgram, at: int) -> None:
        entries = {row: float(own[at]) for row, own in self._factors.items() if own[at]}
        self.columns[at] = lp.add_column({**entries, self.row: 1}, 0)

    def offer(self, program: Program, loss: float) -> dict[int, int]:
        """Add a variable for each option that loses no more. Returns them by option."""
        options = np.flatnonzero((self.losses <= loss) & np.isfinite(self.losses))
        picks = [program.variable("option", gain=gain) for gain in self._gains[options].tolist()]
        program.extend(self.row, total(picks))
        for row, factors in self._factors.items():
            own = factors[options].tolist()
            program.extend(row, terms := {at: n for at, n in zip(picks, own, strict=True) if n})
            if row in self._counted and len(set(own)) > 1:
                count = program.variable("count", max(own), least=min(own), priority=1)
                program.row("count", {**terms, count: -1}, least=0, most=0)
        return dict(zip(options.tolist(), picks, strict=True))
