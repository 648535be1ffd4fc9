from statistics import fmean, stdev

import pytest

from planner.simulation import overtime
from tests.simulation.clinic import campaign, case, results_of, theatre


def test_actual_durations_have_the_stated_mean_and_spread():
    uncertain = theatre(disciplines={"EYE": {"spread": 0.4}, "HIP": {}})
    drawn = [overtime.actual_minutes(uncertain, case(f"{n}"), 1, 1) for n in range(8000)]
    assert fmean(drawn) == pytest.approx(60, rel=0.015)
    assert stdev(drawn) == pytest.approx(24, rel=0.04)
    assert overtime.actual_minutes(uncertain, case("own", spread=0), 1, 1) == 60
    assert overtime.actual_minutes(uncertain, case("0"), 1, 2) != drawn[0]


@pytest.mark.parametrize(
    ("limit", "minutes", "cancelled"), [(None, 100, set()), (50, 40, {"c"}), (49, 0, {"b"})]
)
def test_a_worked_session(monkeypatch, limit, minutes, cancelled):
    """a, b and c are planned for 50, 110 and 50 minutes, each with a turnover of 10, in 270.

    a takes 190, so b would end at 320: 50 over. If it runs, it ends at 310 and c would end
    100 over. If it is cancelled, c ends at 260.
    """
    actual = {"a": 190, "b": 100, "c": 50}
    monkeypatch.setattr(overtime, "actual_minutes", lambda _, case, *key: actual[case.case_id])
    cases = [
        case("a", minutes=50, waited=3),
        case("b", minutes=110, waited=2),
        case("c", minutes=50),
    ]
    scenarios = {"base": {"overtime_limit_minutes": limit}}
    own = campaign(
        theatre=theatre(turnover_minutes=10), cases=cases, scenarios=scenarios, arrivals=[0, 0]
    )
    first, second, *_ = results_of(own)
    assert (first.indicators.overtime_minutes, first.cancelled) == (minutes, cancelled)
    assert first.indicators.overrun_sessions == (minutes > 0)
    assert (first.indicators.cases, first.indicators.cancelled_cases) == (
        3 - len(cancelled),
        len(cancelled),
    )
    assert {row.case_id for row in second.bookings()} == cancelled


def test_without_spread_results_are_the_deterministic_ones():
    certain = {"spread": 0, "overtime_limit_minutes": 0, "max_overrun_risk": 0.05}
    own = campaign(policies=["UEE"], scenarios={"base": {}, "certain": certain})
    plain, same = (results_of(own, trajectory) for trajectory in own.trajectories())
    for one, other in zip(plain, same, strict=True):
        assert one.bookings() == other.bookings()
        untimed = {"seconds": 0, "cpu_seconds": 0}
        assert one.indicators._replace(**untimed) == other.indicators._replace(**untimed)
        assert one.indicators.overtime_minutes == 0


def test_a_patient_takes_as_long_under_every_policy():
    """Each case fills a session, so a week's overtime is that of its patients."""
    cases = [case(f"{n}", "HIP", 240, waited=n) for n in range(12)]
    own = campaign(
        cases=cases,
        policies=["F_H", "UEE"],
        scenarios={"base": {"spread": 0.5}},
        arrivals=[0, 0],
        weeks=12,
    )
    fixed, free = (
        [r.indicators.overtime_minutes for r in results_of(own, t)] for t in own.trajectories()
    )
    assert fixed != free
    assert sum(fixed) == pytest.approx(sum(free))
