"""What programs can rely on since release 0.2: resources, booking and advice. See `surface`."""

import json
import shlex

import openpyxl

from tests.release import surface
from tests.release.surface import LISTED, WEEK, headings, keys, numbered
from tests.servers import wait_for

INPUTS = surface.RELEASE.with_name("0.2") / "inputs"
#: One of each action, in an order in which all succeed.
CHANGES = [
    {"action": "tell", "until": "2027-01-24"},
    {"action": "cancel", "case_id": "700006"},
    {"action": "postpone", "case_id": "700007", "date": "2027-02-01"},
    {"action": "open", "date": "2027-01-27", "room": "Main", "discipline": "GS"},
    {"action": "restore", "date": "2027-01-27", "room": "Main"},
    {"action": "close", "date": "2027-01-18", "room": "Robot", "note": "Repairs"},
    {"action": "add", "case_id": "U1", "discipline": "GS", "duration": 60, "surgeon": "GS-2"},
    {"action": "open", "date": "2027-01-29", "room": "Robot", "discipline": "GS"},
    {"action": "cancel", "case_id": "700017"},
]


def theatre(line, code=0):
    return surface.theatre(line, code, INPUTS)


def outputs(folder):
    out, saved = f"--out {shlex.quote(str(folder))}", shlex.quote(str(folder / "plan.xlsx"))
    lines = {
        "plan": (f"plan {LISTED} --week {WEEK} --gap 0.05 --out {saved}", 0),
        "check": (f"check {saved} {LISTED}", 0),
        "book": (f"book {LISTED} --week {WEEK} --weeks 2 --keep Label {out}", 0),
        "book --told-until": (f"book --told-until 2027-01-24 {out}", 0),
    }
    found = surface.in_both_formats(lines, INPUTS)
    found["plan.xlsx"] = openpyxl.load_workbook(folder / "plan.xlsx").sheetnames
    # No resource costs that plan anything, so the keys of the costliest need fewer beds.
    text, few_beds = (INPUTS / "theatre.toml").read_text(), folder / "few-beds.toml"
    few_beds.write_text(text.replace("[4, 4, 4, 4, 4, 3, 3]", "2"))
    short = f"plan list.csv --theatre {shlex.quote(str(few_beds))} --week {WEEK} --gap 0.05"
    found["plan json"] |= keys(json.loads(theatre(f"{short} --format json")))
    closed = text + "[[calendar.closed]]\ndate = 2027-01-12\n"
    (folder / "closed.toml").write_text(closed)
    again = f"book list.csv --theatre {shlex.quote(str(folder / 'closed.toml'))} --week {WEEK}"
    found["book with calls"] = keys(json.loads(theatre(f"{again} --weeks 3 {out} --format json")))
    found["book --undo"] = keys(json.loads(theatre(f"book --undo {out} --format json")))
    for view in ("booked_cases", "weekly_resources"):
        query = f"sql 'select * from {view}' {out} --format csv"
        found[f"view {view}"] = numbered(headings(theatre(query)))
    theatre(f"book --delete {out}", code=2)
    theatre(f"book --delete --yes {out}")
    return found


def book_and_change(ask):
    """Book the hospital and make each change. Gives the latest revision."""
    files = surface.uploads("list.csv", "theatre.toml", inputs=INPUTS)
    ask("POST /api/v1/hospitals", data={"week": WEEK, "weeks": 3}, files=files)
    for revision, change in enumerate(CHANGES, 1):
        answer = ask("POST /api/v1/hospitals/Quay/changes", data=change | {"revision": revision})
        assert answer.status_code == 200, answer.text
    return answer.json()["revision"]


def answers(server):
    found = {}
    ask, home = surface.asking(server, found), "/api/v1/hospitals/Quay"
    files = surface.uploads("list.csv", "theatre.toml", inputs=INPUTS)
    latest = {"revision": book_and_change(ask)}
    ask("POST /api/v1/hospitals", "again", data={"week": WEEK}, files=files)
    ask(f"POST {home}/changes", "when stale", data=CHANGES[0] | {"revision": 1})
    move = {"action": "move", "case_id": "700004", "date": "2027-01-25", "room": "Main"}
    ask(f"POST {home}/changes", "against a rule", data=move | latest)
    ask(f"POST {home}/undo", data=latest)
    ask(f"POST {home}/exports", data={"week": "2027-01-18", "weeks": 2}, files=files)
    for path in ("/api/v1/hospitals", home, f"{home}/booked_cases", f"{home}-unknown"):
        ask(f"GET {path}")
    for page in ("", "/week?of=2027-01-18", "/patients", "/setup", "/theatre.toml", "/outlook"):
        ask(f"GET /hospitals/Quay{page}")
    ask("GET /setup")
    ask(f"DELETE {home}")
    ask("GET /api/v1/campaigns/harbour/weekly_resources")
    ask("POST /api/v1/campaigns/harbour/cancel?policy=F_E")
    ask("DELETE /api/v1/campaigns/unknown")
    return found


def advice(server):
    found = {}
    ask = surface.asking(server, found)
    files = surface.uploads("list.csv", "theatre.toml", "campaign.toml", inputs=INPUTS)
    asked = ask("POST /api/v1/advice", data={"changes": 0}, files=files)
    name = asked.headers["location"].rpartition("/")[2]
    wait_for(lambda: server.api.get(f"/advice/{name}").status_code == 200, "the advice")
    ask("GET /api/v1/advice/{key}", named=name)
    ask("GET /api/v1/advice/{key}?format=html", named=name)
    # A new campaign's state, and so the type of some of its keys, depends on the worker's speed.
    found["POST /api/v1/advice"] = {f"status {asked.status_code}", *asked.json()}
    return found
