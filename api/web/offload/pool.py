"""A few processes that run calls, with a short queue.

A thread would not do: reading a list and building a model hold the GIL. Nor would the standard
pools, which can neither stop one call nor notice that their parent was killed.
"""

import asyncio
import os
import pickle
import time
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, TypeVarTuple

from fastapi import Request
from starlette.requests import ClientDisconnect

from api.web.offload.runner import LENGTH, STEP, framed
from api.web.refusals import RefusalError
from worker.processes import python_module

Watcher = Callable[[int, int], None]
Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

MAX_WAITING = 8
#: The longest solve that may be asked for, and time to read the largest list.
_MAX_SECONDS = 480
#: Python keeps the memory that it once needed, so a process is not kept after a large call.
_LARGE_SECONDS = 20


class Pool:
    def __init__(self, size: int) -> None:
        self._turns, self._places = asyncio.Semaphore(size), size + MAX_WAITING
        self._idle: list[Process] = []
        self._calls: set[asyncio.Task[Any]] = set()
        self._closed = False

    async def run(
        self,
        request: Request,
        function: Callable[[*Arguments], Result],
        *arguments: *Arguments,
        watcher: Watcher | None = None,
    ) -> Result:
        """Call a module's function in another process, for as long as the client still waits.

        The request's body must have been read already. With `watcher`, the function is given one
        too, and each call of that one is passed on to this.
        """
        if self._closed:
            raise _stopping()
        if len(self._calls) >= self._places:
            cause = f"The server is busy, and {MAX_WAITING} requests are already waiting"
            raise RefusalError(503, "busy", cause, "Try again in a minute")
        running = asyncio.create_task(
            self._in_turn(framed((function, arguments, bool(watcher))), watcher)
        )
        self._calls.add(running)
        running.add_done_callback(self._calls.discard)
        try:
            while not (await asyncio.wait([running], timeout=0.25))[0]:
                if await request.is_disconnected():
                    raise ClientDisconnect
        finally:
            running.cancel()
        if running.cancelled():
            raise _stopping()
        result, error = pickle.loads(running.result())
        if error:
            raise error
        return result  # type: ignore[no-any-return]

    async def close(self) -> None:
        self._closed = True
        for running in self._calls:
            running.cancel()
        await asyncio.gather(*self._calls, return_exceptions=True)
        while self._idle:
            await _end(self._idle.pop())

    async def _in_turn(self, call: bytes, watcher: Watcher | None) -> bytes:
        async with self._turns:
            self._idle = [process for process in self._idle if process.returncode is None]
            process = self._idle.pop() if self._idle else await _start()
            began, reusable = time.monotonic(), False
            try:
                answer = await _ask(process, call, watcher)
                reusable = time.monotonic() - began < _LARGE_SECONDS
                return answer
            finally:
                if reusable:
                    self._idle.append(process)
                else:
                    await _end(process)


def _stopping() -> RefusalError:
    return RefusalError(503, "unavailable", "The server is stopping", "Try again once it is back")


async def _start() -> Process:
    """It has a session of its own, so that Ctrl-C reaches only the server."""
    return await asyncio.create_subprocess_exec(
        *python_module("api.web.offload.runner"),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stdin=PIPE,
        stdout=PIPE,
        start_new_session=True,
    )


async def _ask(process: Process, call: bytes, watcher: Watcher | None) -> bytes:
    assert process.stdin
    assert process.stdout
    try:
        async with asyncio.timeout(_MAX_SECONDS):
            process.stdin.write(call)
            await process.stdin.drain()
            while not any(head := await process.stdout.readexactly(LENGTH.size)):
                step = STEP.unpack(await process.stdout.readexactly(STEP.size))
                if watcher:
                    watcher(*step)
            return await process.stdout.readexactly(*LENGTH.unpack(head))
    except TimeoutError:
        cause = f"The work was stopped after {_MAX_SECONDS} seconds"
        raise RefusalError(422, "out-of-time", cause, "Use the command line for this") from None
    except (asyncio.IncompleteReadError, ConnectionError):
        cause = "The process that did the work has ended, perhaps for want of memory"
        raise RefusalError(503, "unavailable", cause, "Try again") from None


async def _end(process: Process) -> None:
    with suppress(ProcessLookupError):
        process.kill()
    await process.communicate()
