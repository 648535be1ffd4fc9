import os
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urljoin

import httpx
import pytest

from api.web.guard import MAX_BODY_BYTES
from tests.servers import missing, program
from tests.web.serving import THEATRE, TOKEN, Served, fault_of


@pytest.fixture(scope="module")
def alone():
    """A command prefix: a network of the test's own, with only a loopback device."""
    script = f'{program("ip")} link set lo up && exec "$@"'
    prefix = [program("unshare"), "--map-root-user", "--net", "sh", "-c", script, "sh"]
    if subprocess.run([*prefix, "true"], capture_output=True, check=False).returncode:
        missing("This user may not make a network namespace")
    return prefix


def refusal(folder, *options, inside=(), **environment):
    command = [*inside, *THEATRE, "serve", *options]
    ran = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, timeout=60
    )
    assert (ran.returncode, list(folder.iterdir())) == (2, [])
    return ran.stderr.decode()


def test_the_default_is_loopback(server):
    assert server.url.startswith("http://127.0.0.1:")


def test_another_address_needs_a_token(alone, tmp_path):
    assert "needs a token" in refusal(tmp_path, "--host", "0.0.0.0", inside=alone)
    short = refusal(tmp_path, "--host", "0.0.0.0", inside=alone, THEATRE_TOKEN="hunter2")
    assert "16 or more" in short
    assert "hunter2" not in short


def test_with_a_token_it_serves_another_address_and_flower_asks_for_it(alone, tmp_path):
    with Served(
        tmp_path, "--host", "0.0.0.0", "--workers", "1", inside=alone, THEATRE_TOKEN=TOKEN
    ) as served:
        url = served.url.replace("0.0.0.0", "127.0.0.1")
        script = f"""if True:
            from httpx import Client
            get = Client(base_url="{url}/api/v1", timeout=60, trust_env=False).get
            token = {{"Authorization": "Bearer {TOKEN}"}}
            answers = get("/health"), get("/campaigns"), get("/campaigns", headers=token)
            logins = None, ("theatre", "wrong"), ("anyone", "{TOKEN}")
            answers += tuple(get("{served.flower}", auth=login) for login in logins)
            print(*(answer.status_code for answer in answers))"""
        enter = [
            program("nsenter"),
            "-t",
            str(served.process.pid),
            "-n",
            "-U",
            "--preserve-credentials",
        ]
        statuses = subprocess.check_output([*enter, sys.executable, "-c", script], text=True)
        assert statuses.split() == ["200", "401", "200", "401", "401", "200"]
        seen = [str(p.as_dict(["cmdline", "environ"])) for p in served.descendants()]
        assert any("THEATRE_BROKER" in text for text in seen)
        assert not any(TOKEN in text for text in seen)


def test_the_embedded_flower_keeps_its_own_login(tmp_path):
    settings = {"THEATRE_TOKEN": TOKEN, "THEATRE_FLOWER_LOGIN": "nurse:secret"}
    with Served(tmp_path, "--workers", "1", **settings) as served:
        for page in ("/tasks", "/workers?json=1", "/api/tasks", "/metrics"):
            address = urljoin(served.flower, page)
            assert served.web.get(address).status_code == 401
            assert served.web.get(address, auth=("nurse", "secret")).status_code == 200


def test_a_proxys_name_needs_a_token(tmp_path):
    assert "needs a token" in refusal(tmp_path, "--port", "0", "--allow-host", "theatre.test")


def test_a_port_in_use_is_refused(server, tmp_path):
    assert "already in use" in refusal(tmp_path, "--port", server.url.rpartition(":")[2])


@pytest.mark.parametrize(
    ("host", "without_token", "with_token"),
    [
        ("localhost:8000", 200, 200),
        ("[::1]:8000", 200, 200),
        ("192.0.2.7:8000", 403, 200),
        ("Theatre.test", 403, 200),
        ("elsewhere.test", 403, 403),
        ("127.0.0.1.elsewhere.test", 403, 403),
    ],
)
def test_the_host_header_is_checked(server, locked, host, without_token, with_token):
    statuses = [s.api.get("/health", headers={"Host": host}).status_code for s in (server, locked)]
    assert statuses == [without_token, with_token]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"},
    ],
)
def test_another_sites_page_cannot_post(server, headers):
    fault_of(server.api.post("/campaigns/nobody/cancel", headers=headers), 403, "forbidden")
    assert server.web.post("/campaigns/nobody/cancel", headers=headers).status_code == 403
    own = server.api.post("/campaigns/nobody/cancel", headers={"Origin": server.url})
    assert own.status_code == 404


def test_another_site_may_only_link(server):
    def status(mode):
        headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": mode}
        return server.web.get("/", headers=headers).status_code

    assert (status("navigate"), status("no-cors")) == (200, 403)


def test_every_route_but_health_needs_the_token(locked):
    paths = locked.api.get("/openapi.json").json()["paths"]
    assert locked.web.get("/api/v1/health").json()["status"] == "ok"
    del paths["/api/v1/health"]
    assert len(paths) > 10
    for path, methods in paths.items():
        for method in methods:
            fault_of(locked.web.request(method, f"{path}?token={TOKEN}"), 401, "unauthorized")
    wrong = locked.api.get("/campaigns", headers={"Authorization": f"Bearer {TOKEN[:-1]}"})
    assert (wrong.status_code, wrong.headers["www-authenticate"]) == (401, "Bearer")
    for path in ("/", "/api", "/campaigns", "/plans/key/plan.csv"):
        assert locked.web.get(path).headers["location"] == f"/login?next={path}"
    assert TOKEN not in locked.log.read_text()


def test_a_login_is_not_the_token_and_ends_with_the_logout(locked):
    with httpx.Client(base_url=locked.url, trust_env=False) as browser:
        assert browser.post("/login", data={"token": "é"}).status_code == 401
        answer = browser.post("/login", data={"token": TOKEN, "next": "//elsewhere.test"})
        assert answer.headers["location"] == "/"
        cookie = answer.headers["set-cookie"]
        assert "HttpOnly" in cookie
        assert TOKEN not in cookie
        copy = {"Cookie": cookie.partition(";")[0]}
        assert locked.web.get("/api/v1/campaigns", headers=copy).status_code == 200
        browser.post("/logout")
        assert locked.web.get("/api/v1/campaigns", headers=copy).status_code == 401


def test_a_stated_length_over_the_limit_is_refused_unread(server):
    with closing(HTTPConnection(server.url.removeprefix("http://"), timeout=60)) as connection:
        connection.request("POST", "/api/v1/plans", headers={"Content-Length": MAX_BODY_BYTES + 1})
        assert connection.getresponse().status == 413


def test_a_chunked_upload_is_cut_off_at_the_limit(server):
    def body():
        yield b'--x\r\nContent-Disposition: form-data; name="list"; filename="a.csv"\r\n\r\n'
        yield from [b"0" * 2**20] * (MAX_BODY_BYTES // 2**20)

    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    answer = server.api.post("/plans", content=body(), headers=headers)
    assert "64 MB" in fault_of(answer, 413, "too-large")["cause"]


def test_a_stranger_may_send_only_a_token(locked):
    assert locked.web.post("/login", data={"token": "x" * 5000}).status_code == 413


def test_pages_forbid_inline_scripts_frames_and_caches(server):
    for path in ("/", "/nowhere", "/api/v1/health"):
        headers = server.web.get(path).headers
        assert "script-src 'self';" in headers["content-security-policy"]
        assert "frame-ancestors 'none'" in headers["content-security-policy"]
        assert headers["cache-control"] == "no-store"
