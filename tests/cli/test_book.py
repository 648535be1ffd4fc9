"""`theatre book`, as a script would use it from week to week."""

import csv
import json
import subprocess
import zlib

from planner.store.database import open_database
from planner.store.engine import execute
from tests.web.serving import CLINIC, THEATRE


def export(numbers):
    rows = [f"{n:05},Surname{n},GS,60,B,2026-11-{n % 28 + 1:02}" for n in numbers]
    return "\n".join(["case_id,Surname,discipline,duration_minutes,priority,entered_on", *rows])


def test_a_month_on_the_command_line(tmp_path):
    def theatre(line, listed=None, code=0):
        if listed:
            (tmp_path / "list.csv").write_text(export(listed))
        done = subprocess.run(
            [*THEATRE, *line.split()], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == code, done.stderr
        return done

    (tmp_path / "clinic.toml").write_text(CLINIC)
    book = "book list.csv --theatre clinic.toml --weeks 3 --keep Surname --week"
    first = json.loads(theatre(f"{book} 2027-01-11 --format json", range(40)).stdout)
    assert (first["revision"], len(first["bookings"])) == (1, 24)
    assert first["bookings"][0]["kept"]["Surname"].startswith("Surname")
    second_week = [
        row for row in first["bookings"] if "2027-01-18" <= row["operated_on"] < "2027-01-25"
    ]
    gone = second_week.pop(0)["case_id"]

    assert "only a part of the list" in theatre(f"{book} 2027-01-18", range(6), code=2).stderr
    listed = [n for n in range(45) if n != int(gone)]
    second = theatre(f"{book} 2027-01-18 --told-until 2027-01-24", listed)
    assert "revision 2. New export: 5 new, 1 gone" in second.stderr
    assert gone in second.stdout.partition("To phone")[2]
    rows = list(csv.DictReader(theatre("book --format csv").stdout.splitlines()))
    now = {row["case_id"]: (row["operated_on"], row["start"], row["state"]) for row in rows}
    assert len(now) == len(rows) == 32
    assert all(now[r["case_id"]] == (r["operated_on"], r["start"], "told") for r in second_week)
    assert [state for _, _, state in now.values()].count("done") == 8

    engine = open_database(out=tmp_path / "results")
    stored = [
        zlib.decompress(row[0]) for row in execute(engine, "SELECT content FROM hospital_revisions")
    ]
    engine.dispose()
    assert all(b"00017" in content and b"Surname17" not in content for content in stored)

    assert "or undo" in theatre(f"{book} 2027-01-11", code=2).stderr
    assert json.loads(theatre("book --undo --format json").stdout)["weeks"] == first["weeks"]
    theatre("book --delete --yes")
    assert b"00017" not in (tmp_path / "results/theatre.db").read_bytes()
