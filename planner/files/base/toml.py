"""Read a TOML file."""

import logging
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from planner.errors import Fault, InputError
from planner.files.base.source import Source, Upload, fetched
from planner.files.base.text import decoded
from planner.limits import MAX_SETTINGS_BYTES
from planner.validation import Document

_TYPOGRAPHY = re.compile("[\u2010-\u201f\u2212\u00ab\u00bb\uff01-\uff5e]")


def read_toml(source: Source) -> Document:
    file = fetched(source, MAX_SETTINGS_BYTES)
    text, guessed = decoded(file)
    if guessed:
        doubt = "%s is not UTF-8, and was read as %s. If letters look wrong, save it as UTF-8."
        logging.getLogger(__name__).warning(doubt, file.name, guessed)
    text = re.sub("\r\n?", "\n", text)
    try:
        data, text = _parsed(text)
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        cause = f"This is not valid TOML: {found[1] if found else error}"
        remedy = "Check the brackets, and that text stands in straight quotes"
        line = int(found[2]) if found else None
        if line and (odd := _TYPOGRAPHY.search(text.split("\n")[line - 1].partition("#")[0])):
            remedy = f"Retype the {unicodedata.name(odd[0]).lower()} ({odd[0]}) as a plain sign"
        raise InputError(Fault(cause, remedy, file.name, line, "unreadable")) from None
    folder = None if isinstance(source, Upload) else Path(source).parent
    return Document(file.name, data, text, folder)


def _parsed(text: str) -> tuple[dict[str, Any], str]:
    """Text pasted from a page or an email has spaces that TOML forbids and nobody can see."""
    try:
        return tomllib.loads(text), text
    except tomllib.TOMLDecodeError:
        mended = re.sub(r"[^\S\n\t]", " ", re.sub("[\u200b\u2060\ufeff]", "", text))
        return tomllib.loads(mended), mended
