"""A small clean list, and ways to save it as people do."""

import csv
import datetime as dt
import io
from importlib.resources import files

import openpyxl
import pytest

from api.cli.flags import flag_for
from planner.errors import InputError
from planner.files.base.source import Upload
from planner.files.lists.waiting_list import load_list
from planner.files.theatre import load_theatre
from planner.wording import worded

EMPOLI = load_theatre()
MONDAY = dt.date(2027, 1, 11)
HEADINGS = ["case_id", "discipline", "duration_minutes", "priority", "entered_on", "procedure"]
ROWS = [
    ["00017", "GS", 90, "A", dt.date(2026, 11, 13), "Hernia repair"],
    ["00018", "GYN", 67.5, "B", dt.date(2026, 10, 2), "Hystérectomie, totale"],
    ["00019", "ORTH", 120, "C", dt.date(2026, 9, 25), "Artroplastía"],
]
TABLE = [HEADINGS, *ROWS]


def as_csv(rows=TABLE, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return out.getvalue()


def as_xlsx(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def changed(heading, spell, new_heading=None):
    """The table with one column respelt."""
    at = HEADINGS.index(heading)
    rows = [[*row[:at], spell(row[at]), *row[at + 1 :]] for row in ROWS]
    return [[(new_heading or h) if h == heading else h for h in HEADINGS], *rows]


def read(content, theatre=EMPOLI, **options):
    content = as_csv(content) if isinstance(content, list) else content
    data = content.encode() if isinstance(content, str) else content
    return load_list(Upload("list.csv", data), theatre, **{"as_of": MONDAY, **options})


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value


def told(fault):
    """A fault or an error as the command line words it."""
    return worded(fault.__str__(), flag_for)


def empoli_with(text):
    """Empoli with more tables at its end."""
    empoli = (files("planner") / "data/empoli.toml").read_text()
    return f"{empoli}\n{text}"


def theatre_from(text):
    return load_theatre(Upload("theatre.toml", text.encode()))


CLEAN = read(TABLE).cases
