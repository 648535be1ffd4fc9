"""The server behind a real nginx: as it comes, and with infra/nginx/theatre.conf."""

import ssl
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from tests.servers import Nginx, certificates, wait_for
from tests.web.browsing import choose, press, watched
from tests.web.serving import TOKEN, clinic_list, fault_of

SITE = (Path(__file__).parents[2] / "infra/nginx/theatre.conf").read_text()


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    return certificates(tmp_path_factory.mktemp("tls"))


@contextmanager
def behind_our_proxy(served, tls):
    """Only the addresses and the paths of the file are changed."""
    site = SITE
    for ours, here in {
        "listen 443": "listen 127.0.0.1:{port}",
        "http://127.0.0.1:8000": served.url,
        "/etc/theatre": str(tls),
        "/var/log/nginx": "{folder}",
    }.items():
        assert ours in site
        site = site.replace(ours, here)
    trust = ssl.create_default_context(cafile=tls / "ca.pem")
    with Nginx(site) as proxy:
        url = f"https://127.0.0.1:{proxy.port}"
        with httpx.Client(base_url=url, verify=trust, timeout=90, trust_env=False) as client:
            yield proxy, client


def test_without_a_token_nothing_is_served_through_nginx(server, tls):
    for behind in (server.url, server.flower.removesuffix("/tasks")):
        site = f"server {{ listen 127.0.0.1:{{port}}; location / {{ proxy_pass {behind}; }} }}"
        with Nginx(site) as proxy:
            answer = server.web.get(f"http://127.0.0.1:{proxy.port}/")
        assert (answer.status_code, "through a proxy" in answer.text) == (403, True)
    with behind_our_proxy(server, tls) as (_, client):
        fault = fault_of(client.get("/api/v1/hospitals"), 403, "forbidden")
    assert "a proxy needs a token" in fault["cause"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Forwarded": "for=192.0.2.7"},
        {"X-Forwarded-Host": "theatre.test"},
        {"X-Real-IP": "192.0.2.7"},
        {"Via": "1.1 gateway"},
        {"Referer": "http://theatre.test/"},
        {"Referer": "https://theatre.test/", "Sec-Fetch-Site": "same-origin"},
        {"Referer": "http://["},
    ],
)
def test_a_sign_of_a_proxy_needs_a_token(server, locked, headers):
    fault_of(server.api.get("/hospitals", headers=headers), 403, "forbidden")
    assert server.web.get(server.flower, headers=headers).status_code == 403
    assert locked.api.get("/hospitals", headers=headers).status_code == 200


def test_another_sites_link_is_no_sign_of_a_proxy(server):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}
    assert server.web.get("/", headers=link | {"Referer": "https://wiki.test/"}).status_code == 200


def test_a_browser_logs_in_and_uploads_through_our_proxy(browser, locked, tls):
    complaints = []
    with (
        behind_our_proxy(locked, tls) as (proxy, client),
        browser.new_context(ignore_https_errors=True) as context,
    ):
        url = f"https://127.0.0.1:{proxy.port}"
        page = watched(context, complaints)
        page.goto(f"{url}/setup")
        expect(page).to_have_url(f"{url}/login?next=/setup")
        page.get_by_label("Token").fill(TOKEN)
        press(page, "Log in")
        expect(page).to_have_url(f"{url}/setup")
        (cookie,) = context.cookies()
        assert (cookie["secure"], cookie["httpOnly"]) == (True, True)

        page.get_by_label("Name of the hospital").fill("Proxied")
        choose(page.get_by_label("Export of the waiting list"), "list.csv", clinic_list())
        press(page, "Read the export")
        expect(page.get_by_role("button", name="The columns are right")).to_be_visible()
        assert page.url.startswith(f"{url}/uploads/")

        # nginx's own limit is 1 MB. This gets as far as the server, which misses the week.
        token = {"Authorization": f"Bearer {TOKEN}"}
        large = client.post("/api/v1/plans", headers=token, files={"list": b"0" * 3 * 2**20})
        assert fault_of(large, 422, "bad-input")["setting"] == "week"

        fault_of(client.get("/api/v1/campaigns/x/weekly_plans?case_id=P7"), 401, "unauthorized")
        log = proxy.folder / "theatre.log"
        wait_for(lambda: "weekly_plans 401" in log.read_text(), "the log")
        assert "?" not in log.read_text()
    assert complaints == []
