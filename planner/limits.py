"""Limits on input, far above real use. They turn a mistake into a quick refusal."""

MAX_ROOMS = 500
MAX_DISCIPLINES = 200
MAX_WEEKS = 520
MAX_CASES = 200_000

# Below this, a sample holds too few overruns to verify anything.
LOWEST_RISK_LIMIT = 0.001
