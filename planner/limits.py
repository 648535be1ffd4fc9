"""Limits on input, far above real use. They turn a mistake into a quick refusal."""

MAX_ROOMS = 500
MAX_DISCIPLINES = 200
MAX_WEEKS = 520
USUAL_BOOKED_WEEKS, MAX_BOOKED_WEEKS = 6, 26
MAX_CASES = 200_000

# Below this, a sample holds too few overruns to verify anything.
LOWEST_RISK_LIMIT = 0.001
MAX_FILE_BYTES = 50 * 2**20
MAX_UNPACKED_BYTES = 400 * 2**20
MAX_SETTINGS_BYTES = 2 * 2**20
MAX_COLUMNS = 1_000
# Room for titles and notes around the longest list.
MAX_ROWS = MAX_CASES + 1_000
MAX_CELLS = 15_000_000
# What Python's reader of CSV allows.
MAX_CELL_CHARACTERS = 131_072
MAX_NIGHTS = 365
