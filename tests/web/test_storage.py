"""What the server says when its database cannot be written, or cannot be erased."""

import subprocess
import sys
from pathlib import Path

import pytest

from planner.store.database import check_writable, open_database
from planner.store.engine import DatabaseDownError
from tests.web.serving import WEEK, Served, clinic_files, fault_of
from tests.worker.namespaces import namespace

#: A client that stays in the middle of a query until its input ends.
READER = """import sqlite3, sys
db = sqlite3.connect(sys.argv[1])
db.execute("BEGIN")
print(len(db.execute("SELECT * FROM booked_cases").fetchall()), flush=True)
sys.stdin.read()
"""


@pytest.mark.chaos
def test_health_fails_while_the_disk_is_full_and_a_delete_that_leaves_traces_says_so(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    with namespace("mount") as machine:
        machine.run(f"mount -t tmpfs -o size=4m tmpfs {disk}")
        inside = Path(f"/proc/{machine.pid}/root{disk}")
        with Served(tmp_path, "--out", disk, "--workers", "1", inside=machine.inside) as server:
            booked = server.api.post("/hospitals", data={"week": WEEK}, files=clinic_files())
            assert server.api.get("/health").status_code == 200
            with pytest.raises(OSError, match="No space"):
                (inside / "filler").write_bytes(bytes(5 * 2**20))
            full = fault_of(server.api.get("/health"), 503, "unavailable")
            assert "the disk is full" in full["cause"]
            (inside / "filler").unlink()
            assert server.api.get("/health").status_code == 200

            reader = [*machine.inside, sys.executable, "-c", READER, disk / "theatre.db"]
            with subprocess.Popen(reader, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as reading:
                assert reading.stdout.readline()
                deleted = server.web.delete(booked.headers["location"])
            assert deleted.status_code == 204
            assert "may still be found" in deleted.headers["theatre-warning"]


def test_a_read_only_postgresql_cannot_be_written(postgres):
    url, _ = postgres.with_roles()
    engine = open_database(url, create=True)
    check_writable(engine)
    postgres.command(f"ALTER DATABASE {engine.url.database} SET default_transaction_read_only = on")
    engine.dispose()
    with pytest.raises(DatabaseDownError, match="read-only"):
        check_writable(engine)
    engine.dispose()
