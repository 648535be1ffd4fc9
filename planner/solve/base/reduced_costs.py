"""Reduced-cost fixing: what prices on a program's rows prove, and the small core that they leave.

With any prices, a solution is worth their bound less a sum of losses, none negative: one for each
variable away from its better end, and one for each priced row that is not tight.
"""

import math
from collections.abc import Mapping, Sequence

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program, Row
from planner.solve.base.scip import Result, optimise
from planner.solve.base.solution import rounding_error
from planner.solve.base.tree import is_small, optimise_small

#: SCIP is given losses of at most this size. Its tolerances then come to `_PRECISION` of them.
_LARGEST, _PRECISION = 2**22, 1e-11


class ReducedCosts:
    """For a program whose variables are bounded. Rows beyond the prices given have no price."""

    def __init__(self, program: Program, prices: Sequence[float]) -> None:
        self._program, self._prices, parts = program, {}, []
        self.gains = [variable.gain for variable in program.variables]
        for number, (row, price) in enumerate(zip(program.rows, prices, strict=False)):
            if abs(price) > 1e-9 and math.isfinite(side := row.most if price > 0 else row.least):
                self._prices[number] = price
                parts.append(price * side)
                for at, factor in row.terms.items():
                    self.gains[at] -= price * factor
        pairs = zip(self.gains, program.variables, strict=True)
        parts += [gain * (own.most if gain > 0 else own.least) for gain, own in pairs]
        #: No solution is worth more, but for the `error` of floating point.
        self.bound, self.error = math.fsum(parts), rounding_error(sum(map(abs, parts)) / 4)

    def optimise(
        self,
        budget: Budget,
        floor: float,
        reach: float,
        gap: float,
        cuts_after: int | None,
        settings: Mapping[str, int],
        *,
        deep: bool,
    ) -> Result:
        """The best solution above `floor` in which no variable loses more than `reach`.

        The bound is on all solutions, and allows for rounding. A `deep` search is one that is
        expected to take many nodes, so it goes straight to SCIP, however small its program.
        """
        allowance = max(0, self.bound - floor) + self.error
        core, constant = Program(rows=list(self._program.rows)), 0.0
        for gain, (name, least, most, _, whole, priority) in zip(
            self.gains, self._program.variables, strict=True
        ):
            if whole and abs(gain) * (most - least) > min(reach, allowance):
                steps = min(reach, allowance) // abs(gain)
                least, most = (most - steps, most) if gain > 0 else (least, least + steps)
            own = gain if least < most else 0
            constant += own * (most if gain > 0 else least)
            core.variable(name, most, least=least, gain=own, whole=whole, priority=priority)
        for number, price in self._prices.items():
            name, terms, least, most = core.rows[number]
            slack, side = min(allowance / abs(price), most - least), most if price > 0 else least
            if all(core.variables[at].whole and terms[at] % 1 == 0 for at in terms):
                slack //= 1
            if slack:
                loose = core.variable(f"slack[{name}]", slack, gain=-abs(price), whole=False)
                terms = {**terms, loose: math.copysign(1, price)}
            core.rows[number] = Row(name, terms, side, side)

        largest = max((abs(variable.gain) for variable in core.variables), default=0)
        unit, offset = max(1, largest / _LARGEST), self.bound - constant
        for at, variable in enumerate(core.variables if unit > 1 else ()):
            core.set_gain(at, variable.gain / unit)
        self.error += _PRECISION * largest
        above, gap = (floor - offset) / unit, gap / unit
        solve = optimise_small if is_small(core) and not deep else optimise
        found = solve(core, budget, cuts_after=cuts_after, above=above, gap=gap, settings=settings)
        bound = floor if found.impossible else found.bound * unit + offset
        bound = max(bound, self.bound - reach) + self.error
        return Result(found.values, found.objective * unit + offset, bound, found.proven)
