"""`make wheel`: build the wheel, install it, and plan, run and serve with it outside the checkout.

The new environment borrows this one's packages, but not its editable install. To check some other
installation, give the path of its `theatre` command. Only the standard library is used, so that
this can run before the test tools are installed and notice a missing dependency.
"""

import json
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
import urllib.request
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def installed_wheel(folder):
    subprocess.run([*PIP, "wheel", "--no-deps", "-w", folder, ROOT], check=True)
    [wheel] = folder.glob("*.whl")
    home = folder / "venv"
    venv.create(home)
    [packages] = home.glob("lib/*/site-packages")
    install = ["--python", home / "bin/python", "install", "--no-deps", "--no-index", wheel]
    subprocess.run([*PIP, *install], check=True)
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = [home / "bin/python", "-c", "import planner; print(planner.__file__)"]
    assert subprocess.check_output(where, cwd=folder, text=True).startswith(str(packages))
    (ROOT / "dist").mkdir(exist_ok=True)
    (ROOT / "dist" / wheel.name).write_bytes(wheel.read_bytes())
    return home / "bin/theatre"


def check(theatre, folder):
    def run(*arguments):
        return subprocess.check_output([theatre, *arguments], cwd=folder)

    run("init", "demo")
    plan = ["plan", ROOT / "tests/weeks/base.csv", "--week", "2027-01-11", "--format", "json"]
    for out in ("plan.html", "plan.xlsx"):
        assert json.loads(run(*plan, "--out", out))["status"] == "optimal"
        assert (folder / out).stat().st_size
    run("run", "--policy", "F_E", "--policy", "UEE", "--scenario", "base", "--weeks", "2")
    count = run("sql", "SELECT COUNT(*) AS weeks FROM weekly_indicators", "--format", "json")
    assert json.loads(count) == [{"weeks": 8}]
    assert "UEE" in (folder / "results/report.html").read_text()

    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with subprocess.Popen([theatre, "serve", "--port", str(port)], cwd=folder) as server:
        try:
            assert b"<form" in fetched(server, f"http://127.0.0.1:{port}/")
            assert b"empoli" in fetched(server, f"http://127.0.0.1:{port}/api/v1/campaigns")
        finally:
            server.send_signal(signal.SIGINT)


def fetched(server, url):
    direct, deadline = urllib.request.build_opener(urllib.request.ProxyHandler({})), 120
    for _ in range(deadline * 5):
        assert server.poll() is None, "theatre serve ended"
        try:
            return direct.open(url, timeout=deadline).read()
        except urllib.error.URLError as error:
            if not isinstance(error.reason, ConnectionError):
                raise
            time.sleep(0.2)
    raise TimeoutError(url)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        check(sys.argv[1] if sys.argv[1:] else installed_wheel(folder), folder)
    print("The installation plans a week, runs a campaign and serves its page.")
