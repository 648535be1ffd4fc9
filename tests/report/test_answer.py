"""The recommendation, the intervals and the paper's conclusions, on figures worked by hand."""

import math

import pandas as pd
import pytest

from planner.report import published
from planner.report.comparison import Comparison
from planner.report.intervals import estimate, t_quantile
from planner.report.measures import INDICATORS, Conditions, normal_levels, recovery_week
from planner.report.studies import trade_off
from tests.simulation.clinic import campaign, case

#: Half-days changed a week, and the late cases of each replication.
SWEEP = {
    "UEE": (8, [20, 30, 40]),
    "REE|1-1": (1, [21, 30, 42]),
    "CEE|1-1": (1, [30, 41, 49]),
    "REE|4-1": (0.25, [24, 34, 44]),
    "F_E": (0, [45, 56, 67]),
}


def compared(policies=SWEEP, margin=2, left_overdue=None, hours=None):
    """A run is 10 weeks long."""
    rows = [
        {"policy": policy, "replication": number, "distance": distance, "late_cases": late}
        | {"still_overdue": (left := (left_overdue or {}).get(policy, 0)), "still_waiting": 0}
        | {"missed_due_dates": late + left / 10, "capacity_hours": (hours or {}).get(policy, 100)}
        for policy, (distance, own) in policies.items()
        for number, late in enumerate(own, 1)
    ]
    return Comparison(Conditions("base", "f1"), pd.DataFrame(rows).set_index("replication"), margin)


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
    ("margin", "favoured"),
    [(2, "UEE"), (3.5, "REE|1-1"), (4, "REE|4-1"), (28, "REE|4-1"), (29, "F_E")],
)
def test_the_whole_interval_must_lie_within_the_margin(margin, favoured):
    """Against UEE, REE|1-1 has 1 ± 2.48 more, REE|4-1 has 4 ± 0, and F_E has 26 ± 2.48."""
    assert compared(margin=margin).favoured == favoured


def test_a_steadier_policy_that_more_runs_might_favour_is_named():
    assert compared().may_keep_up("UEE") == ["REE|1-1"]
    assert compared(margin=0.5).may_keep_up("UEE") == []


def test_the_pareto_front_leaves_out_what_is_beaten():
    frame = trade_off(compared()).frame
    assert list(frame["policy"][frame["pareto"]]) == ["F_E", "REE|4-1", "REE|1-1", "UEE"]


def test_neither_one_run_nor_a_gain_within_the_noise_favours_any():
    assert compared({"UEE": (8, [20]), "F_E": (0, [50])}).favoured is None
    assert compared({"UEE": (8, [20, 30]), "F_E": (0, [40, 29])}).favoured is None


def test_leaving_the_overdue_waiting_is_not_punctuality():
    """F_E misses 10 fewer due dates a week, but ends with 100 overdue."""
    own = compared({"UEE": (8, [40, 50]), "F_E": (0, [20, 30])}, left_overdue={"F_E": 100})
    assert own.favoured == "UEE"


def test_a_policy_with_added_hours_is_neither_favoured_nor_the_standard():
    assert compared(hours={"UEE": 102, "REE|1-1": 102}).favoured == "REE|4-1"


def test_only_common_replications_are_compared():
    own = compared({"UEE": (8, [20, 30]), "F_E": (0, [40, 50, 900])})
    assert own.difference("F_E", "UEE") == (20, 0, 2)


def test_without_uee_the_most_punctual_policy_is_the_benchmark():
    assert compared({code: SWEEP[code] for code in list(SWEEP)[1:]}).benchmark == "REE|1-1"


def test_a_lucky_run_does_not_earn_a_place_among_the_four_shown():
    once = {code: (distance, late[:1]) for code, (distance, late) in SWEEP.items()}
    own = compared(once | {"CHE|4-2": (0.4, [1])})
    assert own.featured == ["F_E", "REE|4-1", "REE|1-1", "UEE"]


@pytest.mark.parametrize(
    ("curve", "week"),
    [([9, 4, 6, 4, 3], 3), ([4, 4], 0), ([9, 4, 5], math.nan), ([math.nextafter(5, 0), 4], 1)],
)
def test_recovery_is_when_the_curve_stays_under_the_line(curve, week):
    assert recovery_week(curve, 5) == pytest.approx(week, nan_ok=True)


def test_without_targets_normal_is_a_list_that_keeps_its_due_dates():
    """EYE may wait 20 days on average and HIP 30, however long they have. 80 arrive a week."""
    cases = [case("a", priority="A"), case("b", waited=400), case("c", "HIP", waited=500)]
    own = campaign(cases=cases, arrivals=[60, 100])
    assert normal_levels(own) == {"mean_wait": (10 + 15) / 2, "late": 4 / 2}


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
