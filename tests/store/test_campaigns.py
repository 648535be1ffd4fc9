import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.metadata import version

import pytest

from planner.errors import InputError
from planner.files.campaign import load_campaign
from planner.settings import Settings
from planner.solve import solver_version
from planner.store import campaigns
from planner.store.database import open_database
from planner.store.engine import execute
from planner.store.provenance import Versions, input_hash
from planner.store.status import progress
from tests.simulation import clinic
from tests.store.filling import fill


def test_a_campaign_is_recorded_with_its_seed_hash_and_versions(engine):
    campaign = clinic.campaign(seed=2**63 - 1)
    assert campaigns.submit(engine, campaign)
    campaigns.submit(engine, clinic.campaign(name="later"))
    later, stored = campaigns.list_campaigns(engine)
    assert stored[:4] == ("clinic", 4, 2**63 - 1, input_hash(campaign))
    assert stored[4:6] == (version("theatre-planner"), solver_version())
    assert abs(stored.created_at - dt.datetime.now(dt.UTC)) < dt.timedelta(minutes=30)
    assert later.input_hash == input_hash(clinic.campaign()) != stored.input_hash
    assert campaigns.read_campaign(engine, "clinic") == campaign
    assert campaigns.read_campaign(engine).name == "later"
    with pytest.raises(campaigns.UnknownCampaignError, match="Choose from later, clinic"):
        campaigns.cancel(engine, "clinix")


def test_a_name_with_other_settings_is_refused_with_the_difference(engine):
    campaigns.submit(engine, clinic.campaign())
    cases = [clinic.case("00", minutes=15), *clinic.busy_list()[2:], clinic.case("new")]
    changed = clinic.campaign(weeks=5, theatre=clinic.theatre(slot_minutes=30), cases=cases)
    with pytest.raises(campaigns.NameTakenError) as refusal:
        campaigns.submit(engine, changed)
    assert str(refusal.value).startswith(
        "The campaign 'clinic' is stored with other settings: weeks was 4 and is now 5; "
        "theatre.slot_minutes was 60 and is now 30; the list has 1 added, such as case new; "
        "the list has 1 removed, such as case 01; the list has 1 changed, such as case 00."
    )
    assert campaigns.read_campaign(engine) == clinic.campaign()


def test_new_notes_and_targets_are_taken_without_losing_a_week(engine):
    fill(engine, clinic.campaign(), weeks=lambda _: 2)
    noted = clinic.campaign(notes=["One row was left out."], targets={"margin": 9})
    assert not campaigns.submit(engine, noted)
    assert campaigns.read_campaign(engine) == noted
    assert str(progress(engine, "clinic")) == "2 of 4 weeks; trajectories: 1 queued"
    assert progress(engine, "clinic").share == 0.5


def test_the_built_in_campaign_takes_new_targets_though_they_are_not_the_papers(engine):
    settings = {"policies": ["F_H"]}
    campaigns.submit(engine, load_campaign(**settings))
    assert campaigns.read_campaign(engine).paper
    stricter = load_campaign(**settings, targets={"normal_wait_days": 50})
    assert not campaigns.submit(engine, stricter)
    assert campaigns.read_campaign(engine) == stricter


def test_a_setting_from_a_later_release_is_explained(engine):
    campaigns.submit(engine, clinic.campaign())
    later = clinic.campaign().to_json().replace("{", '{"beds":3,', 1)
    execute(engine, "UPDATE campaigns SET planner_version = '9.0', settings = :later", later=later)
    with pytest.raises(InputError, match=r"stored by theatre-planner 9\.0.*Upgrade"):
        campaigns.read_campaign(engine)
    with pytest.raises(InputError, match="Upgrade"):
        campaigns.submit(engine, clinic.campaign())


def test_a_later_releases_campaign_may_be_reported_but_not_carried_on(engine):
    fill(engine, clinic.campaign(name="finished"))
    fill(engine, clinic.campaign(), weeks=lambda _: 2)
    execute(engine, "UPDATE campaigns SET planner_version = '10.0.1'")
    assert not campaigns.submit(engine, clinic.campaign(name="finished"))
    with pytest.raises(campaigns.NameTakenError, match=r"started by theatre-planner 10\.0\.1"):
        campaigns.submit(engine, clinic.campaign())


def test_a_later_release_is_told_by_its_numbers():
    ours = Versions("0.10.0", "SCIP 10.0.2")
    assert ours.supersedes(Versions("0.9.7.dev1", "SCIP 11.0.0"))
    assert not ours._replace(planner="0.10.5").supersedes(ours)
    assert not ours.supersedes(ours._replace(planner="1.0"))


def test_a_new_field_changes_the_hash_only_once_it_is_used():
    class Ward(Settings):
        beds: int = 4

    @dataclass(frozen=True)
    class LaterCase:
        case_id: str
        surgeons: tuple[str, ...] = ()

    class Before(Settings):
        wards: dict[str, Settings]
        cases: tuple[dict[str, str], ...]

    class After(Settings):
        wards: dict[str, Ward]
        cases: tuple[LaterCase, ...]
        objective: str = "f2"

    inputs = {"wards": {"A": {}}, "cases": [{"case_id": "1"}]}
    assert input_hash(After(**inputs)) == input_hash(Before(**inputs))
    used = [
        {},
        {"objective": "f1"},
        {"wards": {"A": {"beds": 5}}},
        {"cases": [{"case_id": "1", "surgeons": ["X"]}]},
    ]
    assert len({input_hash(After(**inputs | change)) for change in used}) == len(used)


def test_versions_agree_to_their_second_number():
    ours = Versions("1.2.3", "SCIP 10.0.2, PySCIPOpt 6.3.0")
    assert ours.compatible_with(Versions("1.2.10.dev1", "SCIP 10.0.0, PySCIPOpt 6.3.1"))
    assert not ours.compatible_with(ours._replace(planner="1.20.3"))
    assert not ours.compatible_with(ours._replace(solver="SCIP 10.1.2, PySCIPOpt 6.3.0"))


def test_text_that_postgresql_cannot_hold_is_refused_before_any_work(engine):
    with pytest.raises(InputError, match="NUL"):
        campaigns.submit(engine, clinic.campaign(cases=[clinic.case("a\0b")]))
    assert campaigns.list_campaigns(engine) == []


def test_the_same_campaign_submitted_at_once_is_stored_once(engine, db_url):
    def submit(_):
        own = open_database(db_url)
        try:
            return campaigns.submit(own, clinic.campaign(replications=3))
        finally:
            own.dispose()

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(submit, range(4))) == [False, False, False, True]
    assert progress(engine, "clinic").trajectories["queued"] == 3
