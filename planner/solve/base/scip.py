"""The one module that talks to SCIP: integer programs, and warm-started linear programs."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, NamedTuple

import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from planner.solve.base.budget import Budget
from planner.solve.base.program import Program

_INFINITY = 1e20
_QUICK_STEEPEST_EDGE = 5
#: The setting to branch by what earlier branches gained, without trying each candidate out.
PSEUDOCOSTS = {"branching/pscost/priority": 99_999}


@dataclass(frozen=True)
class Result:
    """`values` is None if no solution was found. `proven` says that the search was finished."""

    values: list[float] | None
    objective: float
    bound: float
    proven: bool

    @property
    def impossible(self) -> bool:
        return self.proven and self.values is None


class Basis(NamedTuple):
    """Where a linear program's solve ended, so that a later one can start there."""

    columns: list[int]
    rows: list[int]


def versions() -> str:
    model: Any = pyscipopt.Model()
    scip = f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"
    return f"SCIP {scip}, PySCIPOpt {version('pyscipopt')}"


def optimise(
    program: Program,
    budget: Budget,
    *,
    lean: bool = True,
    cuts_after: int | None = None,
    above: float | None = None,
    gap: float = 0,
    start: Mapping[int, float] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Result:
    """Solve, among the solutions worth more than `above`, to within the absolute `gap`.

    Our own models are small and tight, and solve several times faster `lean`: without presolve
    and cuts, and with few heuristics. A few then branch for ever where one cut would do, so after
    `cuts_after` nodes the solve starts again with both; at 0 it has cuts from the start.
    `start` leaves out variables that are 0.
    """
    unsolved = Result(None, -math.inf, math.inf, proven=False)
    if budget.spent:
        return unsolved
    model, variables = load(program, budget)
    if budget.spent:
        return unsolved
    # By default SCIP swallows Ctrl-C and returns a cut-short solve as if it were done.
    model.setParams({"misc/catchctrlc": False, "limits/absgap": gap})
    if lean:
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        if cuts_after != 0:
            model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
        model.setParams({"misc/usesymmetry": 0, "timing/statistictiming": False})
    model.setParams(dict(settings or {}))
    if above is not None:
        model.setObjlimit(above)
    if start is not None:
        solution = model.createSol()
        for index, value in start.items():
            if index in variables:
                model.setSolVal(solution, variables[index], value)
        model.addSol(solution)
    if cuts_after:
        model.setParam("limits/nodes", cuts_after)
    _run(model, budget)
    bound = model.getDualbound()
    if cuts_after and model.getStatus() == "nodelimit":
        model.freeTransform()
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.DEFAULT)
        model.setSeparating(pyscipopt.SCIP_PARAMSETTING.DEFAULT)
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
        model.setParams({"misc/usesymmetry": 0, "limits/nodes": -1, **(settings or {})})
        _run(model, budget)
        bound = min(bound, model.getDualbound())

    proven = model.getStatus() in ("optimal", "gaplimit", "infeasible", "inforunbd")
    bound = math.copysign(math.inf, bound) if abs(bound) >= _INFINITY else bound
    if above is not None:
        bound = max(bound, above)
    if model.getNSols():
        best = model.getBestSol()
        objective = model.getSolObjVal(best)
        if above is None or objective > above:
            values = [variable.least for variable in program.variables]
            for index, variable in variables.items():
                values[index] = model.getSolVal(best, variable)
            return Result(values, objective, bound, proven)
    return Result(None, -math.inf, bound, proven)


def load(program: Program, budget: Budget) -> tuple[Any, dict[int, Any]]:
    """SCIP's model and variables, without fixed variables and the rows that only hold those.

    It is unfinished if time runs out, as it can on the printed model.
    """
    model: Any = pyscipopt.Model()
    model.hideOutput()
    model.setMaximize()
    variables, fixed = {}, {}
    for index, (name, least, most, gain, whole, priority) in enumerate(program.variables):
        if least != most:
            kind = "C" if not whole else "B" if least >= 0 and most <= 1 else "I"
            variables[index] = model.addVar(name, kind, least, min(most, _INFINITY), gain)
            if priority:
                model.chgVarBranchPriority(variables[index], priority)
        elif least:
            fixed[index] = least
        if index % 4096 == 0 and budget.spent:
            return model, variables
    model.addObjoffset(sum(program.variables[at].gain * value for at, value in fixed.items()))
    terms = {index: Term(variable) for index, variable in variables.items()}
    for number, (name, row, least, most) in enumerate(program.rows):
        given = sum(row[index] * fixed[index] for index in row.keys() & fixed.keys())
        free = {terms[index]: factor for index, factor in row.items() if index in terms}
        if free or not least <= given <= most:
            sides = max(least - given, -_INFINITY), min(most - given, _INFINITY)
            model.addCons(ExprCons(Expr(free), *sides), name)
        if number % 256 == 0 and budget.spent:
            break
    return model, variables


