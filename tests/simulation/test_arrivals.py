import datetime as dt
from collections import Counter
from statistics import fmean, variance

import pytest

from planner.draws import indices
from planner.files.campaign import load_campaign
from planner.model.cases import Pin
from planner.simulation.arrivals import Patients
from planner.simulation.campaign import Trajectory
from tests.simulation.clinic import LIST_DATE, MONDAY, busy_list, campaign, case


def patients(campaign, scenario="base", replication=1, policy="F_H", objective="f1"):
    return Patients(campaign, Trajectory(policy, objective, scenario, replication))


@pytest.fixture(scope="module")
def empoli():
    return load_campaign()


def test_the_synthetic_list_has_the_published_totals(empoli):
    table_1 = {"GS": (230, 5, 30), "GYN": (244, 3, 18), "ORTH": (429, 2, 12)}
    table_1 |= {"URO": (112, 3, 14), "ENT": (101, 2, 10), "DS": (257, 2, 5)}
    for code, expected in table_1.items():
        slots = [empoli.theatre.slots(c) for c in empoli.cases if c.discipline == code]
        assert (len(slots), min(slots), max(slots)) == expected
    assert Counter(c.priority for c in empoli.cases) == {"A": 157, "B": 413, "C": 803}
    assert fmean(map(empoli.theatre.slots, empoli.cases)) == pytest.approx(6.05, abs=0.03)
    waits = [(empoli.list_date - c.entered_on).days for c in empoli.cases if c.discipline == "GS"]
    assert fmean(waits) == pytest.approx(128, abs=1)
    assert empoli.synthetic


def test_draws_never_change():
    """Stored campaigns resume by drawing their arrivals again."""
    assert indices(4, 1000, "cases", 1, 1, 1, "GS") == [475, 197, 107, 754]


def test_shares_are_rounded_to_the_nearest():
    """(48): 10 arrivals over lists of 3 and 1 are 7.5 and 2.5, and 9 are 6.75 and 2.25."""
    cases = [case("a"), case("b"), case("c"), case("d", "HIP")]
    for total, expected in ((10, {"EYE": 8, "HIP": 3}), (9, {"EYE": 7, "HIP": 2})):
        arrived = patients(campaign(cases=cases, arrivals=[total, total])).arriving_after(1)
        assert Counter(c.discipline for c in arrived) == expected


def test_the_weekly_total_covers_its_range_evenly():
    own = patients(campaign(cases=[case("a")], arrivals=[2, 5]))
    totals = Counter(len(own.arriving_after(week)) for week in range(1, 2001))
    assert sorted(totals) == [2, 3, 4, 5]
    assert all(440 < count < 560 for count in totals.values())


def test_arrivals_depend_on_seed_replication_and_week_alone(empoli):
    usual = patients(empoli).arriving_after(3)
    assert patients(empoli, "stressed", policy="UEE", objective="f2").arriving_after(3) == usual
    assert patients(empoli, replication=2).arriving_after(3) != usual
    assert patients(load_campaign(seed=2)).arriving_after(3) != usual
    assert {c.entered_on for c in usual} == {empoli.planning_day(4)}


def test_the_order_of_the_list_does_not_matter():
    backwards = patients(campaign(cases=busy_list()[::-1]))
    assert backwards.arriving_after(1) == patients(campaign()).arriving_after(1)


def test_more_demand_adds_to_the_same_patients():
    both = campaign(arrivals=[9, 9], scenarios={"base": {}, "more": {"demand": {"HIP": 1.5}}})
    usual, more = (set(patients(both, name).arriving_after(1)) for name in both.scenarios)
    assert usual < more
    assert [c.discipline for c in more - usual] == ["HIP"] * 3


def test_the_stressed_cases_are_180_days_late_on_the_planning_day(empoli):
    added = patients(empoli, "stressed").at_start()[len(empoli.cases) :]
    assert Counter(c.discipline for c in added) == {"GS": 100, "DS": 100}
    assert {(c.due_on - empoli.planning_day(1)).days for c in added} == {-180}
    limits = {(c.priority, (c.due_on - c.entered_on).days) for c in added}
    assert limits <= {("A", 30), ("B", 60), ("C", 90)}


def test_arrivals_inherit_the_operation_but_no_promise():
    promised = case("a", must_do=True, pin=Pin(MONDAY, "1"), not_before=MONDAY, spread=0.2)
    (new,) = patients(campaign(cases=[promised], arrivals=[1, 1])).arriving_after(1)
    assert (new.must_do, new.pin, new.not_before, new.spread) == (False, None, None, 0.2)
    assert new.due_on == LIST_DATE + dt.timedelta(days=7 + 30)


def test_new_ids_never_meet_the_lists_own():
    backlog = [{"discipline": "EYE", "cases": 2}] * 2
    listed = [case("sim-001-EYE-001"), case("sim-000-EYE-001")]
    own = patients(campaign(cases=listed, scenarios={"base": {"backlog": backlog}}))
    ids = [c.case_id for c in own.at_start() + own.arriving_after(1) + own.arriving_after(2)]
    assert len(ids) == len(set(ids))


def test_arrivals_by_discipline_have_their_means_whatever_the_list_holds():
    """The list has twice as many HIP as EYE."""
    given = campaign(arrivals={"EYE": 7.5, "HIP": 0.4}, scenarios={"a": {}, "b": {"demand": 2}})
    usual, double = (Patients(given, trajectory) for trajectory in given.trajectories())
    for code, mean in given.arrivals.items():
        counts = [usual.count(week, code) for week in range(2000)]
        assert fmean(counts) == pytest.approx(mean, rel=0.1)
        assert variance(counts) == pytest.approx(mean, rel=0.15)
    for week in range(20):
        assert set(usual.arriving_after(week)) <= set(double.arriving_after(week))
    assert given.from_json(given.to_json()) == given


@pytest.mark.parametrize(
    ("typed", "read"),
    [(20, (15, 25)), ("8 - 12", (8, 12)), (" EYE = 4; HIP=1.5", {"EYE": 4, "HIP": 1.5})],
)
def test_arrivals_are_read_as_a_form_gives_them(typed, read):
    assert campaign(arrivals=typed).arrivals == read


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("EYE=4", "leaves out HIP"),
        ("EYE=4, HIPS=1", "Did you mean 'HIP'"),
        ("EYE=4,5, HIP=1", "cannot be read"),
        ("EYE=4, EYE=5, HIP=1", "cannot be read"),
        ("many", "cannot be read"),
    ],
)
def test_faulty_arrivals_are_refused(typed, message):
    with pytest.raises(ValueError, match=message):
        campaign(arrivals=typed)
