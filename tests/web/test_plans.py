import csv
import io
import json
import subprocess
from pathlib import Path

import openpyxl
import pytest

from api.web.v1.answers import Plan
from tests.servers import missing
from tests.web.serving import (
    AWKWARD_IDS,
    CLINIC,
    THEATRE,
    WEEK,
    clinic_files,
    clinic_list,
    fault_of,
)


def plan(server, files=None, format="json", **form):
    files = clinic_files() if files is None else files
    return server.api.post(f"/plans?format={format}", data={"week": WEEK} | form, files=files)


def command_line(folder, files, *options):
    for name, text in files.values():
        (folder / name).write_text(text)
    command = [*THEATRE, "plan", "list.csv", "--theatre", "clinic.toml", "--week", WEEK, *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def booked(record):
    return [case["case_id"] for session in record["sessions"] for case in session["cases"]]


def test_the_plan_is_the_command_lines(server, tmp_path):
    options = ["--format", "json", "--policy", "ree-1-1", "--objective", "f1", "--spread", "0.2"]
    printed = json.loads(command_line(tmp_path, clinic_files(), *options).stdout)
    answer = plan(server, policy="ree-1-1", objective="f1", spread=0.2).json()
    assert answer.keys() == Plan.model_fields.keys()
    assert Plan.model_validate(answer).reading.cases == 30
    del answer["reading"], answer["seconds"], printed["seconds"]
    assert answer == printed
    assert (answer["status"], answer["distance"], len(booked(answer))) == ("optimal", 1, 16)


def test_faults_are_the_command_lines_but_name_fields(server, tmp_path):
    files = clinic_files(clinic_list() + "7,GS,soon,A,2026-12-01\n8,EYE,60,A,2026-12-01\n")
    answer = plan(server, files)
    fault = fault_of(answer, 422, "bad-input")
    assert (fault["file"], fault["row"]) == ("list.csv", 32)
    printed = command_line(tmp_path, files).stderr.strip()
    assert answer.json()["message"] == printed.replace("--discipline-alias", "discipline_alias")
    skipped = plan(server, files, skip_invalid=True).json()["reading"]["skipped"]
    assert [fault["row"] for fault in skipped] == [32, 33]


def test_a_flood_of_faults_is_cut_short(server):
    rows = "".join(f"x{n},GS,long{n},A,2026-12-01\n" for n in range(150))
    body = plan(server, clinic_files(clinic_list() + rows)).json()
    assert (len(body["faults"]), body["total_faults"]) == (100, 150)


def test_the_reading_can_be_corrected(server):
    text = "id;Team;duration;When;Who\n007;Cutters;1,5;01/12/2026;Ada\n"
    answer = plan(
        server,
        clinic_files(text),
        column=["discipline=Team", "entered_on=When"],
        default="priority=B",
        discipline_alias="Cutters=GS",
        date_order="dmy",
        duration_unit="hours",
        keep="Who",
    ).json()
    (case,) = (case for session in answer["sessions"] for case in session["cases"])
    read = [case[key] for key in ("case_id", "duration_minutes", "entered_on", "priority", "kept")]
    assert read == ["007", 90, "2026-12-01", "B", {"Who": "Ada"}]


def test_a_downloaded_plan_can_be_replanned(server):
    earlier = ("earlier.xlsx", plan(server, format="xlsx").content)
    files = clinic_files(clinic_list(AWKWARD_IDS[1:])) | {"replan": earlier}
    changes = {c["case_id"]: c["change"] for c in plan(server, files).json()["changes"]}
    assert changes.pop(AWKWARD_IDS[0]) == "removed"
    assert [what for what in changes.values() if what != "retimed"] == ["added"]


def test_rules_that_cannot_be_met_are_named(server):
    greedy = CLINIC.replace('"Urology"', '"Urology", min_half_days = 3').partition("[schedule]")[0]
    greedy = greedy.replace('"General surgery"', '"General surgery", min_half_days = 3')
    answer = plan(server, clinic_files(theatre=greedy))
    fault_of(answer, 422, "no-schedule")
    assert "URO" in answer.json()["message"]


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ({"week": ""}, "week is missing"),
        ({"week": "2027-01-12"}, "is a Tuesday"),
        ({"week": "9999-12-27"}, "week cannot be"),
        ({"week": [WEEK, WEEK]}, "given twice"),
        ({"polisy": "UEE"}, "Did you mean 'policy'?"),
        ({"time_limit": 301}, "300"),
        ({"spread": "nan"}, "spread cannot be"),
        ({"column": "Team"}, "no equals sign"),
        ({"format": "pdf"}, "format cannot take 'pdf'"),
    ],
)
def test_a_bad_field_is_explained(server, form, words):
    answer = plan(server, **form)
    fault_of(answer, 422, "bad-input")
    assert words in answer.json()["message"]


