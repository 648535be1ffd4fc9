"""The recommendation, the intervals and the paper's conclusions, on figures worked by hand."""

import math

import pandas as pd
import pytest

from planner.report import published
from planner.report.choice import choose
from planner.report.intervals import estimate, t_quantile
from planner.report.measures import INDICATORS, Cell, lines, recovery_week
from planner.report.verdict import verdict
from tests.simulation.clinic import campaign, case

#: Half-days changed a week, and the late cases of each replication.
SWEEP = {
    "UEE": (8, [20, 30, 40]),
    "REE|1-1": (1, [21, 30, 42]),
    "CEE|1-1": (1, [30, 41, 49]),
    "REE|4-1": (0.25, [24, 34, 44]),
    "F_E": (0, [45, 56, 67]),
}


def choice(policies=SWEEP, margin=2, scenario="base", left_overdue=None):
    rows = [
        {"policy": policy, "replication": number, "distance": distance, "late_cases": late}
        | {"missed_due_dates": late + (left_overdue or {}).get(policy, 0)}
        for policy, (distance, own) in policies.items()
        for number, late in enumerate(own, 1)
    ]
    rest = {"scenario": scenario, "objective": "f1", "still_waiting": 0, "still_overdue": 0}
    return choose(Cell(scenario, "f1"), pd.DataFrame(rows).assign(cases=200, **rest), margin)


@pytest.mark.parametrize(
    ("freedom", "tabled"),
    [(1, 12.706), (2, 4.303), (3, 3.182), (4, 2.776), (9, 2.262), (120, 1.98)],
)
def test_students_t_is_as_tabled(freedom, tabled):
    assert t_quantile(freedom) == pytest.approx(tabled, abs=0.0006)


@pytest.mark.parametrize(
    ("differences", "word"),
    [
        ([1, 0, 2], "within the noise"),
        ([10, 9, 11], "more"),
        ([-10, -9, -11], "fewer"),
        ([0, 0, 0], "the same"),
        ([10], "one replication"),
    ],
)
def test_a_difference_is_called_what_it_is(differences, word):
    """A deviation of 1 in three replications is an interval of 2.48 either way."""
    assert estimate(differences).verdict == word


@pytest.mark.parametrize(
    ("margin", "steadiest"), [(0, "UEE"), (1, "REE|1-1"), (4, "REE|4-1"), (26, "F_E")]
)
def test_the_steadiest_policy_within_the_margin(margin, steadiest):
    assert choice(margin=margin).steadiest == steadiest


def test_the_pareto_front_leaves_out_what_is_beaten():
    ranking = choice().ranking
    assert list(ranking["policy"][ranking["pareto"]]) == ["F_E", "REE|4-1", "REE|1-1", "UEE"]


def test_the_verdict():
    """REE|1-1 has 24, 26 and 25 fewer than F_E: 25 ± 2.48, though each varies by 10."""
    elsewhere = choice(SWEEP | {"REE|1-1": (1, [30, 40, 50])}, scenario="stressed")
    adopt, gain, sure = verdict([choice(), elsewhere])
    assert adopt.short == "REE|1-1"
    assert gain.short == "25.0 fewer late cases a week"
    assert gain.detail == "It has 31.0, against 56.0 under a fixed schedule (F_E): 45% fewer."
    assert sure.short == "A clear gain"
    assert "22.5 to 27.5. It gained in 3 of 3" in sure.detail
    assert "only 1 of the 2" in sure.detail


def test_a_fixed_schedule_that_is_good_enough_gains_steadiness():
    """F_E has 25, 26 and 27 more late cases than UEE: 26 ± 2.48."""
    _, gain, sure = verdict([choice(margin=29)])
    assert gain.short == "8.0 fewer half-days changed a week"
    assert (sure.short, "+23.5 to +28.5" in sure.detail) == ("Clearly within the margin", True)
    assert verdict([choice(margin=28)])[2].short == "It may cost more than the margin"


def test_leaving_the_overdue_waiting_is_not_punctuality():
    """F_E operates on 5 fewer late patients a week, and leaves 12 more overdue for each week."""
    own = choice({"UEE": (8, [20, 30]), "F_E": (0, [15, 25])}, left_overdue={"F_E": 12})
    adopt, gain, _ = verdict([own])
    assert (adopt.short, gain.short) == ("UEE", "7.0 fewer missed due dates a week")


def test_the_verdict_claims_no_more_than_it_knows():
    assert verdict([choice({"UEE": (8, [20]), "F_E": (0, [50])})])[2].short == "Not yet known"
    swamped = {"UEE": (8, [150, 151]), "F_E": (0, [140, 141])}
    assert verdict([choice(swamped)])[2].short == "Not at all"
    noisy = {"UEE": (8, [20, 30]), "F_E": (0, [40, 29])}
    assert verdict([choice(noisy)])[2].short == "Within the noise"
    assert [answer.short for answer in verdict([choice({"F_E": (0, [1, 2])})])] == ["F_E"]


def test_only_common_replications_are_compared():
    gain = verdict([choice({"UEE": (8, [20, 30]), "F_E": (0, [40, 50, 900])})])[1]
    assert gain.detail.startswith("It has 25.0, against 45.0")


def test_without_uee_the_most_punctual_policy_is_the_benchmark():
    assert choice({code: SWEEP[code] for code in list(SWEEP)[1:]}).benchmark == "REE|1-1"


@pytest.mark.parametrize(
    ("curve", "week"),
    [([9, 4, 6, 4, 3], 3), ([4, 4], 0), ([9, 4, 5], math.nan), ([math.nextafter(5, 0), 4], 1)],
)
def test_recovery_is_when_the_curve_stays_under_the_line(curve, week):
    assert recovery_week(curve, 5) == pytest.approx(week, nan_ok=True)


def test_without_targets_normal_is_the_starting_list():
    """EYE has waited 20 days on average and HIP 50. Two cases are overdue in two disciplines."""
    cases = [case("a"), case("b", waited=40), case("c", "HIP", waited=50)]
    assert lines(campaign(cases=cases)) == {"mean_wait": 35, "late": 1}


def printed_runs():
    return pd.DataFrame(
        {"policy": policy, "objective": t.objective, "scenario": t.scenario, "replication": 1}
        | dict(zip(INDICATORS, row, strict=True))
        for t in published.paper().tables
        for policy, row in t.rows.items()
    )


def test_the_papers_own_tables_pass_our_reading_of_its_conclusions():
    decidable = [
        conclusion
        for conclusion in published.paper().conclusions
        if all(
            getattr(term, "of", "cases") in INDICATORS
            for test in conclusion.holds_if
            for term in (test.low, test.high)
        )
    ]
    assert len(decidable) == 17
    runs = printed_runs()
    results = {published.judge(c, s, runs)["result"] for c in decidable for s in c.scenarios}
    assert results == {"holds"}


def test_a_conclusion_can_fail_or_be_untested():
    """In a second replication UEE has 97 late cases under f2: on average 60.5, against F_E's 65."""
    most_late, runs = published.paper().conclusions[0], printed_runs()

    def judged(late):
        second = runs.assign(replication=2)
        second.loc[(second["policy"] == "UEE") & (second["objective"] == "f2"), "late_cases"] = late
        return list(published.judge(most_late, "base", pd.concat([runs, second])).values())[-3:]

    assert judged(97) == ["holds", "60.50 is under 65.00 (f2)", "1 of 2"]
    assert judged(116) == ["does not hold", "70.00 is not under 65.00 (f2)", "1 of 2"]
    assert published.judge(most_late, "base", runs[runs["policy"] != "F_H"])["result"] == "not run"
