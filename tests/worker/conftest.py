import pytest

from tests.worker.rig import Rig


@pytest.fixture
def rig(tmp_path):
    """One machine: SQLite and the embedded broker."""
    made = Rig(tmp_path)
    yield made
    made.close()


@pytest.fixture
def cluster(postgres, redis_server, rig):
    """PostgreSQL and a real Redis server."""
    rig.db, rig.broker = postgres.new_database(), redis_server.url
    return rig