def test_no_request_can_name_a_file(server, tmp_path):
    (minutes := tmp_path / "minutes.csv").write_text("procedure,minutes\nHernia,60\n")
    (waiting := tmp_path / "list.csv").write_text(clinic_list())
    as_text = plan(server, {}, list=str(waiting))
    assert "cannot name a file" in fault_of(as_text, 422, "bad-input")["cause"]
    naming = f'{CLINIC}[list]\nprocedure_minutes = "{minutes}"'
    within = plan(server, clinic_files(theatre=naming))
    assert "cannot name another file" in fault_of(within, 422, "bad-input")["cause"]
    by_its_name = plan(server, {"list": (str(waiting), "")})
    assert fault_of(by_its_name, 422, "bad-input")["cause"] == "The file is empty"


def test_ids_stay_text_in_every_download(server):
    assert set(AWKWARD_IDS) <= set(booked(plan(server).json()))

    table = plan(server, format="csv")
    assert table.headers["content-disposition"] == f'attachment; filename="plan-{WEEK}.csv"'
    ids = {row["case_id"] for row in csv.DictReader(io.StringIO(table.text))}
    assert {"<b>=1+1", "'=1+1"} <= ids

    book = openpyxl.load_workbook(io.BytesIO(plan(server, format="xlsx").content))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert set(AWKWARD_IDS) <= {cell.value for cell in cells}
    assert {cell.data_type for cell in cells if "1+1" in str(cell.value)} == {"s"}

    html = plan(server, format="html").text
    assert "&lt;b&gt;=1+1" in html
    assert "<b>=" not in html
    assert "<script>alert" not in html


def test_a_patient_reaches_no_file_and_no_log(server):
    """The upload is far larger than what Starlette keeps in memory, and than a socket's buffer."""
    if not (descriptors := Path(f"/proc/{server.process.pid}/fd")).exists():
        missing("This system has no /proc")
    heading, *rows = clinic_list().splitlines()
    text = "\n".join([f"{heading},Surname", *(f"{row},Zebedee" for row in rows)])
    part = '--cut\r\nContent-Disposition: form-data; name="{}"{}\r\n\r\n{}\r\n'.format
    held = []

    def body():
        yield part("list", '; filename="list.csv"', text).encode()
        yield part("theatre", '; filename="clinic.toml"', CLINIC).encode()
        yield (part("week", "", WEEK) + part("keep", "", "Surname")).encode()
        if not held:
            yield part("reference", '; filename="large.csv"', text * 15_000).encode()[:-2]
            held.extend(str(link.resolve()) for link in descriptors.iterdir())
            yield b"\r\n" + part("unknown", "", "refused unread").encode()
        yield b"--cut--\r\n"

    untouched = server.temporary.stat().st_mtime_ns
    headers = {"Content-Type": "multipart/form-data; boundary=cut"}
    assert server.api.post("/plans", content=body(), headers=headers).status_code == 422
    assert [path for path in held if path.startswith(str(server.temporary))] == []

    workbook = server.api.post("/plans?format=xlsx", content=body(), headers=headers)
    sheets = openpyxl.load_workbook(io.BytesIO(workbook.content))
    assert any("Zebedee" in row for sheet in sheets for row in sheet.values)
    assert server.temporary.stat().st_mtime_ns == untouched
    server.api.get("/campaigns/none/weekly_plans?case_id=Zebedee")
    files = [path for path in server.folder.rglob("*") if path.is_file()]
    assert server.log in files
    assert [path for path in files if b"Zebedee" in path.read_bytes()] == []
