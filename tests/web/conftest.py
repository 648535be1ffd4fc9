from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests.servers import Redis
from tests.web.browsing import watched
from tests.web.serving import TOKEN, Served, clinic_files


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """As a user starts it: with the embedded broker, a worker and Flower."""
    folder = tmp_path_factory.mktemp("served")
    hooks = {"PYTHONPATH": str(Path(__file__).with_name("hooks")), "THEATRE_TEST_FOLDER": folder}
    with Served(folder, "--workers", "1", **hooks) as served:
        yield served
    assert served.process.returncode == 0
    assert "Internal error" not in served.log.read_text()


@pytest.fixture(scope="session")
def locked(tmp_path_factory):
    """As in a cluster: with a token, a broker of its own, and no worker."""
    folder = tmp_path_factory.mktemp("locked")
    with Redis() as broker:
        settings = {"THEATRE_TOKEN": TOKEN, "THEATRE_BROKER": broker.url}
        with Served(folder, "--allow-host", "theatre.test", **settings) as served:
            yield served


@pytest.fixture(scope="session")
def clinic(server):
    """The API's path of a finished campaign, whose name is hard to put in a path or a header."""
    form = {"name": 'a/b %2F "<i>é', "policy": ["F_E", "UEE"], "weeks": 3}
    submitted = server.api.post("/campaigns", data=form, files=clinic_files())
    assert submitted.status_code == 201, submitted.text
    path = submitted.headers["location"].removeprefix("/api/v1")
    assert server.ended(path)["state"] == "done"
    return path


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium)
        yield launched
        launched.close()


@pytest.fixture
def page(browser, server, request):
    complaints = []
    with browser.new_context(base_url=server.url, **getattr(request, "param", {})) as context:
        context.set_default_timeout(60_000)
        yield watched(context, complaints)
    assert complaints == []
