"""How long a policy's week takes against another's, to order the jobs and tell the time left."""

from functools import cache

from planner.model.policy import Policy


@cache
def effort(code: str) -> float:
    """Ratios seen on Empoli. The search for a schedule costs most, more so under a limit."""
    policy = Policy.parse(code)
    limited = 6.5 if policy.exact_schedule else 13
    search = {"F": 0, "U": 3, "C": limited, "R": limited}[policy.family]
    return (1.5 if policy.exact_cases else 1) + search / policy.block_weeks
