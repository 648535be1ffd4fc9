"""The kernel as machine code. numba is imported here alone, and only when it is asked for."""

import inspect
import logging
import threading
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from planner.solve.search import kernel

log = logging.getLogger("planner.solve")

#: The kernel allocates nothing, and is several times quicker without numba's reference counts.
_SETTINGS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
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


def is_loaded() -> bool:
    return _compiled.cache_info().currsize > 0


@cache
def _compiled() -> Kernel:
    numba: Any = import_module("numba")
    from numba.core import event
    from numba.extending import register_jitable

    class Notice(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                log.warning("Compiling the search, which takes about 15 seconds the first time.")
            self.said = True

        def on_end(self, _: object) -> None:
            pass

    for function in vars(kernel).values():
        if inspect.isfunction(function) and function.__module__ == kernel.__name__:
            register_jitable(**_SETTINGS)(function)

    def built(keep: bool) -> Kernel:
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

    with event.install_listener("numba:compile", Notice()):
        try:
            return built(keep=True)
        except Exception as error:  # numba has no one type for a cache that it cannot use.
            remedy = "Set NUMBA_CACHE_DIR to an empty folder that may be written."
            log.warning("The compiled search cannot be kept (%s). %s", type(error).__name__, remedy)
            return built(keep=False)
