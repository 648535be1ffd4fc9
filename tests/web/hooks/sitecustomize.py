"""Loaded into the shared server's processes. While its file `now` exists, that is the time."""

import datetime as dt
import os
from pathlib import Path

from planner.model import clock

real_now, file = clock.now, Path(os.environ["THEATRE_TEST_FOLDER"], "now")
clock.now = lambda: dt.datetime.fromisoformat(file.read_text()) if file.exists() else real_now()
