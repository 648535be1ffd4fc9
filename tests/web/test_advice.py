from api.web.v1.answers import Advice
from tests.servers import wait_for
from tests.web.serving import clinic_files, fault_of

STUDY = ("study.toml", 'policies = ["F_H"]\nweeks = 13\nlist_date = 2027-01-04')


def test_advice_is_asked_for_and_polled(server):
    files = clinic_files() | {"campaign": STUDY}
    asked = server.api.post("/advice", data={"arrivals": "GS=11, URO=2"}, files=files)
    assert asked.status_code == 202, asked.text
    path = asked.headers["location"].removeprefix("/api/v1")
    wait_for(lambda: server.api.get(path).status_code != 202, "the advice")
    record = server.api.get(path).json()
    assert record.keys() == Advice.model_fields.keys()
    assert [(row["now"], row["advised"]) for row in record["changes"]] == [("URO", "GS")]
    assert "Riverside &lt;i&gt;clinic" in server.api.get(f"{path}?format=html").text


def test_faults_are_named(server, clinic):
    refused = server.api.post("/advice", data={"arrivals": "GS=11"}, files=clinic_files())
    assert "leaves out URO" in fault_of(refused, 422, "bad-input")["cause"]
    other = server.api.get(clinic.replace("/campaigns/", "/advice/"))
    assert "tests no advice" in fault_of(other, 404, "not-found")["cause"]
