"""Guess from a list which cases to hold, and which go first or last. See `data/marks.toml`."""

import re
from collections.abc import Iterator, Sequence

from planner.data import packaged
from planner.files.base.sheets import as_text
from planner.files.lists.columns import ListTable
from planner.files.lists.headings import plain_words
from planner.files.lists.rows import Entry
from planner.model.list_format import MARKS, ROW_KEYS, ListFormat


def drafted_marks(
    table: ListTable, entries: Sequence[Entry], form: ListFormat, postponed: Sequence[str]
) -> dict[str, dict[str, list[str]]]:
    """By mark and heading, the values. A column by which the user picks rows is left to them.

    `postponed` are the list's classes for patients who chose to wait.
    """
    chosen = {table.column_headed(heading) for key in ROW_KEYS for heading in getattr(form, key)}
    found = [("hold", table.columns["priority"], word) for word in postponed]
    marks: dict[str, dict[str, list[str]]] = {mark: {} for mark in MARKS}
    for mark, column, word in sorted({*found, *_telling_values(table, entries)}):
        if column not in chosen:
            marks[mark].setdefault(table.heading(column), []).append(word)
    return marks


def _telling_values(table: ListTable, entries: Sequence[Entry]) -> Iterator[tuple[str, int, str]]:
    for rule in packaged("marks.toml")["columns"]:
        pattern = {key: text.replace("\n", "") for key, text in rule.items()}
        for column, heading in table.unread().items():
            words = plain_words(heading)
            is_barred = "never" in pattern and re.search(pattern["never"], words)
            if re.search(pattern["heading"], words) and not is_barred:
                for value in {as_text(entry.row.at(column)) for entry in entries}:
                    if re.fullmatch(pattern["value"], plain_words(value.lower()) or value):
                        yield rule["mark"], column, value
