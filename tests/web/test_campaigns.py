import io
import json
import subprocess

import openpyxl
import pytest

from api.web.v1.answers import Report
from planner.store.database import open_database
from planner.store.tables import VIEWS
from tests.store.filling import fill, with_a_ward
from tests.web.serving import CLINIC, THEATRE, clinic_files, clinic_list, fault_of

STUDY = """
theatre = "clinic.toml"
list = "list.csv"
list_date = 2027-01-04
policies = ["F_E"]
weeks = 2

[scenarios.base]
[scenarios.busier]
demand = 2
"""


def printed(server, *arguments):
    command = [*THEATRE, *arguments, "--format", "json"]
    return json.loads(subprocess.check_output(command, cwd=server.folder, text=True))


def test_a_campaign_is_followed_to_its_end(server, clinic):
    campaign = server.api.get(clinic).json()
    assert campaign["name"] == 'a/b %2F "<i>é'
    assert (campaign["weeks_done"], campaign["weeks_total"]) == (6, 6)
    assert campaign["trajectories"]["done"] == 2
    assert any("arrivals is not set" in note for note in campaign["notes"])
    listed = server.api.get("/campaigns").json()["items"]
    assert [one["state"] for one in listed if one["name"] == campaign["name"]] == ["done"]
    one = server.api.get(f"{clinic}/trajectories?policy=f-e&state=done").json()
    assert [(t["policy"], t["week"]) for t in one["items"]] == [("F_E", 3)]


@pytest.mark.parametrize("view", [view for view in VIEWS if view != "weekly_resources"])
def test_pages_of_a_view_add_up_to_the_whole(server, clinic, view):
    whole = server.api.get(f"{clinic}/{view}").json()
    assert whole["total"] == len(whole["items"]) > 4
    first = server.api.get(f"{clinic}/{view}?limit=4").json()
    rest = server.api.get(f"{clinic}/{view}?offset=4").json()
    assert (len(first["items"]), first["total"]) == (4, whole["total"])
    assert first["items"] + rest["items"] == whole["items"]
    chosen = server.api.get(f"{clinic}/{view}?policy=uee&week=2").json()["items"]
    assert chosen == [row for row in whole["items"] if (row["policy"], row["week"]) == ("UEE", 2)]
    assert chosen


def test_a_case_is_found_as_sql_finds_it(server, clinic):
    rows = server.api.get(f"{clinic}/weekly_plans", params={"case_id": "<b>=1+1"}).json()["items"]
    query = "SELECT * FROM weekly_plans WHERE case_id = '<b>=1+1' AND campaign LIKE 'a/b%'"
    assert rows == sorted(printed(server, "sql", query), key=lambda row: row["policy"])
    assert [row["policy"] for row in rows] == ["F_E", "UEE"]


def test_the_report_is_the_command_lines(server, clinic):
    report = server.api.get(f"{clinic}/report").json()
    assert report == printed(server, "report", report["campaign"])
    assert report.keys() == Report.model_fields.keys()
    workbook = server.api.get(f"{clinic}/report?format=xlsx")
    name = 'attachment; filename="report-a_b_2F_i_.xlsx"'
    assert workbook.headers["content-disposition"] == name
    findings = openpyxl.load_workbook(io.BytesIO(workbook.content))["Findings"]
    assert findings["A1"].value == report["campaign"]


def test_a_campaign_is_cancelled_and_carried_on(locked):
    def submit(**form):
        files = clinic_files() | {"campaign": ("study.toml", STUDY)}
        return locked.api.post("/campaigns", data=form, files=files)

    first = submit()
    assert (first.status_code, first.json()["scenarios"]) == (201, ["base", "busier"])
    assert locked.api.get("/campaigns/study/report").json()["complete"] is False
    assert locked.api.post("/campaigns/study/cancel").json()["trajectories"]["cancelled"] == 2
    assert locked.api.post("/campaigns/study/retry").json()["state"] == "queued"
    locked.api.post("/campaigns/study/cancel")
    again = submit()
    assert (again.status_code, again.json()["state"]) == (200, "queued")
    assert "weeks" in fault_of(submit(weeks=3), 409, "name-taken")["cause"]


@pytest.mark.parametrize(("key", "text"), [("theatre", CLINIC), ("list", clinic_list())])
def test_a_campaign_file_cannot_name_a_file_on_the_server(server, tmp_path, key, text):
    (real := tmp_path / "real").write_text(text)
    files = {"campaign": ("naming.toml", f'weeks = 1\n{key} = "{real}"')}
    fault = fault_of(server.api.post("/campaigns", files=files), 422, "bad-input")
    assert "cannot name" in fault["cause"]
    assert (fault["file"], fault["row"]) == ("naming.toml", 2)


@pytest.mark.parametrize(
    ("method", "path", "status", "kind"),
    [
        ("GET", "/campaigns/nobody", 404, "not-found"),
        ("GET", "/campaigns/nobody/trajectories", 404, "not-found"),
        ("GET", "/campaigns/nobody/weekly_plans", 404, "not-found"),
        ("GET", "/campaigns/nobody/report", 404, "not-found"),
        ("POST", "/campaigns/nobody/cancel", 404, "not-found"),
        ("POST", "/campaigns/nobody/retry", 404, "not-found"),
        ("GET", "/nowhere", 404, "not-found"),
        ("DELETE", "/campaigns", 405, "bad-input"),
        ("GET", "/campaigns?limit=0", 422, "bad-input"),
        ("GET", "{}/weekly_plans?wek=2", 422, "bad-input"),
        ("GET", "{}/weekly_plans?policy=best", 422, "bad-input"),
        ("GET", "{}/report?margin=-1", 422, "bad-input"),
    ],
)
def test_every_refusal_is_structured(server, clinic, method, path, status, kind):
    assert fault_of(server.api.request(method, path.format(clinic)), status, kind)["cause"]


def test_a_body_that_is_no_form_starts_nothing(server):
    """Read as an empty form, it would start the paper's whole campaign."""
    before = server.api.get("/campaigns").json()["total"]
    fault_of(server.api.post("/campaigns", json={"weeks": 1}), 415, "bad-input")
    broken = {"content": b"weeks", "headers": {"Content-Type": "multipart/form-data; boundary=x"}}
    fault_of(server.api.post("/campaigns", **broken), 400, "bad-input")
    assert server.api.get("/campaigns").json()["total"] == before


def test_one_trajectory_is_cancelled_and_the_campaign_deleted(locked):
    form = {"name": "passing", "policy": ["F_E", "UEE"], "weeks": 3}
    assert locked.api.post("/campaigns", data=form, files=clinic_files()).status_code == 201
    assert locked.api.post("/campaigns/passing/cancel?policy=f-h").status_code == 422
    counts = locked.api.post("/campaigns/passing/cancel?policy=uee").json()["trajectories"]
    assert (counts["cancelled"], counts["queued"]) == (1, 1)
    assert locked.api.delete("/campaigns/passing").status_code == 204
    assert locked.api.get("/campaigns/passing").status_code == 404
    assert locked.api.delete("/campaigns/passing").status_code == 404


def test_the_use_of_a_ward_is_served(locked):
    engine = open_database(None, locked.folder / "results")
    fill(engine, with_a_ward(name="ward"))
    engine.dispose()
    rows = locked.api.get("/campaigns/ward/weekly_resources?kind=ward&week=2").json()["items"]
    assert [(row["name"], row["available"]) for row in rows] == [("East", 7 * 50)]
