import datetime as dt

import pytest

from planner.simulation.rows import ListRow, LoadRow
from planner.simulation.step import start
from tests.simulation.clinic import MONDAY, campaign, case, results_of

WORKED = [
    case("e1", "EYE", 180, "A", waited=20),
    case("e2", "EYE", 170, "B", waited=21),
    case("e3", "EYE", 120, "B", waited=4),
    case("h1", "HIP", 120, "B", waited=28),
]


def first_week(cases=WORKED, **changes):
    return results_of(campaign(cases=cases, weeks=1, arrivals=[0, 0], **changes))[0]


def test_the_indicators_of_a_worked_week():
    """First fit puts e1 and h1 on Monday, 7 days after the list's date, and e2 on Wednesday.

    They wait 27, 35 and 30 days against limits of 10, 30 and 30: lateness 17, 5 and 0, so e2 is on
    time. Of 12 slots 3 + 2 + 3 are used. e3 still waits, so only HIP's 2 lack patients. The value
    is slots x Monday's wait x weight.
    """
    found = first_week().indicators
    assert (found.cases, found.late_cases, found.weighted_late_cases) == (3, 2, 3 + 1)
    assert found.empty_pct == pytest.approx(100 * 4 / 12)
    assert found.empty_no_demand_pct == pytest.approx(100 * 2 / 12)
    assert (found.mean_lateness, found.max_lateness) == (pytest.approx(22 / 3), 17)
    assert found.mean_wait == pytest.approx(92 / 3)
    assert found.value == 3 * 27 * 3 + 2 * 35 + 3 * 28
    assert (found.status, found.bound, found.distance, found.sessions) == ("heuristic", None, 0, 3)


def test_tardiness_counts_an_early_case_as_zero():
    """Lateness 17 and -23."""
    found = first_week([WORKED[0], case("early")]).indicators
    assert (found.mean_lateness, found.mean_tardiness) == (-3, 8.5)


def test_a_week_without_cases_has_no_means():
    found = first_week([case("later", not_before=MONDAY + dt.timedelta(days=30))]).indicators
    assert (found.cases, found.empty_pct, found.empty_no_demand_pct) == (0, 100, 100)
    assert {found.mean_lateness, found.max_lateness, found.mean_wait, found.mean_tardiness} == {
        None
    }


def test_a_case_too_long_for_any_session_is_no_demand():
    assert first_week([case("long", minutes=600)]).indicators.empty_no_demand_pct == 100


def test_list_statistics_are_as_of_the_planning_day():
    worked = campaign(cases=[*WORKED, case("due today", "HIP", waited=30)])
    assert start(worked, worked.trajectories()[0]).lists() == (
        ListRow(0, "EYE", "A", 1, 1, 20, -10),
        ListRow(0, "EYE", "B", 2, 0, 12.5, 17.5),
        ListRow(0, "HIP", "A", 0, 0, None, None),
        ListRow(0, "HIP", "B", 2, 0, 29, 1),
    )
    assert [row for row in first_week().lists if row.waiting] == [
        ListRow(1, "EYE", "B", 1, 0, 11, 19)
    ]


def test_loads_count_whole_slots():
    """The list's only case takes 2 slots, and so does each of its 5 copies."""
    (week,) = results_of(campaign(cases=[case("e", minutes=70)], weeks=1, arrivals=[5, 5]))
    assert week.loads == (LoadRow(1, "EYE", 480, 120, 5, 600), LoadRow(1, "HIP", 240, 0, 0, 0))
