"""Every figure of a report, against a count from the stored bookings."""

import math
from itertools import product
from types import SimpleNamespace

import pytest

from planner.report.build import build_report
from planner.report.charts import Panel
from planner.report.measures import curves, trajectory_measures
from planner.report.published import with_list_measures
from planner.report.queries import KEY, read_rows
from planner.store.database import open_database
from tests.report.recount import Recount, half_width, mean
from tests.simulation.clinic import campaign
from tests.store.filling import fill

UNCERTAIN = {"spread": 0.5, "overtime_limit_minutes": 10}
CAMPAIGN = campaign(
    policies=["UEE", "REE|1-1", "REE|1-0", "F_H"],
    objectives=["f1", "f2"],
    scenarios={
        "base": {},
        "backlog": {"backlog": [{"discipline": "HIP", "cases": 6, "days_late": 20}]},
        "tight": UNCERTAIN | {"slack_minutes": 0},
        "loose": UNCERTAIN | {"slack_minutes": 90},
    },
    replications=3,
    weeks=4,
    arrivals=[3, 12],
    targets={"margin": 0.3, "normal_wait_days": 12, "normal_late_cases": 1.4},
)
CELLS = list(product(CAMPAIGN.scenarios, CAMPAIGN.objectives))
POLICIES, WEEKS = CAMPAIGN.policies, range(CAMPAIGN.weeks + 1)


def close(value):
    return pytest.approx(value, abs=1e-6, nan_ok=True)


def drawn(values):
    return [None if math.isnan(v) else pytest.approx(v, abs=6e-4) for v in values]


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def own(request, tmp_path_factory):
    url = str(tmp_path_factory.mktemp("report") / "theatre.db")
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres").new_database()
    engine = open_database(url, create=True)
    fill(engine, campaign(name="another", seed=9))
    fill(engine, CAMPAIGN)
    report = build_report(engine, CAMPAIGN)
    yield SimpleNamespace(
        report=report,
        stored=read_rows(engine, CAMPAIGN),
        count=Recount(engine, CAMPAIGN),
        rows={table.name: table.frame.to_dict("records") for table in report.tables()},
        panels={i.title: i for i in report.items() if isinstance(i, Panel)},
    )
    engine.dispose()


def figures(row):
    return {key: value for key, value in row.items() if not isinstance(value, str | bool)}


def check(own, row, series, less=None, discipline=None):
    found = figures(row)
    assert found == close({c: own.count.column(c, series, less, discipline) for c in found})
    if "verdict" in row and series != less:
        gap, ci = found["late_cases_diff"], found["late_cases_diff_ci"]
        noise = "within the noise" if ci else "the same"
        assert row["verdict"] == ("more" if gap > ci else "fewer" if gap < -ci else noise)


def traces(own, title, chart=0):
    return {trace["name"]: trace for trace in own.panels[title].charts[chart].figure["data"]}


def test_no_kind_of_table_or_chart_goes_unchecked(own):
    assert {name.split("-")[0] for name in own.rows} == {
        *("performance", "trade", "differences", "pairs", "flexibility", "what", "overtime"),
        *("disciplines", "lists", "list", "recovery", "trajectories", "key"),
        *("backlog", "choices", "service"),
    }
    kinds = {title.split()[0] for title in own.panels}
    assert kinds == {"Patients", "Overdue", "Urgent", "Planned", "List", "Mean"}


def test_performance_and_differences(own):
    for scenario, objective in CELLS:
        for kind, policies in (("performance", POLICIES), ("differences", POLICIES[1:])):
            rows = own.rows[f"{kind}-{scenario}-{objective}"]
            assert tuple(row["policy"] for row in rows) == policies
            for row in rows:
                check(own, row, (row["policy"], objective, scenario), ("UEE", objective, scenario))


def test_what_patients_get(own):
    for (scenario, objective), policy in product(CELLS, POLICIES):
        rows = own.rows[f"service-{scenario}-{objective}"]
        (row,) = (figures(row) for row in rows if row["policy"] == policy)
        runs = [run.service() for run in own.count.runs(policy, objective, scenario)]
        assert row["on_time_A_ci"] == close(half_width([run["on_time_A"] for run in runs]))
        assert {c: row[c] for c in runs[0]} == close({c: mean(r[c] for r in runs) for c in runs[0]})


