"""OpenDocument's .ods.

The fast libraries for it lose errors, merges and padding zeros, and the others hold the whole XML
in memory.
"""

import datetime as dt
import io
import re
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
from zipfile import ZipFile

from planner.files.base.source import Upload, file_error
from planner.files.base.workbooks.tab import UNSAVED, Merge, Tab, padded, too_many_rows
from planner.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS

_SPACES = ("text:s", "text:tab", "text:line-break")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class _Grid:
    """A sheet's rows so far. The file says how often a row or a cell is repeated."""

    def __init__(self, name: str) -> None:
        self.rows: list[tuple[int, list[Any]]] = []
        self.merges: list[Merge] = []
        self._name, self._next_row, self._cells = name, 1, 0

    def add(self, row: Element) -> None:
        first = self._next_row
        self._next_row += int(row.get("table:number-rows-repeated", 1))
        if not (values := self._values(row, first)):
            return
        numbers = range(first, self._next_row)
        self._cells += len(values) * len(numbers)
        if len(self.rows) + len(numbers) > MAX_ROWS:
            raise too_many_rows(self._name)
        if self._cells > MAX_CELLS:
            cause = f"A sheet has more cells than the limit of {MAX_CELLS:,}"
            raise file_error(self._name, cause, "Leave out the columns not needed", "too-large")
        self.rows += [(number, values) for number in numbers]

    def _values(self, row: Element, number: int) -> list[Any]:
        values: list[Any] = []
        column = 0
        for cell in row:
            repeats = int(cell.get("table:number-columns-repeated", 1))
            if (value := _value(cell)) != "":
                # One value past the limit shows that there is more.
                values += [""] * (min(column, MAX_COLUMNS) - len(values))
                values += [value] * min(repeats, MAX_COLUMNS + 1 - len(values))
            if height := cell.get("table:number-rows-spanned"):
                self.merges.append(Merge(number, number + int(height) - 1, column))
            column += repeats
        return values


def tabs(file: Upload) -> list[Tab]:
    found, hiding, grid = [], set(), _Grid(file.name)
    tree = TreeBuilder()

    def end(tag: str) -> None:
        nonlocal grid
        element = tree.end(tag)
        if tag == "table:table-row":
            grid.add(element)
            element.clear()
        elif tag == "table:table":
            hidden = element.get("table:style-name", "") in hiding
            found.append(Tab(element.get("table:name", ""), hidden, grid.rows.copy, grid.merges))
            grid = _Grid(file.name)
        elif tag == "style:style" and _hides(element):
            hiding.add(element.get("style:name"))

    # Names keep their prefixes, which every program spells alike and some forget to declare.
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = tree.start, end
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = _refuse_entity
    with ZipFile(io.BytesIO(file.data)).open("content.xml") as xml:
        parser.ParseFile(xml)
    return found


def _refuse_entity(*_: object) -> None:
    raise ValueError("An entity could swell the text beyond any limit")


def _hides(style: Element) -> bool:
    return any(properties.get("table:display") == "false" for properties in style)


def _value(cell: Element) -> Any:
    stored = cell.attrib
    paragraphs = cell.findall("text:p")
    shown = " ".join(map(_text, paragraphs))
    # An error may be stored as the number 0.
    if "table:formula" in stored and shown.startswith(("#", "Err:")) and shown.strip("#"):
        return shown
    if number := stored.get("office:value"):
        is_padded = shown.startswith("0") and shown.isdigit()
        return padded(float(number), "0" * len(shown)) if is_padded else float(number)
    if date := stored.get("office:date-value"):
        return _date(date)
    if "office:time-value" in stored and (
        duration := _DURATION.fullmatch(stored["office:time-value"])
    ):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups()[1:])
        length = dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        return -length if duration[1] else length
    if truth := stored.get("office:boolean-value"):
        return truth.lower() in ("true", "1")
    if "table:formula" in stored and "office:string-value" not in stored and not paragraphs:
        return UNSAVED
    return stored.get("office:string-value") or shown


def _date(text: str) -> dt.datetime | str:
    """A year such as 20266 spoils only its own cell."""
    try:
        return dt.datetime.fromisoformat(text)
    except ValueError:
        return text


def _text(element: Element) -> str:
    text = " " if element.tag in _SPACES else element.text or ""
    for child in element:
        text += _text(child) + (child.tail or "")
    return text
