"""The process that runs calls: a pickled call comes in, and its result or error goes out."""

import os
import pickle
import queue
import struct
import threading
import warnings
from typing import BinaryIO

from api.web.refusals import unexpected
from planner.errors import PlannerError

#: The length of the pickle that follows.
LENGTH = struct.Struct("!Q")
#: After a length of 0, how far the call has got: a step's number, and the number of steps.
STEP = struct.Struct("!II")


def framed(value: object) -> bytes:
    data = pickle.dumps(value)
    return LENGTH.pack(len(data)) + data


def _listen(server: BinaryIO, calls: "queue.SimpleQueue[bytes]") -> None:
    """The system closes the pipe however the server ends, and then so do we, even in mid-solve."""
    while len(head := server.read(LENGTH.size)) == LENGTH.size:
        calls.put(server.read(*LENGTH.unpack(head)))
    os._exit(0)


def _outcome(call: bytes, answers: BinaryIO) -> bytes:
    def watcher(number: int, steps: int) -> None:
        answers.write(LENGTH.pack(0) + STEP.pack(number, steps))
        answers.flush()

    try:
        function, arguments, watched = pickle.loads(call)
        return framed((function(*arguments, **({"watcher": watcher} if watched else {})), None))
    except PlannerError as error:
        return framed((None, error))
    except Exception as error:
        return framed((None, unexpected(error)))


def _serve() -> None:
    # Whatever a library prints must not mix with the answers, and a warning may quote a cell.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    warnings.simplefilter("ignore")
    # Pages come first on a busy machine.
    os.nice(2)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(os.fdopen(0, "rb"), calls), daemon=True).start()
    while True:
        answers.write(_outcome(calls.get(), answers))
        answers.flush()


if __name__ == "__main__":
    _serve()
