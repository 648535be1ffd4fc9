"""How a plan is found. `dispatch.solve` is the way in, and only this package knows SCIP."""


def solver_version() -> str:
    """SCIP's and PySCIPOpt's versions, for the record of a campaign."""
    from planner.solve.base.scip import versions

    return versions()
