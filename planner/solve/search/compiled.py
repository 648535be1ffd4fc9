"""The kernel as machine code. numba is imported here alone, and only when it is asked for."""

import inspect
import logging
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sized
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from planner.model.theatre import Theatre
from planner.solve.search import kernel

log = logging.getLogger("planner.solve")

#: The kernel allocates nothing, and is several times quicker without numba's reference counts.
_SETTINGS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
#: Another process that takes longer than this to compile may be frozen, and is not waited for.
_PATIENCE_SECONDS = 90
#: A shorter list is seldom worth the compiled search.
_FEW_CASES = 30
_lock = threading.Lock()


class Kernel(NamedTuple):
    seat: Callable[..., None]
    anneal: Callable[..., None]
    polish: Callable[..., None]


INTERPRETED = Kernel(kernel.seat, kernel.anneal, kernel.polish)


def compiled() -> Kernel:
    """It is kept in `NUMBA_CACHE_DIR`, or beside the code, or in the user's cache folder."""
    with _lock:
        return _compiled()


def load_for(theatre: Theatre, cases: Sized) -> None:
    """Call this before a solve's clock starts: like any import, it is no part of a time limit."""
    if theatre.has_resources and len(cases) > _FEW_CASES:
        compiled()


def is_loaded() -> bool:
    return _compiled.cache_info().currsize > 0


@cache
def _compiled() -> Kernel:
    register = import_module("numba.extending").register_jitable(**_SETTINGS)
    for function in vars(kernel).values():
        if inspect.isfunction(function) and function.__module__ == kernel.__name__:
            register(function)

    if kept := _kept():
        return kept
    log.warning("Compiling the search, which takes about 15 seconds the first time.")
    try:
        return _compiled_and_kept()
    except (OSError, RuntimeError):  # The second is how numba says that no folder may be written.
        log.warning(
            "The compiled search cannot be kept, so every process compiles it again. "
            "Set NUMBA_CACHE_DIR to a folder that may be written."
        )
        return _built(keep=False)


def _kept() -> Kernel | None:
    """The kernel from the cache, if all of it is there and can be read."""
    event = import_module("numba.core.event")

    class Refusal(event.Listener):  # type: ignore[name-defined,misc]
        def on_start(self, compiling: Any) -> None:
            if compiling.data["dispatcher"].py_func in INTERPRETED:
                raise LookupError("It is not in the cache.")

        def on_end(self, _: object) -> None:
            pass

    # A spoilt file can raise an error of any type.
    with suppress(Exception), event.install_listener("numba:compile", Refusal()):
        return _built(keep=True)
    return None


def _compiled_and_kept() -> Kernel:
    caches = list(map(import_module("numba.core.caching").FunctionCache, INTERPRETED))
    with _one_process_at_a_time(Path(caches[0].cache_path) / "compiling.lock"):
        if kept := _kept():
            return kept
        with suppress(Exception):
            return _built(keep=True)
        # A file may be spoilt. Once the index is emptied, numba writes over it.
        for each in caches:
            each.flush()
        return _built(keep=True)


@contextmanager
def _one_process_at_a_time(path: Path) -> Iterator[None]:
    """SQLite locks a file on every system, and the lock ends with the process that holds it.

    The lock only saves work, so one that cannot be had is done without.
    """
    with ExitStack() as held:
        # A second at a time, because SQLite does not notice Ctrl-C while it waits.
        for _ in range(_PATIENCE_SECONDS):
            with suppress(sqlite3.Error):
                db = held.enter_context(closing(sqlite3.connect(path, timeout=1)))
                db.execute("BEGIN EXCLUSIVE")
                break
        yield


def _built(*, keep: bool) -> Kernel:
    numba = import_module("numba")
    ints, floats = numba.int64[::1], numba.float64[::1]
    kinds = {"Ints": ints, "Floats": floats, "Table": numba.int64[:, ::1]}
    options, state = (
        numba.types.NamedTuple(
            [kinds[hint.__forward_arg__] for hint in each.__annotations__.values()], each
        )
        for each in (kernel.Options, kernel.State)
    )
    more = [(ints,), (ints, floats, numba.int64), ()]
    return Kernel._make(
        numba.njit((options, state, *rest), cache=keep, nogil=True, **_SETTINGS)(function)
        for function, rest in zip(INTERPRETED, more, strict=True)
    )
