"""How long a policy's week takes against another's, to order the jobs and tell the time left."""

from functools import cache

from planner.policy import Policy


@cache
def effort(code: str) -> float:
    """A rough ratio. The search for a schedule costs most, and more under a distance limit."""
    policy = Policy.parse(code)
    search = {"F": 0, "U": 3, "C": 6, "R": 6}[policy.family] * (1.5 if policy.exact else 1)
    return (1.5 if policy.exact_cases else 1) + search / policy.block_weeks
