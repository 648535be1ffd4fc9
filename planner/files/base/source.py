"""Where input comes from: a path on this machine, or bytes that came with a name."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from planner.errors import Code, Fault, InputError
from planner.limits import MAX_FILE_BYTES


@dataclass(frozen=True)
class Upload:
    """A file's content. The name is only shown; nothing is ever opened by it."""

    name: str
    data: bytes = field(repr=False)


Source = str | Path | Upload


def file_error(name: str, cause: str, remedy: str, code: Code = "unreadable") -> InputError:
    return InputError(Fault(cause, remedy, name, code=code))


def fetched(source: Source, limit: int = MAX_FILE_BYTES) -> Upload:
    """The content, refused before it is read whole if it is over `limit` bytes."""
    if not isinstance(source, Upload):
        try:
            with Path(source).open("rb") as file:
                source = Upload(str(source), file.read(limit + 1))
        except OSError as error:
            cause = f"The file cannot be read ({error.strerror})"
            raise file_error(str(source), cause, "Check its name and folder") from None
    if len(source.data) > limit:
        cause = f"The file is larger than the limit of {limit // 2**20} MB"
        raise file_error(source.name, cause, "Leave out what planning does not need", "too-large")
    return source


def refuse_to_replace(source: Path, outputs: Iterable[Path]) -> None:
    for path in outputs:
        with suppress(OSError):
            if path.samefile(source):
                cause = "The plan would replace the waiting list"
                raise InputError(Fault(cause, "Choose another name", str(path), setting="out"))


def save(path: Path, content: str | bytes) -> None:
    """Write the whole file or none of it, so that a failure never spoils an earlier one.

    A file that is replaced keeps its permissions, and a link to it stays a link.
    """
    real = Path(os.path.realpath(path))
    draft = real.parent / f".{real.name}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                with suppress(OSError):
                    shutil.copymode(real, draft)
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        cause = f"The file cannot be written ({error.strerror})"
        raise InputError(Fault(cause, "Close it, or choose another place", str(path))) from None
