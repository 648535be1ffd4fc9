"""The examples of docs/http.md, against a real server."""

import json
import os
import re
import subprocess
from pathlib import Path

import openpyxl

from tests.servers import program

MANUAL = (Path(__file__).parents[2] / "docs/http.md").read_text()


def test_the_examples_run(server, tmp_path):
    program("curl")
    script = "\n".join(re.findall(r"```bash\n(.*?)```", MANUAL, re.DOTALL))
    command = [program("bash"), "-ec", script.replace("http://127.0.0.1:8000", server.url)]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"no_proxy": "*"}, check=True)

    def saved(name):
        return json.loads((tmp_path / name).read_text())

    assert saved("plan.json")["status"] == "optimal"
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames
    assert saved("preview.json")["to_phone"]
    assert "trial" in (tmp_path / "report.html").read_text()
    assert [(row["week"], row["room"]) for row in saved("cases.json")["items"]] == [(2, "1")] * 5
    assert saved("indicators.json")["total"] == 2
    assert saved("error.json") == json.loads(re.search(r"```json\n(.*?)```", MANUAL, re.DOTALL)[1])


def test_every_route_and_kind_of_error_is_listed(server):
    described = server.api.get("/openapi.json").json()
    for path in described["paths"]:
        assert f"/{path.rpartition('/')[2]}" in MANUAL
    for kind in described["components"]["schemas"]["Error"]["properties"]["error"]["enum"]:
        assert f"| `{kind}` |" in MANUAL
