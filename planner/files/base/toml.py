"""Read a TOML file."""

import re
import tomllib
from pathlib import Path

from planner.errors import Fault, InputError
from planner.files.base.source import Source, Upload, fetched
from planner.files.base.text import decoded
from planner.limits import MAX_SETTINGS_BYTES
from planner.validation import Document


def read_toml(source: Source) -> Document:
    file = fetched(source, MAX_SETTINGS_BYTES)
    text = re.sub("\r\n?", "\n", decoded(file).text)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        cause = f"This is not valid TOML: {found[1] if found else error}"
        remedy = "Check the brackets, and that text stands in straight quotes"
        line = int(found[2]) if found else None
        raise InputError(Fault(cause, remedy, file.name, line, "unreadable")) from None
    folder = None if isinstance(source, Upload) else Path(source).parent
    return Document(file.name, data, text, folder)