def _run(model: Any, budget: Budget) -> None:
    """Solve in a thread, so that this one can take a Ctrl-C or notice a stop."""
    model.setParam("limits/time", min(budget.seconds, _INFINITY))
    with ThreadPoolExecutor(1, "scip") as pool:
        solving = pool.submit(model.optimizeNogil)
        try:
            while not wait([solving], 0.05).done:
                _ = budget.seconds
        finally:
            # An interrupt is forgotten if it comes before the solve starts, so repeat it.
            while not solving.done():
                model.interruptSolve()
                wait([solving], 0.01)
    solving.result()


class LinearProgram:
    """A program's relaxation on SCIP's LP solver, which restarts from its last basis.

    The solver's tolerances are absolute, so gains near a `largest` of over a million are scaled.
    A small program with small factors is quickest `plain`: not presolved, and its rows not scaled.
    """

    def __init__(self, program: Program, largest: float = 1, *, plain: bool = False) -> None:
        self._lp: Any = pyscipopt.LP(sense="maximize")
        # The wall clock, as for the budget. On CPU time it can give up while the budget has some.
        self._lp.setIntParam(pyscipopt.SCIP_LPPARAM.TIMING, 2)
        self._infinity: float = self._lp.infinity()
        self._unit, self._solved = 2.0 ** max(0, int(largest).bit_length() - 20), False
        if self._unit > 1:
            self._lp.setRealParam(pyscipopt.SCIP_LPPARAM.DUALFEASTOL, 1e-7)
        if plain:
            self._lp.setIntParam(pyscipopt.SCIP_LPPARAM.PRESOLVING, 0)
            self._lp.setIntParam(pyscipopt.SCIP_LPPARAM.SCALING, 0)
            self._lp.setIntParam(pyscipopt.SCIP_LPPARAM.PRICING, _QUICK_STEEPEST_EDGE)
        top, variables, rows = self._infinity, program.variables, program.rows
        if variables:
            self._lp.addCols(
                [[]] * len(variables),
                [own.gain / self._unit for own in variables],
                [own.least for own in variables],
                [min(own.most, top) for own in variables],
            )
        if rows:
            self._lp.addRows(
                [list(row.terms.items()) for row in rows],
                [max(row.least, -top) for row in rows],
                [min(row.most, top) for row in rows],
            )

    def _cap(self, value: float) -> float:
        return max(-self._infinity, min(self._infinity, value))

    def _changing(self) -> Any:
        self._solved = False
        return self._lp

    def _solution(self) -> Any:
        """SCIP would hand out stale or uninitialised memory for an LP that is not solved."""
        if not self._solved:
            raise RuntimeError("The linear program has changed or failed since its last solve")
        return self._lp

    def add_column(
        self, entries: Mapping[int, float], gain: float, most: float = math.inf, least: float = 0
    ) -> int:
        self._changing().addCol(list(entries.items()), gain / self._unit, least, self._cap(most))
        return int(self._lp.ncols()) - 1

    def add_row(self, least: float, most: float, terms: Mapping[int, float] | None = None) -> int:
        self._changing().addRow(list((terms or {}).items()), self._cap(least), self._cap(most))
        return int(self._lp.nrows()) - 1

    def set_gain(self, column: int, gain: float) -> None:
        self._changing().chgObj(column, gain / self._unit)

    def set_bounds(self, column: int, least: float, most: float) -> None:
        self._changing().chgBound(column, self._cap(least), self._cap(most))

    def set_sides(self, row: int, least: float, most: float) -> None:
        self._changing().chgSide(row, self._cap(least), self._cap(most))

    def basis(self) -> Basis:
        return Basis(*self._solution().getBase())

    def set_basis(self, basis: Basis) -> None:
        self._changing().setBase(*basis)

    def solve(self, budget: Budget, *, dual: bool = False) -> float | None:
        """The optimum; None if it was not reached, for any reason. `dual` suits changed bounds."""
        lp = self._changing()
        # A warm start sometimes runs into numerical trouble that a cold one does not.
        for from_scratch in (False, True):
            if budget.spent or (from_scratch and dual and self.ray()):
                break
            lp.setRealParam(pyscipopt.SCIP_LPPARAM.LPTILIM, min(budget.seconds + 1e-3, 1e9))
            lp.setIntParam(pyscipopt.SCIP_LPPARAM.FROMSCRATCH, from_scratch)
            with suppress(Exception):  # PySCIPOpt has no narrower type for an LP error.
                objective: float = lp.solve(dual=dual != from_scratch)
                self._solved = lp.isOptimal()
            if self._solved:
                return objective * self._unit
        return None

    def ray(self) -> Sequence[float]:
        """If the last solve found no solution, the weights of the rows that rule one out."""
        with suppress(Exception):
            return self._lp.getDualRay() or ()
        return ()

    def steps(self) -> int:
        """The simplex iterations of the last solve."""
        return int(self._lp.getNIterations())

    def values(self) -> Sequence[float]:
        return list(self._solution().getPrimal())

    def prices(self) -> Sequence[float]:
        """What one more unit of each row's right-hand side would gain."""
        prices: list[float] = self._solution().getDual()
        return prices if self._unit == 1 else [price * self._unit for price in prices]
