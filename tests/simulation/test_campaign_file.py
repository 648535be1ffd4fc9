import datetime as dt
from pathlib import Path

import pytest

from planner.errors import InputError
from planner.files.base.source import Upload
from planner.files.campaign import load_campaign
from planner.simulation.arrivals import estimated_arrivals
from tests.simulation.clinic import LIST_DATE, case, results_of

THEATRE = """
rooms = ["1"]
days = ["Mon"]
sessions.morning = { start = "08:00", minutes = 240 }
disciplines.EYE = {}
schedule.1 = ["EYE/-"]
"""
LIST = """case_id,discipline,duration_minutes,priority,entered_on
001,EYE,60,A,2026-12-01
002,EYE,90,B,2026-12-30
"""
OWN = 'theatre = "in/theatre.toml"\nlist = "in/list.csv"\n'


@pytest.fixture
def written(tmp_path):
    def write(text, waiting=LIST, rules=THEATRE):
        (tmp_path / "in").mkdir(exist_ok=True)
        (tmp_path / "in/theatre.toml").write_text(rules)
        (tmp_path / "in/list.csv").write_text(waiting)
        (tmp_path / "winter.toml").write_text(text)
        return tmp_path / "winter.toml"

    return write


def faults(path, **overrides):
    with pytest.raises(InputError) as raised:
        load_campaign(path, **overrides)
    return raised.value.faults


def test_without_a_file_it_is_the_papers_campaign():
    own = load_campaign()
    assert (len(own.trajectories()), own.weeks, own.arrivals) == (44, 52, (140, 240))
    assert own.paper


def test_an_own_list_needs_no_other_key(written):
    own = load_campaign(written(OWN))
    assert [c.case_id for c in own.cases] == ["001", "002"]
    assert (own.name, own.list_date, own.arrivals) == ("winter", dt.date(2026, 12, 30), (0, 1))
    assert (own.policies[0], own.objectives, list(own.scenarios)) == ("F_E", ("f2",), ["base"])
    assert [note.split()[0] for note in own.notes] == ["list_date", "arrivals"]
    assert (own.paper, own.synthetic) == (False, False)
    assert results_of(load_campaign(written(OWN), weeks=1))[0].indicators.cases == 2


def test_days_waited_count_from_the_list_date(written):
    waited = "case_id,discipline,duration_minutes,priority,days_waited\n1,EYE,60,A,10\n"
    own = load_campaign(written(f"{OWN}list_date = 2027-01-04\narrivals = [1, 2]", waited))
    assert (own.cases[0].entered_on, own.notes) == (dt.date(2026, 12, 25), ())
    assert "list_date" in faults(written(OWN, waited))[-1].remedy


def test_the_campaign_does_not_depend_on_the_working_folder(written, monkeypatch):
    path = written(
        f"{OWN}skip_invalid = true", f"{LIST}3,EYE,Mrs Rossi,A,2026-12-01\n4,EYE,900,A,2026-12-01"
    )
    own = load_campaign(path)
    monkeypatch.chdir(path.parent / "in")
    assert load_campaign(Path("../winter.toml")) == own
    assert own.notes[0] == "1 faulty row(s) of list.csv were left out: 4."
    assert "needs 900 minutes" in own.notes[1]
    assert "Rossi" not in own.to_json()


def test_overrides_replace_the_files_keys(written):
    path = written("weeks = 9\nseed = 4\n[scenarios.a]\n[scenarios.b]\ndemand = 2")
    own = load_campaign(path, weeks=2, seed=0, policies=["che-4-2"], scenarios=["b"], name=None)
    assert (own.weeks, own.seed, own.policies, own.name) == (2, 0, ("CHE|4-2",), "winter")
    assert {name: s.demand for name, s in own.scenarios.items()} == {"b": 2}


def test_all_faults_come_together_with_their_lines(written):
    text = 'replication = 3\nweeks = 0\npolicies = ["UEE", "XEE"]\n[scenarios.a]\ndemnd = 2\n'
    found = faults(written(text))
    assert [fault.row for fault in found] == [1, 2, 3, 5]
    assert "replications" in found[0].remedy
    assert "'XEE' is not a policy" in found[2].cause
    assert "demand" in found[3].remedy


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('list = "nowhere.csv"', "nowhere.csv: The file cannot be read"),
        ("list = true", "list cannot be"),
        ('list_date = "soon"', "list_date cannot be 'soon'"),
        ("paper = true", "'paper' is unknown"),
        ("targets = 3", "targets cannot be"),
        ("arrivals = [9, 3]", "lower number first"),
        ('scenarios = ["stresed"]', "stressed"),
        ("scenarios = 3", "scenarios cannot be"),
        ("[scenarios.a]\ndemand = { EYE = 2 }", "unknown discipline 'EYE'"),
        ('[scenarios.a]\nclose_rooms = ["9"]', "unknown room '9'"),
        ("[scenarios.a]\nslack_minutes = 400", "leaves no time"),
        ("[scenarios.a]\nmax_overrun_risk = 0.00001", "max_overrun_risk cannot be"),
        ("[scenarios.a]\ntheatre.romos = 3", "romos"),
        ('theatre = "in/theatre.toml"', "No list is given"),
    ],
)
def test_each_fault_is_named(written, text, words):
    assert words in "\n".join(map(str, faults(written(text))))


def test_an_empty_list_is_refused(written):
    assert "no cases" in faults(written(OWN, LIST.splitlines()[0]))[0].cause


def test_a_bad_override_is_not_blamed_on_the_file(written):
    (fault,) = faults(written("weeks = 3"), weeks=0)
    assert (fault.file, fault.cause) == (None, "weeks cannot be '0'")


def test_without_a_schedule_only_free_policies_run(written):
    path = written(OWN, rules=THEATRE.replace('schedule.1 = ["EYE/-"]', ""))
    assert load_campaign(path).policies == ("UEE",)
    assert "F_E must start from a schedule" in faults(path, policies=["F_E"])[0].cause


@pytest.mark.parametrize(
    "change", [{"arrivals": [1, 2]}, {"lead_days": 0}, {"targets": {"normal_wait_days": 1}}]
)
def test_other_conditions_are_not_the_papers(change):
    assert not load_campaign(**change).paper
    assert load_campaign(targets={"margin": 5}, replications=3).paper


def test_an_uploaded_campaign_takes_uploads_and_opens_no_file(written, monkeypatch):
    path = written(OWN)
    monkeypatch.chdir(path.parent)
    upload = Upload("winter.toml", OWN.encode())
    both = {
        "theatre_file": Upload("theatre.toml", THEATRE.encode()),
        "list_file": Upload("list.csv", f"{LIST}3,EYE".encode()),
    }
    (fault,) = faults(upload, theatre_file=both["theatre_file"])
    assert (fault.row, fault.remedy) == (2, "Upload that file with it")
    for source in (upload, None):
        own = load_campaign(source, **both, skip_invalid=True, list_date="2027-01-04")
        assert (own.cases, own.list_date) == (load_campaign(path).cases, LIST_DATE)


def test_arrivals_are_estimated_from_the_last_four_weeks():
    """Two cases a day are 14 a week, give or take a quarter, however long the list goes back."""
    for days in (10, 28, 200):
        assert estimated_arrivals(case(f"{n}", waited=n // 2) for n in range(2 * days)) == (10, 18)