def test_every_pair(own):
    assert len(own.rows["pairs"]) == 6 * len(CELLS)
    for row in own.rows["pairs"]:
        cell = row["objective"], row["scenario"]
        check(own, row, (row["policy"], *cell), (row["less"], *cell))
    assert {"within the noise", "fewer"} <= {row["verdict"] for row in own.rows["pairs"]}


def test_each_trajectory(own):
    assert len(own.rows["trajectories"]) == len(CAMPAIGN.trajectories())
    for row, trajectory in zip(own.rows["trajectories"], CAMPAIGN.trajectories(), strict=True):
        found = figures(row)
        assert found.pop("replication") == trajectory.replication
        assert found == close({name: own.count.run(*trajectory).measure(name) for name in found})


def test_the_trade_off(own):
    for scenario, objective in CELLS:
        for row in own.rows[f"trade-off-{scenario}-{objective}"]:
            check(own, row, (row["policy"], objective, scenario), ("UEE", objective, scenario))


def test_flexibility(own):
    for scenario, objective in CELLS:
        (row,) = own.rows[f"flexibility-{scenario}-{objective}"]
        for distance, suffix in product((0, 1), ("", "_ci")):
            series = f"REE|1-{distance}", objective, scenario
            expected = own.count.column(f"late_cases{suffix}", series)
            assert row[f"distance_{distance}{suffix}"] == close(expected)


def test_what_if(own):
    for objective in CAMPAIGN.objectives:
        assert len(own.rows[f"what-if-{objective}"]) == 3 * len(POLICIES)
        for row in own.rows[f"what-if-{objective}"]:
            series = row["policy"], objective
            check(own, row, (*series, row["scenario"]), (*series, "base"))


def test_overtime_and_the_sweep_of_slack(own):
    assert any(row["cancelled_cases"] for row in own.rows["overtime"])
    for row in own.rows["overtime"]:
        check(own, row, (row["policy"], row["objective"], row["scenario"]))
    measures = enumerate(["overtime_minutes", "cancelled_cases", "late_cases"])
    for (chart, measure), objective, policy in product(measures, CAMPAIGN.objectives, POLICIES):
        title = f"Planned slack: scenarios tight to loose, objective {objective}"
        trace = traces(own, title, chart)[policy]
        expected = [own.count.column(measure, (policy, objective, s)) for s in ("tight", "loose")]
        assert (trace["x"], trace["y"]) == ([0, 90], drawn(expected))


def test_demand_against_capacity(own):
    for scenario, objective in CELLS:
        rows = own.rows[f"disciplines-{scenario}-{objective}"]
        assert len(rows) == 2 * len(POLICIES)
        for row in rows:
            check(own, row, (row["policy"], objective, scenario), discipline=row["discipline"])


@pytest.mark.parametrize(
    ("scenario", "code"), [("base", None), ("backlog", None), ("backlog", "HIP")]
)
def test_the_list_by_class(own, scenario, code):
    first, *rows = own.rows["-".join(filter(None, ["lists", scenario, code]))]
    assert len(rows) == 2 * len(POLICIES)
    for row, week in [(first | {"policy": "UEE", "objective": "f1"}, 0), *((r, 4) for r in rows)]:
        series = row["policy"], row["objective"], scenario
        assert figures(row) == close(
            {
                f"{prefix}{measure}": own.count.listed(series, measure, week, code, priority)
                for prefix, priority in (("class_A_", "A"), ("class_B_", "B"), ("", None))
                for measure in ("waiting", "mean_wait", "mean_slack")
            }
        )


@pytest.mark.parametrize(("name", "disciplines"), [("recovery-curves", 1), ("list-lengths", 2)])
def test_the_weekly_curves(own, name, disciplines):
    assert len(own.rows[name]) == len(CELLS) * len(POLICIES) * len(WEEKS) * disciplines
    for row in own.rows[name]:
        series, found = (row["policy"], row["objective"], row["scenario"]), figures(row)
        which = found.pop("week"), row.get("discipline")
        assert found == close({c: own.count.listed(series, c, *which) for c in found})


