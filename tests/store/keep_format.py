"""Write the newest schema's sample database: `python -m tests.store.keep_format`.

Run it once for each new migration. The samples of earlier schemas must never be written again.
"""

import json
import tempfile
from pathlib import Path

from planner.store.bookings import store_revision
from planner.store.database import open_database
from planner.store.engine import execute
from planner.store.schema import revisions
from tests.booking.clinic import sample_hospital
from tests.store.filling import fill, stored_rows, with_a_ward

FORMATS = Path(__file__).parent / "formats"


def first_rows_and_counts(engine):
    views = stored_rows(engine, "clinic")
    found = {view: {"count": len(rows), "first": rows[0]} for view, rows in views.items() if rows}
    return json.loads(json.dumps(found, default=str))


if __name__ == "__main__":
    sample = FORMATS / f"{revisions()[-1]}.db"
    with tempfile.TemporaryDirectory() as folder:
        engine = open_database(out=Path(folder), create=True)
        campaign = with_a_ward(policies=["F_H", "REE|1-1"])
        fill(engine, campaign, weeks=lambda key: 4 if key.policy == "F_H" else 2)
        store_revision(engine, sample_hospital(), "A sample", 0)
        execute(engine, "PRAGMA page_size = 1024")
        execute(engine, "VACUUM INTO :file", file=str(sample))
        expected = json.dumps(first_rows_and_counts(engine), indent=1)
        sample.with_suffix(".json").write_text(f"{expected}\n")
        engine.dispose()
