"""Bytes to text, whatever their encoding."""

import codecs
import re
import unicodedata
from typing import NamedTuple

from planner.files.base.source import Upload, file_error
from planner.wording import Option, Sentence

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Excel's three CSV flavours in western Europe and the Americas: Windows, Macintosh and MS-DOS.
_WESTERN = ("cp1252", "mac_roman", "cp850")
_WESTERN_SIGNS = frozenset("àáâãäçèéêëìíîïñòóôõöùúûüßÀÁÂÃÄÇÈÉÊÌÍÑÒÓÔÕÖÙÚÜºª°£€\u2013\u2019\u00a0")
_UNDECODED = re.compile("[\udc80-\udcff]")
# Terminal colours, control characters, and marks of no width that a web page leaves behind.
_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\u00ad\u200b\u200e\u200f"
    "\u202a-\u202e\ud800-\udfff\ufeff\ufffe\uffff]"
)


class Decoded(NamedTuple):
    """`guessed` names the encoding where the file does not prove it."""

    text: str
    guessed: str | None = None


def decoded(file: Upload, encoding: str | None = None) -> Decoded:
    data = file.data.removeprefix(codecs.BOM_UTF8)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if stated := marked or ("utf-8" if encoding and data != file.data else encoding) or _wide(data):
        try:
            return Decoded(data.decode(stated))
        except UnicodeError:
            remedy = Sentence("Save it as UTF-8, or give the right ", Option("encoding"))
            raise file_error(file.name, f"The file is not {stated} text", remedy) from None
    text = data.decode("utf-8", "surrogateescape")
    if not (strays := len(_UNDECODED.findall(text))):
        return Decoded(text)
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * strays:
        mended = _UNDECODED.sub(lambda m: _as_windows(ord(m[0]) - 0xDC00), text)
        return Decoded(mended, "utf-8 with some cp1252")
    guessed = _code_page(data)
    return Decoded(data.decode(guessed, "replace"), guessed)


def encoded_like(text: str, original: Upload) -> bytes:
    """UTF-8, with the line ends and the byte order mark of the file that it was made from."""
    if "\r\n" in decoded(original).text:
        text = text.replace("\n", "\r\n")
    return text.encode("utf-8-sig" if original.data.startswith(codecs.BOM_UTF8) else "utf-8")


def _as_windows(byte: int) -> str:
    return bytes([byte]).decode("cp1252", "replace")


def _wide(data: bytes) -> str | None:
    """UTF-16 without its mark: every other byte of Latin text is zero."""
    for name, zeros in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])):
        if zeros.count(0) > 0.7 * len(zeros) > 0:
            return name
    return None


def _code_page(data: bytes) -> str:
    """Western pages are tried first, since detectors go astray on a few accents among digits."""
    lines = b"\n".join([line for line in data.splitlines() if not line.isascii()][:2000])
    high = bytes(byte for byte in lines if byte > 127)

    def familiar(name: str) -> int:
        """A capital straight after a small letter is a sign of the wrong page."""
        odd = len(re.findall("[a-z][À-Þ]", lines.decode(name, "replace")))
        return sum(sign in _WESTERN_SIGNS for sign in high.decode(name, "replace")) - odd

    western = max(_WESTERN, key=familiar)
    if familiar(western) >= 0.7 * len(high) and not re.search(rb"[\x80-\xff]{4}", lines):
        return western
    from charset_normalizer import from_bytes

    best = from_bytes(lines).best()
    return best.encoding if best else western


def tidy(text: str) -> str:
    """Single spaces, composed accents, and nothing invisible."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())