def test_the_charts_of_list_length(own):
    for (scenario, objective), (chart, code) in product(CELLS, enumerate(["EYE", "HIP"])):
        title = f"List length by discipline: {scenario} scenario, objective {objective}"
        for policy in POLICIES:
            series, trace = (policy, objective, scenario), traces(own, title, chart)[policy]
            assert trace["x"] == list(WEEKS)
            assert trace["y"] == drawn(own.count.listed(series, "waiting", w, code) for w in WEEKS)


def test_recovery(own):
    seen = set()
    lines = [("mean_wait", 12), ("late", 1.4)]
    for (scenario, objective), (measure, line) in product(CELLS, lines):
        title = f"Mean wait of those on the list: {scenario} scenario, objective {objective}"
        for row in own.rows[f"recovery-{scenario}-{objective}"]:
            series = row["policy"], objective, scenario
            curve = [own.count.listed(series, measure, week) for week in WEEKS]
            if measure == "mean_wait":
                data = traces(own, title, POLICIES.index(row["policy"]))
                assert (data[row["policy"]]["y"], data["Normal"]["y"]) == (drawn(curve), [12, 12])
            week = next((w for w in WEEKS if max(curve[w:]) < line), math.nan)
            assert row[f"{measure}_recovery_week"] == close(week)
            seen.add(math.isnan(week))
    assert seen == {True, False}


def test_the_list_measures_behind_the_papers_conclusions(own):
    found = with_list_measures(own.stored, trajectory_measures(own.stored), curves(own.stored))
    for row in found.to_dict("records"):
        run = own.count.run(*(row[key] for key in KEY))
        assert row["list_growth"] == len(run.waiting(4)) - len(run.waiting(0))
        assert row["list_growth_HIP"] == len(run.waiting(4, "HIP")) - len(run.waiting(0, "HIP"))
        for measure, line in (("mean_wait", 12), ("late", 1.4)):
            curve = [run.listed(measure, week) for week in WEEKS]
            assert row[f"{measure}_growth"] == close(curve[-1] - curve[0])
            week = next((w for w in WEEKS if max(curve[w:]) < line), 5)
            assert row[f"{measure}_recovery_week"] == week


def overdue(own, series, priority=None):
    return [2 * own.count.listed(series, "late", week, None, priority) for week in WEEKS]


def test_the_charts_of_overdue_patients(own):
    kinds = ("Overdue patients", None), ("Urgent patients overdue", "A")
    for (scenario, objective), (name, priority), policy in product(CELLS, kinds, POLICIES):
        title = f"{name}: {scenario} scenario, objective {objective}"
        (trace,) = traces(own, title, POLICIES.index(policy)).values()
        assert trace["y"] == drawn(overdue(own, (policy, objective, scenario), priority))
    opening = traces(own, "Patients waiting past their due date")
    assert list(opening) == [row["choice"] for row in own.rows["choices"]]
    for row in own.rows["choices"]:
        trace = opening[row["choice"]]
        assert trace["y"] == drawn(overdue(own, (row["policy"], "f1", "base")))
        assert trace["x"][:2] == ["2027-01-04", "2027-01-11"]


def test_late_and_urgent_patients_before_and_after_the_split(own):
    """The clinic does not clear its backlog in four weeks, so the split is half way."""
    tables = [("choices", "base", "f1"), *((f"backlog-{s}-{o}", s, o) for s, o in CELLS)]
    for name, scenario, objective in tables:
        for row in own.rows[name]:
            runs = own.count.runs(row["policy"], objective, scenario)
            late = [
                b for r in runs for b in r.booked if b.operated_on > b.due_on and not b.cancelled
            ]
            after = [booked for booked in late if booked.week > 2]
            series = row["policy"], objective, scenario
            expected = {
                "late_cases_before": (len(late) - len(after)) / 3,
                "late_cases_after": len(after) / 6,
                "urgent_late_cases_after": sum(booked.priority == "A" for booked in after) / 6,
                "still_overdue": overdue(own, series)[-1],
                "urgent_still_overdue": overdue(own, series, "A")[-1],
            }
            assert {column: row[column] for column in expected} == close(expected)
    assert any(row["urgent_late_cases_after"] for row in own.rows["backlog-backlog-f2"])
