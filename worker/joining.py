"""Open the database of a cluster that this machine is to work for."""

from pathlib import Path

from sqlalchemy import Engine

from planner.errors import Fault, InputError
from planner.store.database import database_url, open_database
from worker.address import read_address
from worker.settings import is_loopback

_REMEDY = "Across machines, give the campaign and every worker the same --db postgresql://..."


def database_to_join(db: str | None, out: Path, broker_url: str) -> Engine:
    """PostgreSQL is set up if it is empty, so that workers may start before any campaign."""
    url, hosts = database_url(db, out), read_address(broker_url).hosts
    if url.drivername == "sqlite":
        limit = "SQLite is a file that only its own machine can write safely, even on a shared disk"
        if remote := [host for host in hosts if not is_loopback(host)]:
            raise InputError(Fault(f"{limit}, and the broker is at {remote[0]}", _REMEDY))
        if not Path(str(url.database)).exists():
            raise InputError(Fault(f"{limit}, and there is no {url.database} here", _REMEDY))
    return open_database(db, out, create=True)
