"""The printed model on other solvers. Each returns (value or None, bound, proven, seconds).

The clock covers the solve alone: building and loading the model are free to the peers.
"""

import math
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor

CORES = os.cpu_count()


def solve_apart(peer, program, seconds):
    """In a fresh process, since highspy and OR-Tools cannot be loaded into the same one."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(PEERS[peer], program, seconds).result()


def on_scip(program, seconds):
    from planner.solve.base.budget import Budget
    from planner.solve.base.scip import load

    model, _ = load(program, Budget())
    model.setParam("limits/time", seconds)
    model.optimize()
    value = model.getObjVal() if model.getNSols() else None
    return value, model.getDualbound(), model.getStatus() == "optimal", model.getSolvingTime()


def on_highs(program, seconds):
    import highspy

    highs, variables = highspy.Highs(), program.variables
    options = {"output_flag": False, "threads": CORES, "parallel": "on", "time_limit": seconds}
    for name, value in (options | {"mip_rel_gap": 0.0, "mip_abs_gap": 0.999}).items():
        highs.setOptionValue(name, value)
    every = list(range(len(variables)))
    highs.addVars(len(every), [v.least for v in variables], [v.most for v in variables])
    highs.changeColsCost(len(every), every, [v.gain for v in variables])
    highs.changeColsIntegrality(len(every), every, [highspy.HighsVarType.kInteger] * len(every))
    for row in program.rows:
        highs.addRow(row.least, row.most, len(row.terms), list(row.terms), list(row.terms.values()))
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    began = time.perf_counter()
    highs.run()
    info, proven = highs.getInfo(), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    value = info.objective_function_value if info.primal_solution_status == 2 else None
    return value, info.mip_dual_bound, proven, time.perf_counter() - began


def on_cp_sat(program, seconds):
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    variables = [model.new_int_var(int(v.least), int(v.most), "") for v in program.variables]
    weighted = cp_model.LinearExpr.weighted_sum
    for row in program.rows:
        terms = weighted([variables[at] for at in row.terms], list(map(int, row.terms.values())))
        model.add_linear_constraint(terms, int(max(row.least, -1e9)), int(min(row.most, 1e9)))
    model.maximize(weighted(variables, [int(v.gain) for v in program.variables]))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = CORES, seconds
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, math.inf, False, solver.wall_time
    proven = status == cp_model.OPTIMAL
    return solver.objective_value, solver.best_objective_bound, proven, solver.wall_time


PEERS = {"SCIP": on_scip, "HiGHS": on_highs, "CP-SAT": on_cp_sat}
