"""Fixtures for all tests. What needs a program that is not installed is skipped."""

import os

import pytest

from tests.servers import Postgres, Redis, program


def pytest_collection_modifyitems(items):
    """Files that start servers are the longest. With those first, the processes end together."""
    items.sort(key=lambda item: item.path.parent.name not in ("web", "worker", "release"))


@pytest.fixture(autouse=True, scope="session")
def _no_settings_from_outside():
    """A developer's own THEATRE_DB or THEATRE_BROKER must never receive a test's campaign."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("THEATRE_") and not name.startswith("THEATRE_TEST_"):
                patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def chromium():
    """The browser's path, for Playwright's `executable_path`."""
    return program("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture
def redis_server():
    with Redis() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def db_url(request, tmp_path):
    """An empty database of each kind in turn."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'theatre.db'}"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def engine(db_url):
    from planner.store.database import open_database

    opened = open_database(db_url, create=True)
    yield opened
    opened.dispose()
