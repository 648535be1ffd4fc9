"""A real `theatre serve` process, and small inputs for it."""

import os
import re
import subprocess
import sys
from pathlib import Path

import httpx
import psutil

from tests.servers import wait_for

THEATRE = [str(Path(sys.executable).with_name("theatre"))]
WEEK = "2027-01-11"
TOKEN = "a-token-for-tests-0123456789"
#: Markup in a page, and a formula in a spreadsheet.
AWKWARD_IDS = ["<b>=1+1", "=1+1", '"><script>alert(1)</script>']

CLINIC = """
name = "Riverside <i>clinic</i>"
rooms = ["1", "2"]
days = ["Mon", "Tue"]

[sessions]
morning = { start = "08:00", minutes = 240 }

[disciplines]
GS = { name = "General surgery" }
URO = { name = "Urology" }

[schedule]
1 = ["GS/-", "GS/-"]
2 = ["URO/-", "URO/-"]
"""


def clinic_list(ids=AWKWARD_IDS, others=27):
    """Hour-long cases, of which 16 fit a week. Those with the given ids have waited longest."""
    rows = ["case_id,discipline,duration_minutes,priority,entered_on"]
    rows += ['"{}",GS,60,A,2026-10-01'.format(case_id.replace('"', '""')) for case_id in ids]
    rows += [
        f"{n:05},{'GS' if n % 5 else 'URO'},60,B,2026-12-{n % 28 + 1:02}" for n in range(others)
    ]
    return "\n".join(rows) + "\n"


def clinic_files(waiting=None, theatre=CLINIC):
    return {"list": ("list.csv", waiting or clinic_list()), "theatre": ("clinic.toml", theatre)}


class Served:
    """It runs in `folder`, logs to `log`, and has `temporary` as its TMPDIR."""

    def __init__(self, folder, *options, inside=(), **environment):
        self.folder, self.log, self.temporary = folder, folder / "log", folder / "tmp"
        self.temporary.mkdir()
        self._command = [*inside, *THEATRE, "serve", "--port", "0", *options]
        self._environment = os.environ | {"TMPDIR": str(self.temporary)} | environment
        token = environment.get("THEATRE_TOKEN")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def __enter__(self):
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                self._command, cwd=self.folder, env=self._environment, stdout=log, stderr=log
            )
        try:
            self.url = wait_for(self._address, "the server")
        except BaseException:
            self.process.kill()
            raise
        self.web = httpx.Client(base_url=self.url, timeout=90, trust_env=False)
        self.api = httpx.Client(
            base_url=f"{self.url}/api/v1", headers=self._headers, timeout=90, trust_env=False
        )
        return self

    def __exit__(self, *_):
        self.web.close()
        self.api.close()
        self.process.terminate()
        self.process.wait(60)

    def _address(self):
        assert self.process.poll() is None, self.log.read_text()
        found = re.search(r"Serving on (\S+)", self.log.read_text())
        return found and found[1]

    @property
    def flower(self):
        return re.search(r"Flower: (\S+)", self.log.read_text())[1]

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def ended(self, path):
        """The campaign at this path of the API, once it has ended."""

        def campaign():
            found = self.api.get(path).json()
            return found["state"] not in ("queued", "running") and found

        return wait_for(campaign, "the campaign's end")


def fault_of(response, status, kind):
    """The first fault, having checked the shape that every error has."""
    assert response.status_code == status, response.text
    body = response.json()
    assert body.keys() == {"error", "message", "faults", "total_faults"}
    assert body["error"] == kind
    assert body["faults"][0].keys() == {
        "cause",
        "remedy",
        "file",
        "row",
        "code",
        "setting",
        "case_id",
    }
    assert body["faults"][0]["cause"].rstrip(".") in body["message"]
    return body["faults"][0]
