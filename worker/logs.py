"""A worker's log: a line for each event, and no password in any."""

import logging
from collections.abc import Callable


def log_to_stderr(censor: Callable[[str], str] = str, *, verbose: bool) -> None:
    """`verbose` adds a line for each trajectory to the warnings."""

    class Lines(logging.Formatter):
        def format(self, record: logging.LogRecord) -> str:
            # Celery adds a traceback to such routine news as a broker's restart.
            if not record.name.startswith("worker."):
                record.exc_info = record.exc_text = None
                return censor(super().format(record).strip().partition("\n")[0])
            return censor(super().format(record))

    handler = logging.StreamHandler()
    handler.setFormatter(Lines("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("worker").setLevel(logging.INFO if verbose else logging.WARNING)
